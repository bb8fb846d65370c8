// Pieces that several views use.

import { h, put } from "./dom.js";
import { href } from "./routes.js";

const LONGEST_AT_FIRST = 300;

/** An IRI only ever links to its view on this page, so a `javascript:` one is harmless. */
export function termLink(term) {
  if (term.kind === "variable") return h("var", term.name);
  if (term.kind === "literal") return literal(term);
  const { label } = term;
  const isNameless = term.kind === "blank" && !term.isAmbiguous;
  return h(
    "a.term",
    { href: href("resource", { term: term.id }), title: term.id },
    label ? [label, !isNameless && [" ", h("span.note", term.name)]] : name(term),
  );
}

/** The label alone, if there is one and it is no other term's too. */
export function shortLink(term) {
  if (!term.label || term.isAmbiguous) return termLink(term);
  return h("a.term", { href: href("resource", { term: term.id }), title: term.name }, term.label);
}

/** The text of `shortLink`. */
export function title({ label, name, isAmbiguous }) {
  return label && isAmbiguous ? `${label} (${name})` : (label ?? name);
}

function literal({ name: text, note }) {
  const lexical = h("span.lexical", text);
  if (text.length > 1.5 * LONGEST_AT_FIRST) {
    const all = h("button.quiet", { onclick: () => put(lexical, text) }, "Show all");
    put(lexical, [...text].slice(0, LONGEST_AT_FIRST).join(""), "… ", all);
  }
  return h("span.literal", lexical, note && h("span.note", note));
}

function name(term) {
  const [, prefix, local] = term.name.match(/^([\w.-]*:)?(.*)$/s);
  return h("span.name", prefix && [h("span.prefix", prefix), h("wbr")], breakable(local));
}

/** A long name wraps between its words, not in the middle of one. */
export function breakable(text) {
  return text.split(/(?<=[_/#])(?![_/])/).map((part, n) => [n > 0 && h("wbr"), part]);
}

export function ruleName(term) {
  return term.label ? [term.label, " ", h("span.note", term.name)] : name(term);
}

export function tripleLine(triple) {
  return h(
    "div.triple",
    triple.map((term) => [shortLink(term), " "]),
  );
}

export function heading(text, ...beside) {
  return h("div.heading", h("h1", text), beside);
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function failure(error, remedy) {
  return h("p.failure", { role: "alert" }, h("span", sentence(error.message)), remedy);
}

export const nothing = (text) => h("p.nothing", text);

export const waiting = (text) => h("p.nothing.waiting", { role: "status" }, text);

export function certainty(value) {
  return value < 1 && h("span.badge.doubt", `certainty ${+value.toPrecision(3)}`);
}

/** Each column is a title, or a title and a class. `pane` names it, to keep its scroll position. */
export function table(selector, pane, columns, body) {
  const cell = ([text, style = ""]) => h(`th${style}`, { scope: "col" }, text);
  const head = h(
    "thead",
    h(
      "tr",
      columns.map((column) => cell([column].flat())),
    ),
  );
  return h("div.scroller", { "data-pane": pane }, h(selector, head, body));
}

/** A rule as `premises ⇒ conclusion`, or as its own text. */
export function ruleForm(form) {
  const piece = (each) => (each.kind ? shortLink(each) : each);
  const inQuery = (each) => (each.kind ? termLink(each) : each);
  if (form.isQuery) return h("code.construct", form.text.map(inQuery));
  if (form.text) return h("span.form", form.text.map(piece));
  const phrase = (pieces) =>
    pieces.map((each, n) => [n > 0 && pieces[0] !== "^" && " ", piece(each)]);
  const premises = form.premises.map((each, n) => [n > 0 && h("span.joint", " · "), phrase(each)]);
  const conclusion = [h("span.joint", " ⇒ "), h("span.conclusion", phrase(form.conclusion))];
  return h("span.form", premises, conclusion, form.note && h("span.note", form.note));
}
