import { get } from "../api.js";
import { counted, h } from "../dom.js";
import { filterBox, filtering, paged } from "../lists.js";
import { heading, nothing, table, termLink } from "../parts.js";

const COLUMNS = ["Resource", "Link type", "Value", "Message"];
const STYLES = new Map([
  ["Violation", "alert"],
  ["Warning", "doubt"],
]);

const severityBadge = (severity, text) =>
  h(`span.badge.${STYLES.get(severity) ?? "asserted"}`, text);

export async function validationView({ parameters, signal }) {
  const filter = filterBox("q", "Filter by shape or resource", parameters.q);
  const load = (signal) => reportCards(filter.value, signal);
  return [
    heading("Validation", h("p", "The SHACL report on the asserted and derived links."), filter),
    filtering([filter], h("div.stack", await load(signal)), load, signal),
  ];
}

async function reportCards(q, signal) {
  const fetchPage = (part) => get("validation", { q, ...part }, signal);
  const page = await fetchPage();
  const counts = Object.entries(page.severities).map(([severity, count]) =>
    severityBadge(severity, counted(count, severity.toLowerCase())),
  );
  const verdict = h(
    `div.card.bar.verdict.${page.conforms ? "good" : "bad"}`,
    h("strong", `The network ${page.conforms ? "conforms" : "does not conform"} to the shapes`),
    counts,
  );
  if (counts.length && !page.total)
    return [verdict, h("div.card", nothing("No result passes the filter."))];
  const list = h("div.stack");
  const draw = (group) => shapeCard({ ...group, version: page.version }, q, signal);
  return [verdict, list, paged({ key: `shapes ${q}`, list, page, draw, fetchPage })];
}

function shapeCard(page, q, signal) {
  const { key, shape, severity, total } = page;
  const list = h("tbody");
  const fetchPage = (part) => get("more-results", { key, q, ...part }, signal);
  return h(
    "section.card",
    h(
      "div.bar",
      h("h2", shape),
      severityBadge(severity, severity),
      h("span.hint.last", counted(total, "result")),
    ),
    table("table.findings.stacked", key, COLUMNS, list),
    paged({ key: `results ${key} ${q}`, list, page, draw: resultRow, fetchPage }),
  );
}

/** A path of several steps comes as text. */
function resultRow({ focus, path, value, message, causes }) {
  const cell = (term, n) =>
    h("td", { "data-title": COLUMNS[n] }, term?.kind ? termLink(term) : term);
  const why = causes.length > 0 && h("ul.causes", causes.map(cause));
  return h("tr", [focus, path, value].map(cell), h("td", message, why));
}

function cause(line) {
  const text = line.trimStart();
  return h("li", { "--depth": (line.length - text.length) / 2 }, text);
}
