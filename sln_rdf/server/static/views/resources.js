import { get } from "../api.js";
import { counted, h } from "../dom.js";
import { heading, nothing, paged, termLink } from "../parts.js";

export async function resourcesView({ parameters: { q = "" }, signal }) {
  const fetchPage = (offset) => get("search", { q, offset }, signal);
  const page = await fetchPage(0);
  const found = counted(page.total, "resource");
  const title = heading(
    "Resources",
    h("p", q ? `${found} with “${q}” in the name or label.` : `${found}, the best linked first.`),
  );
  if (!page.total) return [title, h("div.card", nothing("Nothing was found."))];
  const list = h("ul.tiles");
  const draw = ({ term, links }) =>
    h("li.card", termLink(term), h("span.hint", counted(links, "link")));
  return [title, list, paged(list, page, draw, fetchPage)];
}
