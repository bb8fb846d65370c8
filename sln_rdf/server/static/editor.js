// A plain textarea, with transparent text over a coloured copy.

import { h, put } from "./dom.js";

const TOKEN = new RegExp(
  [
    /(?<comment>#.*)/,
    /(?<iri><[^<>"{}|^`\\\s]*>)/,
    /(?<string>"""[^]*?"""|'''[^]*?'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')/,
    /(?<variable>[?$][\p{L}\d_]+)/,
    /(?<prefixed>(?:\p{L}[\p{L}\d_.-]*)?:(?:[\p{L}\d_.:%-]*[\p{L}\d_-])?)/,
    /(?<keyword>[a-zA-Z]\w*)/,
    /(?<number>\d+(?:\.\d+)?)/,
  ]
    .map((part) => part.source)
    .join("|"),
  "gu",
);
const LONGEST_COLOURED = 20_000;

function coloured(text) {
  if (text.length > LONGEST_COLOURED) return [text];
  const pieces = [];
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const kind = Object.keys(match.groups).find((key) => match.groups[key]);
    pieces.push(text.slice(end, match.index), h(`span.token-${kind}`, match[0]));
    end = match.index + match[0].length;
  }
  return [...pieces, text.slice(end)];
}

/** Tab is left alone, so that it moves on as it does everywhere else. */
export function createEditor({ onRun, onEdit }) {
  const copy = h("pre", { "aria-hidden": "true" });
  const area = h("textarea", {
    "aria-label": "SPARQL query",
    spellcheck: "false",
    autocapitalize: "off",
    oninput: changed,
    onkeydown(event) {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
        event.preventDefault();
        onRun();
      }
    },
  });

  function changed() {
    put(copy, coloured(`${area.value}\n`));
    onEdit(area.value);
  }

  return {
    element: h("div.editor", copy, area),
    get text() {
      return area.value;
    },
    set text(value) {
      area.value = value;
      changed();
    },
  };
}
