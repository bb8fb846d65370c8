// A view's URL is #/name?parameters.

export function href(view, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return `#/${view}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export function currentRoute() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { view: view || "query", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

/** Give what is already on show a URL, without drawing it again. */
export function remember(url, { replace = false } = {}) {
  if (url !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", url);
}
