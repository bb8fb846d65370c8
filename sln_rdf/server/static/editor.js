// A plain textarea, with transparent text over a copy that has colours, line numbers and marks.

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

/** The pieces of each line. A token can span lines. */
function colouredLines(text) {
  const lines = [[]];

  function add(piece, kind) {
    piece.split("\n").forEach((part, n) => {
      if (n > 0) lines.push([]);
      lines.at(-1).push(kind ? h(`span.token-${kind}`, part) : part);
    });
  }

  let end = 0;
  for (const match of text.length > LONGEST_COLOURED ? [] : text.matchAll(TOKEN)) {
    add(text.slice(end, match.index));
    add(
      match[0],
      Object.keys(match.groups).find((key) => match.groups[key]),
    );
    end = match.index + match[0].length;
  }
  add(text.slice(end));
  return lines;
}

/** A line in three: before a mark, in it and after it. The server counts whole characters. */
function cut(line, { column, length }) {
  const [characters, start] = [[...line], Math.max(column - 1, 0)];
  const spans = [[0, start], [start, start + length], [start + length]];
  return spans.map((span) => characters.slice(...span).join(""));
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
    mark([]);
    onEdit(area.value);
  }

  /** Each mark has a `kind`, and may have a `line`, a `column` and a `length`. An edit ends them. */
  function mark(marks) {
    put(
      copy,
      colouredLines(area.value).map((pieces) => h("div.line", pieces)),
    );
    const lines = area.value.split("\n");
    for (const each of marks.filter(({ line }) => line <= lines.length)) {
      const [before, marked, after] = cut(lines[each.line - 1], each);
      const line = copy.children[each.line - 1];
      line.classList.add(each.kind);
      line.append(h("span.underlay", before, h("mark", marked || "\u00a0"), after));
    }
  }

  function select(place) {
    const lines = area.value.split("\n");
    const [before, marked] = cut(lines[place.line - 1] ?? "", place);
    const start = [...lines.slice(0, place.line - 1), before].join("\n").length;
    area.focus({ preventScroll: true });
    area.setSelectionRange(start, start + marked.length);
    copy.children[place.line - 1]?.scrollIntoView({ block: "nearest" });
  }

  return {
    element: h("div.editor", copy, area),
    mark,
    select,
    get text() {
      return area.value;
    },
    set text(value) {
      area.value = value;
      changed();
    },
  };
}
