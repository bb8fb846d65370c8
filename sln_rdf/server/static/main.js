// Show the view that the URL names.

import { get } from "./api.js";
import { h, number, put } from "./dom.js";
import { loader } from "./parts.js";
import { currentRoute, href } from "./routes.js";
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
const search = document.querySelector("#search");
const show = loader(main);

function summarise(overview) {
  put(
    document.querySelector("#summary"),
    h("strong", overview.title),
    h("span.key.asserted", `${number(overview.asserted)} asserted`),
    h("span.key.derived", `${number(overview.derived)} derived`),
    h("span", `entailment: ${overview.entailment}`),
    h("span", overview.writable ? "updates by token" : "read-only"),
  );
  document.querySelector("[data-section=validation]").hidden = !overview.hasShapes;
}

async function navigate(event) {
  const { view, parameters } = currentRoute();
  for (const link of document.querySelectorAll("nav [data-section]")) {
    link.ariaCurrent = link.dataset.section.startsWith(view) ? "page" : null;
  }
  const isShown = await show(async (signal) => {
    const overview = await get("overview", {}, signal);
    summarise(overview);
    if (!VIEWS.has(view)) throw new Error(`there is no view named ${view}`);
    return VIEWS.get(view)({ parameters, overview, signal });
  });
  if (!isShown) return;
  document.title = `${main.querySelector("h1")?.textContent ?? "Error"} · sln-rdf`;
  if (event) {
    scrollTo(0, 0);
    main.focus({ preventScroll: true });
  }
  main.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
}

search.addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = href("resources", { q: search.elements.q.value.trim() });
  search.reset();
});

addEventListener("keydown", (event) => {
  const isTyping = event.target.closest?.("input, textarea, select");
  if (event.key === "/" && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.elements.q.focus();
  }
});

document.querySelector("#skip").addEventListener("click", () => main.focus());
addEventListener("hashchange", navigate);
navigate();
