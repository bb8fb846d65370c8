import { get } from "../api.js";
import { h, number } from "../dom.js";
import { filterBox, filtering, paged } from "../lists.js";
import { heading, nothing, termLink } from "../parts.js";
import { amend } from "../routes.js";
import { whyPanel } from "../why.js";

const SECTIONS = {
  subject: "Links from it",
  object: "Links to it",
  predicate: "Links of this type",
};
const KINDS = { "": "All links", asserted: "Asserted", derived: "Derived" };
const NO_LINK = { s: null, p: null, o: null };

/** The parameters q and only filter the links, and s, p and o name the one that is explained. */
export async function resourceView({ parameters, signal }) {
  const words = filterBox("q", "Filter the links", parameters.q);
  const options = Object.entries(KINDS).map(([value, title]) =>
    h("option", { value, selected: value === parameters.only }, title),
  );
  const kind = h("select", { name: "only", "aria-label": "Which links" }, options);
  const wanted = () => ({ term: parameters.term ?? "", q: words.value, only: kind.value });
  const first = await get("resource", wanted(), signal);
  const { term } = first;
  const panel = whyPanel({ term, signal, onAsk: explain, onClose: close });
  const { s, p, o } = parameters;
  let explained = s && p && o ? { s, p, o } : NO_LINK;
  let chosenRow = null;

  function choose(row) {
    chosenRow?.removeAttribute("aria-current");
    (chosenRow = row)?.setAttribute("aria-current", "true");
  }

  function explain(link, row = null) {
    amend((explained = link));
    choose(row);
    panel.explain(link);
    panel.element.focus({ preventScroll: true });
  }

  function close() {
    amend((explained = NO_LINK));
    panel.close();
    (chosenRow?.querySelector(".badge") ?? asker).focus();
    choose(null);
  }

  function ask() {
    amend((explained = NO_LINK));
    choose(null);
    panel.ask();
  }

  function linkRow({ role, predicate }, { subject, object, asserted }) {
    const ends = { subject: [object], object: [subject], predicate: [subject, object] }[role];
    const target = h(
      "span.ends",
      ends.map((end, n) => [n > 0 && h("span.joint", " → "), termLink(end)]),
    );
    if (asserted) return h("li.link.asserted", target, h("span.badge.asserted", "asserted"));
    const link = { s: subject.id, p: predicate.id, o: object.id };
    const label = `Derived: why ${subject.name} ${predicate.name} ${object.name}?`;
    const badge = h("button.badge.derived", { "aria-label": label }, "derived · why?");
    const onclick = (event) => event.target.closest("a, .quiet") || explain(link, row);
    const row = h("li.link.derived", { onclick }, target, badge);
    if ([..."spo"].every((part) => explained[part] === link[part])) choose(row);
    return row;
  }

  function linkGroup(group, version, filter) {
    const place = { ...filter, predicate: group.predicate.id, role: group.role };
    const list = h("ul");
    const rest = paged({
      key: JSON.stringify(place),
      list,
      page: { ...group, version },
      draw: (link) => linkRow(group, link),
      fetchPage: (part) => get("more-links", { ...place, ...part }, signal),
    });
    const counts =
      group.total > 3 &&
      h("span.hint", `${number(group.asserted)} asserted, ${number(group.derived)} derived`);
    return h("div.group", h("h3", termLink(group.predicate), counts), h("div", list, rest));
  }

  function sections({ groups, version }) {
    const filter = wanted();
    if (!groups.length) {
      return h(
        "div.card",
        nothing(filter.q || filter.only ? "No link passes the filter." : "It has no links."),
      );
    }
    return Object.entries(SECTIONS).map(([role, title]) => {
      const own = groups.filter((group) => group.role === role);
      const drawn = own.map((group) => linkGroup(group, version, filter));
      return own.length > 0 && h("section.card", h("div.bar", h("h2", title)), drawn);
    });
  }

  const asker = h("button.secondary", { onclick: ask }, "Why not…?");
  const refilter = async (signal) => sections(await get("resource", wanted(), signal));
  const links = filtering([words, kind], h("div.stack", sections(first)), refilter, signal);
  if (explained !== NO_LINK) panel.explain(explained);
  return [
    heading(term.label ?? term.name, h("code.hint", term.id.replace(/^<(.*)>$/s, "$1"))),
    h("div.resource", h("div.stack", h("div.tools", words, kind, asker), links), panel.element),
  ];
}
