// Work in progress: the bar at the top of the page, and parts of a view that load by themselves.

import { h, put } from "./dom.js";
import { failure } from "./parts.js";

const TYPING_PAUSE = 150;

const bar = document.querySelector("#progress");
const pending = new Set();

/** Show the bar until `work` is done. */
export async function working(work) {
  pending.add(work);
  bar.hidden = false;
  try {
    return await work;
  } finally {
    pending.delete(work);
    bar.hidden = !pending.size;
  }
}

export const isWorking = () => pending.size > 0;

/** Resolves when all work is done, with the work that it leads to. */
export async function idle() {
  while (pending.size) await Promise.allSettled(pending);
}

/**
 * Returns a function that shows what `load(signal)` makes in `target`, dropping earlier loads.
 * It resolves to that signal, or to null if it was dropped.
 */
export function loader(target, outerSignal) {
  let running = new AbortController();
  outerSignal?.addEventListener("abort", () => running.abort());

  async function fill(load) {
    running.abort();
    const { signal } = (running = new AbortController());
    const again = h("button.quiet", { onclick: () => show(load) }, "Try again");
    target.ariaBusy = true;
    const content = await load(signal).catch((error) => failure(error, again));
    if (signal.aborted) return null;
    put(target, content).ariaBusy = false;
    return signal;
  }

  const show = (load) => working(fill(load));
  return show;
}

/** For a load that each key sets off: it goes on only if no other key follows soon. */
export async function pause(signal) {
  await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE));
  signal.throwIfAborted();
}
