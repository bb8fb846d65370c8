// Pieces that several views use.

import { h, number, put } from "./dom.js";
import { href } from "./routes.js";

/** An IRI only ever links to its view on this page, so a `javascript:` one is harmless. */
export function termLink(term) {
  if (term.kind === "literal") {
    return h("span.literal", h("span.lexical", term.name), term.note && h("span.note", term.note));
  }
  const { label } = term;
  const url = href("resource", { term: term.id });
  return h(
    "a.term",
    { href: url, title: term.id },
    label ? [label, " ", h("span.note", term.name)] : name(term),
  );
}

/** The label alone, if there is one. */
export function shortLink(term) {
  if (!term.label) return termLink(term);
  return h("a.term", { href: href("resource", { term: term.id }), title: term.name }, term.label);
}

export function name(term) {
  const [, reversed, prefix, local] = term.name.match(/^(\^?)([\w.-]*:)?(.*)$/s);
  return h("span.name", reversed, prefix && h("span.prefix", prefix), local);
}

export function heading(title, ...beside) {
  return h("div.heading", h("h1", title), beside);
}

export function failure(error) {
  return h("p.failure", { role: "alert" }, error.message[0].toUpperCase() + error.message.slice(1));
}

export const nothing = (text) => h("p.nothing", text);

export const waiting = (text) => h("p.nothing.waiting", { role: "status" }, text);

export function certainty(value) {
  return value < 1 && h("span.badge.doubt", `certainty ${+value.toPrecision(3)}`);
}

/** A rule as `premises ⇒ conclusion`, or as its own CONSTRUCT query. */
export function ruleForm(form) {
  if (form.construct) return h("code.construct", form.construct.trim());
  const premises = form.premises.map((text, n) => [
    n > 0 && h("span.joint", " · "),
    name({ name: text }),
  ]);
  const conclusion = [h("span.joint", " ⇒ "), name({ name: form.conclusion })];
  return h("span.form", premises, conclusion, form.note && h("span.note", form.note));
}

/**
 * Put `page.items` in `list`, and return a button that adds the rest, a page at a time.
 * `next(offset)` fetches a page, and `draw(item)` makes an element.
 */
export function paged(list, page, draw, next) {
  const foot = h("div.more");
  let shown = 0;

  function add({ items, total }) {
    const elements = items.map(draw);
    list.append(...elements);
    shown += items.length;
    const isDone = shown >= total || !items.length;
    put(
      foot,
      !isDone && h("button.quiet", { onclick: more }, `Show more (${number(total - shown)} left)`),
    );
    return elements[0];
  }

  async function more({ currentTarget: button }) {
    button.disabled = true;
    try {
      add(await next(shown))
        ?.querySelector("a, button")
        ?.focus({ preventScroll: true });
    } catch (error) {
      button.disabled = false;
      put(foot, failure(error), button);
    }
  }

  add(page);
  return foot;
}

/** Returns a function that shows what `load(signal)` makes in `target`, dropping earlier loads. */
export function loader(target, outerSignal) {
  let running = new AbortController();
  outerSignal?.addEventListener("abort", () => running.abort());
  return async (load) => {
    running.abort();
    const { signal } = (running = new AbortController());
    target.setAttribute("aria-busy", "true");
    const content = await load(signal).catch(failure);
    if (signal.aborted) return false;
    put(target, content).setAttribute("aria-busy", "false");
    return true;
  };
}
