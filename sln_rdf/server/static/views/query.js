import { postQuery } from "../api.js";
import { drawnFrom } from "../changes.js";
import { counted, h, number, put } from "../dom.js";
import { downloadButton } from "../download.js";
import { createEditor } from "../editor.js";
import { paged, pagesOf } from "../lists.js";
import { loader } from "../loading.js";
import { heading, nothing, sentence, table, termLink, waiting } from "../parts.js";
import { advance, keep, recall, recallLatest } from "../place.js";
import { amend, href } from "../routes.js";

const FIRST_ROWS = 100;
const ANSWERS_KEPT = 5;
const TABLE_FILES = [
  { title: "CSV", type: "text/csv", extension: "csv" },
  { title: "TSV", type: "text/tab-separated-values", extension: "tsv" },
  { title: "JSON", type: "application/sparql-results+json", extension: "json" },
];
const GRAPH_FILES = [
  { title: "Turtle", type: "text/turtle", extension: "ttl" },
  { title: "N-Triples", type: "application/n-triples", extension: "nt" },
  { title: "JSON-LD", type: "application/ld+json", extension: "jsonld" },
];

// The latest answers, so that Back need not run a query again.
let answers = [];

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
  let asked = null;

  function edited(text) {
    keep("draft", text);
    examples.forEach((button, n) => (button.ariaPressed = overview.examples[n].query === text));
  }

  /** What was typed stays behind in the history, for Back. */
  function choose(query) {
    if (query === editor.text) return run();
    advance(href("query", { q: query }));
    editor.text = query;
    answer(query);
  }

  /** The entry that is left behind goes back to the query whose answer it shows. */
  function run() {
    if (asked !== null) keep("draft", asked);
    amend({ q: editor.text });
    keep("draft", editor.text);
    answer(editor.text);
  }

  function answer(query, known = null) {
    keep("asked", (asked = query));
    const stop = h(
      "button.quiet",
      { onclick: () => show(async () => nothing("Stopped.")) },
      "Stop",
    );
    put(results, waiting(["Running… ", stop]));
    show(async (signal) => {
      const result = known ?? (await fetchAnswer(query, signal));
      const marks = marksOf(result);
      drawnFrom(result.version);
      if (editor.text === query) editor.mark(marks);
      return [marks.map((mark) => remark(mark, editor)), !result.error && resultTable(result)];
    });
  }

  const known = (query) =>
    answers.find((each) => each.query === query && each.version === overview.version);
  const draft = recall("draft") ?? parameters.q ?? recallLatest("draft");
  const earlier = recall("asked") ?? parameters.q ?? known(recallLatest("asked"))?.query;
  const first = earlier ?? (draft === undefined ? overview.examples[0].query : null);
  editor.text = draft ?? first;
  if (first !== null) answer(first, known(first));
  const actions = h(
    "div.bar",
    h("button.primary", { onclick: run }, "Run"),
    h("span.hint.keys", h("kbd", "Ctrl"), " + ", h("kbd", "Enter")),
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

async function fetchAnswer(query, signal) {
  const start = performance.now();
  const reply = await (await postQuery("api/query", query, "application/json", signal)).json();
  const result = { ...reply, query, milliseconds: performance.now() - start };
  answers = [result, ...answers].slice(0, ANSWERS_KEPT);
  return result;
}

function marksOf({ error, warnings }) {
  if (error) return [{ ...error, kind: "error" }];
  return warnings.map((warning) => ({ ...warning, kind: "warning" }));
}

function remark(mark, editor) {
  const { kind, line, message } = mark;
  const place = line && h("button.place", { onclick: () => editor.select(mark) }, `Line ${line}`);
  const text = h("span", place, line ? `: ${message}` : sentence(message));
  return h(kind === "error" ? "p.failure" : "p.caution", { role: "alert" }, text);
}

function resultTable({ query, milliseconds, form, answer, columns, rows, total }) {
  const time = h("span.hint", `${number(Math.round(milliseconds))} ms`);
  if (form === "ASK") {
    return h("div.bar", { role: "status" }, h("strong", answer ? "Yes" : "No"), time);
  }
  const isTable = form === "SELECT";
  const files = (isTable ? TABLE_FILES : GRAPH_FILES).map((file) => downloadButton(query, file));
  const isCut = columns.length > 0 && rows.length < total;
  const bar = h(
    "div.bar",
    h("strong", { role: "status" }, counted(total, isTable ? "row" : "triple")),
    time,
    isCut && h("span.hint", `The table holds the first ${number(rows.length)}.`),
    h("span.hint.last", "Download", files),
  );
  if (!rows.length) return bar;
  const [list, fetchPage] = [h("tbody"), pagesOf(rows)];
  const draw = (row) =>
    h(
      "tr",
      row.map((term) => h("td", term && termLink(term))),
    );
  const page = fetchPage({ limit: FIRST_ROWS });
  return [
    bar,
    table("table", "results", columns, list),
    paged({ key: query, list, page, draw, fetchPage }),
  ];
}
