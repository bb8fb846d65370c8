import { postQuery } from "../api.js";
import { counted, h, number, put } from "../dom.js";
import { createEditor } from "../editor.js";
import { failure, heading, loader, nothing, paged, termLink, waiting } from "../parts.js";
import { href, remember } from "../routes.js";

const ROWS_AT_ONCE = 100;
const TABLE_FILES = [
  ["CSV", "text/csv", "csv"],
  ["TSV", "text/tab-separated-values", "tsv"],
  ["JSON", "application/sparql-results+json", "json"],
];
const GRAPH_FILES = [
  ["Turtle", "text/turtle", "ttl"],
  ["N-Triples", "application/n-triples", "nt"],
  ["JSON-LD", "application/ld+json", "jsonld"],
];

// What was being typed, kept while other views are visited.
let draft = null;

export function queryView({ parameters, overview, signal }) {
  const editor = createEditor({ onRun: run, onEdit: edited });
  const results = h(
    "section.card.results",
    { "aria-label": "Results" },
    nothing("Run the query to see its answer."),
  );
  const show = loader(results, signal);
  const examples = overview.examples.map(({ title, query }) =>
    h("button", { onclick: () => choose(query) }, title),
  );

  function edited(text) {
    draft = text;
    examples.forEach((button, n) => (button.ariaPressed = overview.examples[n].query === text));
  }

  function choose(query) {
    editor.text = query;
    run();
  }

  function run() {
    remember(href("query", { q: editor.text }));
    answer(editor.text);
  }

  function answer(query) {
    const stop = h(
      "button.quiet",
      { onclick: () => show(async () => nothing("Stopped.")) },
      "Stop",
    );
    put(results, waiting(["Running… ", stop]));
    show(async (signal) => {
      const start = performance.now();
      const result = await (await postQuery("api/query", query, "application/json", signal)).json();
      return resultTable(result, query, performance.now() - start);
    });
  }

  const isFirstVisit = draft === null;
  editor.text = parameters.q ?? draft ?? overview.examples[0].query;
  if (parameters.q || isFirstVisit) answer(editor.text);
  const actions = h(
    "div.bar",
    h("button.primary", { onclick: run }, "Run"),
    h("span.hint", h("kbd", "Ctrl"), " + ", h("kbd", "Enter")),
    h("span.hint.last", "Endpoint ", h("code", new URL("sparql", location).href)),
  );
  return [
    heading("Query", h("p", "SPARQL 1.1 over the asserted links and all that follows from them.")),
    h(
      "div.workbench",
      h("div.stack", h("section.card", editor.element, actions), results),
      h("aside.card.examples", h("h2", "Examples"), examples),
    ),
  ];
}

function resultTable(result, query, milliseconds) {
  const time = h("span.hint", `${number(Math.round(milliseconds))} ms`);
  if (result.form === "ASK") {
    return h("div.bar", { role: "status" }, h("strong", result.answer ? "Yes" : "No"), time);
  }
  const { columns, rows, total } = result;
  const isTable = result.form === "SELECT";
  const problem = h("div");
  const buttons = (isTable ? TABLE_FILES : GRAPH_FILES).map(([title, type, extension]) => {
    const save = () => download(query, type, extension).then(() => null, failure);
    return h("button.quiet", { onclick: async () => put(problem, await save()) }, title);
  });
  const bar = h(
    "div.bar",
    h("strong", { role: "status" }, counted(total, isTable ? "row" : "triple")),
    time,
    columns.length > 0 &&
      rows.length < total &&
      h("span.hint", `The table holds the first ${number(rows.length)}.`),
    h("span.hint.last", "Download", buttons),
  );
  if (!rows.length) return [bar, problem];
  const body = h("tbody");
  const page = (offset) => ({
    items: rows.slice(offset, offset + ROWS_AT_ONCE),
    total: rows.length,
  });
  const draw = (row) =>
    h(
      "tr",
      row.map((term) => h("td", term && termLink(term))),
    );
  const head = h(
    "thead",
    h(
      "tr",
      columns.map((column) => h("th", { scope: "col" }, column)),
    ),
  );
  return [
    bar,
    problem,
    h("div.scroller", h("table", head, body)),
    paged(body, page(0), draw, page),
  ];
}

async function download(query, type, extension) {
  const url = URL.createObjectURL(await (await postQuery("sparql", query, type)).blob());
  h("a", { href: url, download: `results.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
