import { get } from "../api.js";
import { counted, h, number } from "../dom.js";
import { certainty, heading, loader, name, nothing, paged, ruleForm, termLink } from "../parts.js";
import { href, remember } from "../routes.js";

export async function rulesView({ parameters: { q = "" }, signal }) {
  const card = h("section.card", await ruleTable(q, signal));
  const show = loader(card, signal);
  const filter = h("input.last", {
    type: "search",
    value: q,
    placeholder: "Filter by link type or rule",
    "aria-label": "Filter by link type or rule",
    oninput() {
      remember(href("rules", { q: filter.value }), { replace: true });
      show((signal) => ruleTable(filter.value, signal));
    },
  });
  return [heading("Rules", h("p", "Each link type, with the rules that derive it."), filter), card];
}

async function ruleTable(q, signal) {
  const fetchPage = (offset) => get("rules", { q, offset }, signal);
  const page = await fetchPage(0);
  if (!page.total) return nothing("No link type or rule was found.");
  const body = h("tbody");
  const titles = [
    ["Link type"],
    ["Asserted", ".count"],
    ["Derived", ".count"],
    ["Share"],
    ["Rules"],
  ];
  const head = h(
    "thead",
    h(
      "tr",
      titles.map(([title, style = ""]) => h(`th${style}`, { scope: "col" }, title)),
    ),
  );
  return [
    h(
      "div.bar",
      { role: "status" },
      h("strong", counted(page.ruleCount, "rule")),
      h("span.hint", counted(page.total, "link type")),
    ),
    h("div.scroller", h("table.rules", head, body)),
    paged(body, page, (row) => linkTypeRow(row, q), fetchPage),
  ];
}

function linkTypeRow({ key, linkType, asserted, derived, rules }, q) {
  const total = asserted + derived;
  const list = h("ul");
  const draw = ({ term, form, certainty: value }) =>
    h("li", h("span.rule-name", name(term)), h("span", ruleForm(form), certainty(value)));
  return h(
    "tr",
    h("th", { scope: "row" }, linkType ? termLink(linkType) : "any link type"),
    h("td.count", linkType && number(asserted)),
    h("td.count", linkType && number(derived)),
    h(
      "td",
      total > 0 &&
        h("span.share", {
          "--asserted-share": `${(100 * asserted) / total}%`,
          title: `${Math.round((100 * derived) / total)}% derived`,
        }),
    ),
    h(
      "td",
      list,
      paged(list, rules, draw, (offset) => get("more-rules", { key, q, offset })),
    ),
  );
}
