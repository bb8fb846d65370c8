// The reader's place in each entry of the history, for Back and reload to return to: how far
// each list is open, what is typed, and where the page is scrolled. It lasts as long as the tab.

const STORAGE_KEY = "sln-rdf places";
const MOST_PLACES = 100;
const MOVES = ["wheel", "touchmove", "keydown", "pointerdown"];

const places = new Map(stored());
let place = {};
// Until a view is whole, its scroll position is not the reader's.
let isSettled = false;

function stored() {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY)) ?? [];
  } catch {
    return []; // storage is switched off
  }
}

function store() {
  notePosition();
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify([...places].slice(-MOST_PLACES)));
  } catch {
    // It is switched off or full. Back still works.
  }
}

export const recall = (key) => place[key];

/** What was kept under this key in the latest entry that has it. */
export const recallLatest = (key) => [...places.values()].findLast((each) => key in each)?.[key];

export function keep(key, value) {
  place[key] = value;
}

/** Take up the place of the history's current entry. A new entry starts with `start`. */
function enter(start = {}) {
  const entry = history.state?.entry ?? Math.random().toString(36).slice(2);
  history.replaceState({ entry }, "");
  place = places.get(entry) ?? start;
  places.delete(entry); // so that the latest comes last
  places.set(entry, place);
}

/** Before a view is drawn in place of the one on show. */
export function arrive() {
  notePosition();
  isSettled = false;
  enter();
}

/** Give what is on show a new entry and URL, without drawing it again. */
export function advance(url) {
  notePosition();
  history.pushState(null, "", url);
  enter({ ...place });
}

const panes = () => [...document.querySelectorAll("[data-pane]")];

/** A link is known by where it leads, and a field by its name. Several links can be alike. */
const identity = (element) => element.hash ?? element.name;

const alike = (wanted) =>
  [...document.querySelectorAll("main a, main input")].filter((each) => identity(each) === wanted);

function notePosition() {
  if (!isSettled) return;
  const focused = identity(document.activeElement);
  place.position = {
    top: scrollY,
    height: document.body.offsetHeight,
    panes: Object.fromEntries(panes().map((p) => [p.dataset.pane, [p.scrollLeft, p.scrollTop]])),
    focus: focused && [focused, alike(focused).indexOf(document.activeElement)],
  };
}

/** Scroll to the place at once, and again when the view is `whole`, unless the reader has moved. */
export async function returnToPosition(whole, signal) {
  const { position } = place;
  const listening = new AbortController();
  for (const move of MOVES) {
    addEventListener(move, () => listening.abort(), { signal: listening.signal, passive: true });
  }
  document.body.style.minHeight = position ? `${position.height}px` : "";
  scrollTo(0, position?.top ?? 0);
  await whole;
  const hasMoved = listening.signal.aborted;
  listening.abort();
  if (signal.aborted) return;
  document.body.style.minHeight = "";
  isSettled = true;
  if (hasMoved) return;
  if (!position) {
    document.querySelector("main [aria-current=true]")?.scrollIntoView({ block: "nearest" });
    return;
  }
  scrollTo(0, position.top);
  for (const pane of panes()) {
    if (pane.dataset.pane in position.panes) pane.scrollTo(...position.panes[pane.dataset.pane]);
  }
  const [wanted, nth] = position.focus || [];
  const element = alike(wanted)[nth];
  element?.focus({ preventScroll: true });
  if (element?.type === "search") element.selectionStart = element.value.length;
}

history.scrollRestoration = "manual";
addEventListener("pagehide", store);
document.addEventListener("visibilitychange", store);
