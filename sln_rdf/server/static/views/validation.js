import { get } from "../api.js";
import { counted, h } from "../dom.js";
import { heading, paged, termLink } from "../parts.js";

const STYLES = new Map([
  ["Violation", "alert"],
  ["Warning", "doubt"],
]);

const severityBadge = (severity, text) =>
  h(`span.badge.${STYLES.get(severity) ?? "asserted"}`, text);

export async function validationView({ signal }) {
  const fetchPage = (offset) => get("validation", { offset }, signal);
  const report = await fetchPage(0);
  const counts = Object.entries(report.severities).map(([severity, count]) =>
    severityBadge(severity, counted(count, severity.toLowerCase())),
  );
  const verdict = h(
    `div.card.bar.verdict.${report.conforms ? "good" : "bad"}`,
    h(
      "strong",
      report.conforms
        ? "The network conforms to the shapes"
        : "The network does not conform to the shapes",
    ),
    counts,
  );
  const list = h("div.stack");
  return [
    heading("Validation", h("p", "The SHACL report on the asserted and derived links.")),
    h(
      "div.stack",
      verdict,
      list,
      paged(list, report, (group) => shapeCard(group, signal), fetchPage),
    ),
  ];
}

function shapeCard(page, signal) {
  const body = h("tbody");
  const head = h(
    "thead",
    h(
      "tr",
      ["Resource", "Link type", "Value", "Message"].map((title) =>
        h("th", { scope: "col" }, title),
      ),
    ),
  );
  const draw = ({ focus, path, value, message }) =>
    h(
      "tr",
      [focus, path, value].map((term) => h("td", term && termLink(term))),
      h("td", message),
    );
  return h(
    "section.card",
    h(
      "div.bar",
      h("h2", page.shape),
      severityBadge(page.severity, page.severity),
      h("span.hint.last", counted(page.total, "result")),
    ),
    h("div.scroller", h("table.findings", head, body)),
    paged(body, page, draw, (offset) => get("validation", { group: page.group, offset }, signal)),
  );
}
