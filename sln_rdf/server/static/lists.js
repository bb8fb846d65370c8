// Long lists: they grow on demand, keep their length for Back, and can be filtered.

import { h, number, put } from "./dom.js";
import { loader, pause, working } from "./loading.js";
import { failure } from "./parts.js";
import { keep, recall } from "./place.js";
import { amend } from "./routes.js";

const LEAST_STEP = 50;
const LARGEST_STEP = 1000;

/**
 * Put `page.items` in `list`, and return a button that adds more. `fetchPage({offset, limit})`
 * gets a page, `draw(item)` makes an element, and `key` tells the list from others in the view.
 */
export function paged({ key, list, page, draw, fetchPage }) {
  const foot = h("div.more");
  const button = h("button.quiet", { onclick: more });
  let { total, version } = page;
  let note = null;

  const shown = () => list.childElementCount;

  function add(page) {
    ({ total, version } = page);
    list.append(...page.items.map(draw));
    button.textContent = `Show more (${number(total - shown())} left)`;
    put(foot, note, shown() < total && button);
  }

  async function growTo(wanted) {
    while (shown() < Math.min(wanted, total)) {
      const next = await fetchPage({ offset: shown(), limit: wanted - shown() });
      if (next.version !== version) return startAgain(wanted);
      add(next);
    }
  }

  /** After an update, the next page of the old list would skip some rows and repeat others. */
  async function startAgain(limit) {
    const fresh = await fetchPage({ offset: 0, limit });
    const outcome = fresh.total ? "this list was read again" : "this list is now empty";
    note = h("span.hint", { role: "status" }, `The data has changed, and ${outcome}.`);
    put(list);
    add(fresh);
  }

  async function extend(wanted) {
    button.disabled = true;
    await growTo(wanted).catch((error) => put(foot, failure(error), button));
    button.disabled = false;
  }

  async function more() {
    const before = shown();
    const wanted = before + Math.min(Math.max(before, LEAST_STEP), LARGEST_STEP);
    keep(`list ${key}`, wanted);
    await working(extend(wanted));
    list.children[before]?.querySelector("a, button")?.focus({ preventScroll: true });
  }

  add(page);
  if (recall(`list ${key}`) > shown()) working(extend(recall(`list ${key}`)));
  return foot;
}

/** The `fetchPage` of items that are already here. */
export function pagesOf(items) {
  return ({ offset = 0, limit }) => ({
    items: items.slice(offset, offset + limit),
    total: items.length,
  });
}

export function filterBox(name, label, value = "") {
  const quiet = { autocomplete: "off", spellcheck: "false" };
  return h("input.filter", {
    type: "search",
    name,
    value,
    placeholder: label,
    "aria-label": label,
    ...quiet,
  });
}

/** Show `load(signal)` in `target` whenever one of the controls changes. The URL follows them. */
export function filtering(controls, target, load, outerSignal) {
  const show = loader(target, outerSignal);
  target.classList.add("filtered");
  for (const control of controls) {
    control.addEventListener("input", () => {
      amend({ [control.name]: control.value }, { replace: true });
      show((signal) => pause(signal).then(() => load(signal)));
    });
  }
  return target;
}
