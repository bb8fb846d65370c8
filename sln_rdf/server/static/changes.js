// Notice that the server's data is no longer what the view was drawn from.

import { get } from "./api.js";
import { h, number, put } from "./dom.js";
import { isWorking } from "./loading.js";
import { go } from "./routes.js";

const POLL_MILLISECONDS = 2000;

const notice = document.querySelector("#changed");
let overview = null;
let drawn = null;

/** Fetch the overview, and put it under the header. */
export async function summarise(signal) {
  overview = await get("overview", {}, signal);
  put(
    document.querySelector("#summary"),
    h("strong", overview.title),
    h("span.key.asserted", `${number(overview.asserted)} asserted`),
    h("span.key.derived", `${number(overview.derived)} derived`),
    h("span", `entailment: ${overview.entailment}`),
    h("span", overview.writable ? "updates by token" : "read-only"),
  );
  document.querySelector("[data-section=validation]").hidden = !overview.hasShapes;
  return overview;
}

/** A view that `follows` changes is drawn again. Over any other, a notice offers that. */
export function drawnFrom(version, { follows = false } = {}) {
  drawn = { version, follows };
  notice.hidden = true;
}

async function look() {
  const seen = drawn;
  if (document.hidden || !seen || isWorking()) return;
  const { version } = await get("version");
  if (version !== overview.version) await summarise();
  if (seen !== drawn || isWorking() || version === seen.version) return;
  if (seen.follows) go();
  else notice.hidden = false;
}

// A server that does not answer is reported when the reader next asks it for something.
const lookQuietly = () => look().catch(() => {});

async function poll() {
  if (overview?.writable) await lookQuietly();
  setTimeout(poll, POLL_MILLISECONDS);
}

notice.querySelector("button").addEventListener("click", () => go());
addEventListener("focus", lookQuietly); // even a read-only server can be restarted
poll();
