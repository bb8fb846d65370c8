import { get } from "../api.js";
import { counted, h, number } from "../dom.js";
import { filterBox, filtering, paged } from "../lists.js";
import { certainty, heading, nothing, ruleForm, ruleName, table, termLink } from "../parts.js";

const COLUMNS = ["Link type", ["Asserted", ".count"], ["Derived", ".count"], "Share", "Rules"];

export async function rulesView({ parameters, signal }) {
  const filter = filterBox("q", "Filter by link type or rule", parameters.q);
  const load = (signal) => ruleTable(filter.value, signal);
  return [
    heading("Rules", h("p", "Each link type, with the rules that derive it."), filter),
    filtering([filter], h("section.card", await load(signal)), load, signal),
  ];
}

async function ruleTable(q, signal) {
  const fetchPage = (part) => get("rules", { q, ...part }, signal);
  const page = await fetchPage();
  if (!page.total) return nothing("No link type or rule was found.");
  const list = h("tbody");
  const draw = (row) => linkTypeRow(row, page.version, q, signal);
  return [
    h(
      "div.bar",
      { role: "status" },
      h("strong", counted(page.ruleCount, "rule")),
      h("span.hint", counted(page.total, "link type")),
    ),
    table("table.rules.stacked", "rules", COLUMNS, list),
    paged({ key: `link types ${q}`, list, page, draw, fetchPage }),
  ];
}

function linkTypeRow({ key, linkType, asserted, derived, rules }, version, q, signal) {
  const total = asserted + derived;
  const share = {
    "--asserted-share": `${(100 * asserted) / total}%`,
    title: `${Math.round((100 * derived) / total)}% derived`,
  };
  const list = h("ul");
  const rest = paged({
    key: `rules ${key} ${q}`,
    list,
    page: { ...rules, version },
    draw: ruleItem,
    fetchPage: (part) => get("more-rules", { key, q, ...part }, signal),
  });
  return h(
    "tr",
    h("th", { scope: "row" }, linkType ? termLink(linkType) : "any link type"),
    h("td.count", { "data-title": "Asserted" }, linkType && number(asserted)),
    h("td.count", { "data-title": "Derived" }, linkType && number(derived)),
    h("td", total > 0 && h("span.share", share)),
    h("td", list, rest),
  );
}

function ruleItem({ term, form, certainty: value }) {
  return h("li", h("span.rule-name", ruleName(term)), h("span", ruleForm(form), certainty(value)));
}
