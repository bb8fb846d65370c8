// A view's URL is #/name?parameters.

import { advance } from "./place.js";

export function href(view, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return `#/${view}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export function currentRoute() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { view: view || "query", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

/** Draw the view at this URL, and afresh if it is the one on show. */
export function go(url = location.hash) {
  if (url !== location.hash) history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** Put a change that the view has drawn itself into its URL. Back undoes it, unless `replace`. */
export function amend(changes, { replace = false } = {}) {
  const { view, parameters } = currentRoute();
  const url = href(view, { ...parameters, ...changes });
  if (replace) history.replaceState(history.state, "", url);
  else if (url !== location.hash) advance(url);
}

/** With a key held, a click asks for another tab or window. */
export const isPlainClick = (event) =>
  !(event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
