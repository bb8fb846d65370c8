import { get } from "../api.js";
import { counted, h, number, svg } from "../dom.js";
import { filterBox, filtering, paged } from "../lists.js";
import { loader } from "../loading.js";
import { breakable, failure, heading, nothing, shortLink, title, tripleLine } from "../parts.js";
import { zoomable } from "../picture.js";
import { whyLink } from "../proof.js";
import { amend, go, href, isPlainClick } from "../routes.js";

const METHOD_TITLES = {
  decom: "Decompose",
  concom: "Construct",
  rules: "By rules",
  classes: "By classes",
  modularity: "By modularity",
};

/**
 * The parameter `name` is a community's position, and `key` stands for its resources, which an
 * update can move to another. `q` filters those. The others are the settings of discovery.
 */
export async function communitiesView({
  parameters: { name = "1", key = "", q = "", ...settings },
  signal,
}) {
  const { methods } = await get("methods", {}, signal);
  const top = [
    heading("Communities", h("p", "Resources that the rules and links hold together.")),
    settingsForm(settings, methods),
  ];
  const fetchPage = (part) => get("communities", { ...settings, ...part }, signal);
  let page;
  try {
    page = await fetchPage();
  } catch (error) {
    return [top, h("div.card", failure(error))];
  }
  if (!page.total) return [top, h("div.card", nothing("These settings find no community."))];

  const list = h("ul.choices");
  const detail = h("div.stack.filtered", { tabindex: "-1" });
  const show = loader(detail, signal);
  let chosen = null;

  function mark(link) {
    const { name, key } = link.dataset;
    link.ariaCurrent = key === chosen?.key || Boolean(chosen?.name.startsWith(`${name}.`));
    return link;
  }

  function open(wanted, words = "") {
    return show(async (signal) => {
      const ask = (view, more) => get(view, { ...settings, ...wanted, ...more }, signal);
      chosen = null;
      try {
        chosen = await ask("community", { q: words });
      } finally {
        list.querySelectorAll("a").forEach(mark);
      }
      wanted = { name: chosen.name, key: chosen.key };
      return communityDetail(chosen, { ask, linkTo, words, signal });
    });
  }

  function linkTo({ name, key }, ...content) {
    async function onclick(event) {
      if (!isPlainClick(event)) return;
      event.preventDefault();
      amend({ name, key, q: null });
      if (await open({ name, key })) detail.focus();
    }
    const url = href("communities", { ...settings, name, key });
    return h("a", { href: url, "data-name": name, "data-key": key, onclick }, content);
  }

  const draw = (community) => h("li", mark(linkTo(community, choice(community))));
  const outside =
    page.unassigned > 0 && h("span.hint", `${counted(page.unassigned, "resource")} in none`);
  const bar = h("div.bar", h("h2", counted(page.total, "community", "communities")), outside);
  const rest = paged({ key: "communities", list, page, draw, fetchPage });
  await open({ name, key }, q);
  return [
    top,
    h("div.communities", h("aside.card", { "data-pane": "communities" }, bar, list, rest), detail),
  ];
}

function settingsForm(settings, methods) {
  const options = methods.map((value) =>
    h(
      "option",
      { value, selected: value === settings.method },
      `${METHOD_TITLES[value] ?? value} (${value})`,
    ),
  );
  const method = h("select", { name: "method", onchange: adjust }, options);
  const field = (title, name, limits) =>
    h("label", title, h("input", { type: "number", name, value: settings[name], ...limits }));
  const intensity = field("Intensity, %", "intensity", { min: 0, max: 100, placeholder: 33 });

  function adjust() {
    intensity.hidden = intensity.querySelector("input").disabled = method.value !== "concom";
  }

  function onsubmit(event) {
    event.preventDefault();
    go(href("communities", Object.fromEntries(new FormData(event.target))));
  }

  adjust();
  return h(
    "form.card.bar.settings",
    { onsubmit },
    h("label", "Method", method),
    field("How many", "count", { min: 1, placeholder: "auto" }),
    field("Least size", "size", { min: 1, placeholder: 2 }),
    intensity,
    h("button.primary", "Find"),
  );
}

const listed = (items) => items.map((item, n) => [n > 0 && ", ", item]);

function choice({ name, size, central, root, linkTypes }) {
  const types = linkTypes.map(title).join(", ");
  return [
    h("span.ordinal", name),
    h(
      "span",
      h("strong", breakable(title(root ?? central[0]))),
      h("span.hint", counted(size, "resource"), types && ` · ${types}`),
    ),
  ];
}

function communityDetail(community, { ask, linkTo, words, signal }) {
  const { name, key, size, version, picture, drawn, derived } = community;
  const filter = filterBox("q", "Filter the resources", words);

  function memberList(page) {
    const [list, q] = [h("ul.members"), filter.value];
    if (!page.total) return nothing("No resource passes the filter.");
    const draw = (term) => h("li", shortLink(term));
    const fetchPage = (part) => ask("members", { q, ...part });
    return [list, paged({ key: `members ${key} ${q}`, list, page, draw, fetchPage })];
  }

  const members = h("div", memberList({ ...community.members, version }));
  const refilter = async () => memberList(await ask("members", { q: filter.value }));
  const links = h("ul.derived-links");
  const moreLinks = paged({
    key: `derived ${key}`,
    list: links,
    page: { ...derived, version },
    draw: (triple) =>
      h("li.link", tripleLine(triple), whyLink(triple, "a.badge.derived", "derived · why?")),
    fetchPage: (part) => ask("derived-links", part),
  });
  return [
    h(
      "section.card",
      h("div.bar", h("h2", `Community ${name}`), h("span.hint", counted(size, "resource"))),
      facts(community, linkTo),
      picture && zoomable(linkedPicture(picture, drawn), key),
    ),
    h(
      "section.card",
      h("div.bar", h("h2", "Resources"), filter),
      filtering([filter], members, refilter, signal),
    ),
    h(
      "section.card",
      h("div.bar", h("h2", "Derived links"), h("span.hint", number(derived.total))),
      links,
      moreLinks,
    ),
  ];
}

function facts({ root, central, linkTypes, whole, parts, partCount }, linkTo) {
  const partLinks = parts.map((part) =>
    linkTo(part, `${title(part.root ?? part.central[0])} (${number(part.size)})`),
  );
  const unlisted =
    partCount > parts.length && ` and ${number(partCount - parts.length)} smaller ones`;
  const entries = [
    ["Class", root ? [shortLink(root)] : []],
    ["Central", listed(central.map(shortLink))],
    ["Main link types", listed(linkTypes.map(shortLink))],
    ["Part of", whole ? [linkTo(whole, `Community ${whole.name}`)] : []],
    ["Divides into", parts.length ? [listed(partLinks), unlisted] : []],
  ];
  return h(
    "dl.facts",
    entries.map(([term, value]) => value.length > 0 && [h("dt", term), h("dd", value)]),
  );
}

/** The server's drawing, in which a node's title is its name. The list below serves the keyboard. */
function linkedPicture(text, members) {
  const picture = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  const ids = new Map(members.map((term) => [term.name, term.id]));
  for (const box of picture.querySelectorAll("g:has(> title):has(> rect)")) {
    const term = ids.get(box.querySelector("title").textContent);
    if (term)
      box.append(
        svg("a", { href: href("resource", { term }), tabindex: "-1" }, [...box.childNodes]),
      );
  }
  picture.setAttribute("aria-label", "The community's resources and asserted links");
  return picture;
}
