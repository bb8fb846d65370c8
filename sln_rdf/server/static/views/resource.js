import { get } from "../api.js";
import { h, number, put } from "../dom.js";
import { heading, loader, nothing, paged, termLink, waiting } from "../parts.js";
import { proofTree } from "../proof.js";
import { href, remember } from "../routes.js";

const SECTIONS = {
  subject: "Links from it",
  object: "Links to it",
  predicate: "Links of this type",
};

/** The parameters s, p and o name the link whose proof is open. */
export async function resourceView({ parameters, signal }) {
  const { term, groups } = await get("resource", { term: parameters.term ?? "" }, signal);
  const body = h("div.proof-body");
  const closer = h("button.quiet", { onclick: close, "aria-keyshortcuts": "Escape" }, "Close");
  const panel = h(
    "aside.card.why",
    { tabindex: "-1", "aria-label": "Proof" },
    h("div.bar", h("h2", "Why it holds"), h("span.last", closer)),
    body,
  );
  const show = loader(body, signal);
  let chosen = null;

  function choose(row) {
    chosen?.removeAttribute("aria-current");
    (chosen = row)?.setAttribute("aria-current", "true");
  }

  function prove(triple) {
    panel.classList.toggle("open", Boolean(triple));
    if (!triple) return show(async () => nothing("Choose a derived link to see its proof."));
    put(body, waiting("Searching for a proof…"));
    return show(async (signal) => proofTree(await get("proof", triple, signal)));
  }

  function close() {
    remember(href("resource", { term: term.id }));
    prove(null);
    chosen?.querySelector("button").focus();
    choose(null);
  }

  function linkRow({ role, predicate }, { subject, object, asserted }) {
    const ends = { subject: [object], object: [subject], predicate: [subject, object] }[role];
    const target = h(
      "span.ends",
      ends.map((end, n) => [n > 0 && h("span.joint", " → "), termLink(end)]),
    );
    if (asserted) return h("li.link.asserted", target, h("span.badge.asserted", "asserted"));
    const triple = { s: subject.id, p: predicate.id, o: object.id };
    const label = `Derived: why ${subject.name} ${predicate.name} ${object.name}?`;
    const row = h(
      "li.link.derived",
      target,
      h("button.badge.derived", { "aria-label": label }, "derived · why?"),
    );
    row.addEventListener("click", (event) => {
      if (event.target.closest("a")) return;
      remember(href("resource", { term: term.id, ...triple }));
      choose(row);
      prove(triple);
      panel.focus({ preventScroll: true });
    });
    if ([..."spo"].every((part) => parameters[part] === triple[part])) choose(row);
    return row;
  }

  function linkGroup(group) {
    const list = h("ul");
    const next = (offset) =>
      get(
        "more-links",
        { term: term.id, predicate: group.predicate.id, role: group.role, offset },
        signal,
      );
    const counts =
      group.total > 3 &&
      h("span.hint", `${number(group.asserted)} asserted, ${number(group.derived)} derived`);
    const rest = paged(list, group, (link) => linkRow(group, link), next);
    return h("div.group", h("h3", termLink(group.predicate), counts), h("div", list, rest));
  }

  const sections = Object.entries(SECTIONS).map(([role, title]) => {
    const own = groups.filter((group) => group.role === role);
    return own.length > 0 && h("section.card", h("div.bar", h("h2", title)), own.map(linkGroup));
  });
  const closeOnEscape = (event) => event.key === "Escape" && panel.matches(".open") && close();
  addEventListener("keydown", closeOnEscape, { signal });
  const { s, p, o } = parameters;
  prove(s && p && o ? { s, p, o } : null);
  return [
    heading(term.label ?? term.name, h("code.hint", term.id.replace(/^<(.*)>$/s, "$1"))),
    h(
      "div.resource",
      h("div.stack", groups.length ? sections : h("div.card", nothing("It has no links."))),
      panel,
    ),
  ];
}
