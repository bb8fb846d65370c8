import { get } from "../api.js";
import { counted, h } from "../dom.js";
import { paged } from "../lists.js";
import { heading, nothing, termLink } from "../parts.js";

export async function resourcesView({ parameters: { q = "" }, signal }) {
  const fetchPage = (part) => get("search", { q, ...part }, signal);
  const page = await fetchPage();
  const found = counted(page.total, "resource");
  const title = heading(
    "Resources",
    h("p", q ? `${found} with “${q}” in a name or label.` : `${found}, the best linked first.`),
  );
  if (!page.total)
    return [title, h("div.card", nothing("Nothing was found. Try fewer or shorter words."))];
  const list = h("ul.tiles");
  return [title, list, paged({ key: "resources", list, page, draw: tile, fetchPage })];
}

function tile({ term, alias, links }) {
  const names = h("div", termLink(term), alias && h("div.hint.alias", `also “${alias}”`));
  return h("li.card", names, h("span.hint", counted(links, "link")));
}
