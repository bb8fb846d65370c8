// Show the view that the URL names.

import { drawnFrom, summarise } from "./changes.js";
import { idle, loader } from "./loading.js";
import { arrive, returnToPosition } from "./place.js";
import { currentRoute, go, href, isPlainClick } from "./routes.js";
import { communitiesView } from "./views/communities.js";
import { queryView } from "./views/query.js";
import { resourceView } from "./views/resource.js";
import { resourcesView } from "./views/resources.js";
import { rulesView } from "./views/rules.js";
import { validationView } from "./views/validation.js";

// Each takes {parameters, overview, signal}, and gives elements that hold one h1.
const VIEWS = new Map([
  ["query", queryView],
  ["resources", resourcesView],
  ["resource", resourceView],
  ["rules", rulesView],
  ["communities", communitiesView],
  ["validation", validationView],
]);

const main = document.querySelector("main");
const searchBox = document.querySelector("#search input");
const show = loader(main);
let entryOnShow = null;

async function navigate() {
  arrive();
  const { view, parameters } = currentRoute();
  const isElsewhere = entryOnShow !== null && entryOnShow !== history.state.entry;
  entryOnShow = history.state.entry;
  for (const link of document.querySelectorAll("nav [data-section]")) {
    link.ariaCurrent = link.dataset.section.startsWith(view) ? "page" : null;
  }
  if (view === "resources") searchBox.value = parameters.q ?? "";
  const signal = await show(async (signal) => {
    const overview = await summarise(signal);
    drawnFrom(overview.version, { follows: view === "validation" });
    if (!VIEWS.has(view)) throw new Error(`there is no view named ${view}`);
    return VIEWS.get(view)({ parameters, overview, signal });
  });
  if (!signal) return;
  document.title = `${main.querySelector("h1")?.textContent ?? "Error"} · sln-rdf`;
  if (isElsewhere) main.focus({ preventScroll: true });
  returnToPosition(idle(), signal);
}

searchBox.form.addEventListener("submit", (event) => {
  event.preventDefault();
  go(href("resources", { q: searchBox.value.trim() }));
});

// The browser would do nothing for a link to the view on show.
addEventListener("click", (event) => {
  const link = event.target.closest?.("a[href^='#/']");
  if (link && isPlainClick(event)) {
    event.preventDefault();
    go(link.getAttribute("href"));
  }
});

addEventListener("keydown", (event) => {
  const isTyping = event.target.closest?.("input, textarea, select");
  if (event.key === "/" && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    searchBox.select();
  }
});

document.querySelector("#skip").addEventListener("click", () => main.focus());
addEventListener("popstate", navigate);
navigate();
