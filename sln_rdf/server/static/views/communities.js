import { get } from "../api.js";
import { counted, h, number, svg } from "../dom.js";
import { failure, heading, loader, nothing, paged, shortLink } from "../parts.js";
import { href, remember } from "../routes.js";

const METHODS = {
  decom: "Decompose",
  concom: "Construct",
  rules: "By rules",
  classes: "By classes",
};

/** The parameter `name` chooses a community, and the others are the settings of discovery. */
export async function communitiesView({ parameters: { name = "1", ...settings }, signal }) {
  const top = [
    heading("Communities", h("p", "Resources that the rules and links hold together.")),
    settingsForm(settings),
  ];
  const fetchPage = (offset) => get("communities", { ...settings, offset }, signal);
  let page;
  try {
    page = await fetchPage(0);
  } catch (error) {
    return [top, h("div.card", failure(error))];
  }
  if (!page.total) return [top, h("div.card", nothing("These settings find no community."))];

  const list = h("ul.choices");
  const detail = h("div.stack", { tabindex: "-1" });
  const show = loader(detail, signal);
  let chosen = name;

  function mark(link) {
    link.ariaCurrent = link.dataset.name === chosen.split(".")[0];
    return link;
  }

  function open(wanted) {
    chosen = wanted;
    list.querySelectorAll("a").forEach(mark);
    return show(async (signal) => {
      const ask = (view, offset = 0) => get(view, { ...settings, name: wanted, offset }, signal);
      return communityDetail(await ask("community"), ask, linkTo);
    });
  }

  function linkTo(wanted, ...content) {
    const url = href("communities", { ...settings, name: wanted });
    async function onclick(event) {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      remember(url);
      if (await open(wanted)) detail.focus();
    }
    return h("a", { href: url, "data-name": wanted, onclick }, content);
  }

  const draw = (community) => h("li", mark(linkTo(community.name, choice(community))));
  const outside =
    page.unassigned > 0 && h("span.hint", `${counted(page.unassigned, "resource")} in none`);
  const bar = h("div.bar", h("h2", counted(page.total, "community", "communities")), outside);
  const side = h("aside.card", bar, list, paged(list, page, draw, fetchPage));
  await open(name);
  return [top, h("div.communities", side, detail)];
}

function settingsForm(settings) {
  const options = Object.entries(METHODS).map(([value, title]) =>
    h("option", { value, selected: value === settings.method }, `${title} (${value})`),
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
    location.hash = href("communities", Object.fromEntries(new FormData(event.target)));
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

const title = (term) => term.label ?? term.name;

const listed = (items) => items.map((item, n) => [n > 0 && ", ", item]);

function choice({ name, size, central, root, linkTypes }) {
  const types = linkTypes.map(title).join(", ");
  return [
    h("span.ordinal", name),
    h(
      "span",
      h("strong", title(root ?? central[0])),
      h("span.hint", counted(size, "resource"), types && ` · ${types}`),
    ),
  ];
}

function communityDetail(community, ask, linkTo) {
  const { name, size, root, central, linkTypes, parts, partCount, picture, members, derived } =
    community;
  const whole = name.split(".").slice(0, -1).join(".");
  const partLinks = parts.map((part) =>
    linkTo(part.name, `${title(part.root ?? part.central[0])} (${number(part.size)})`),
  );
  const unlisted =
    partCount > parts.length && ` and ${number(partCount - parts.length)} smaller ones`;
  const facts = [
    ["Class", root ? [shortLink(root)] : []],
    ["Central", listed(central.map(shortLink))],
    ["Main link types", listed(linkTypes.map(shortLink))],
    ["Part of", whole ? [linkTo(whole, `Community ${whole}`)] : []],
    ["Divides into", parts.length ? [listed(partLinks), unlisted] : []],
  ].map(([term, value]) => value.length > 0 && [h("dt", term), h("dd", value)]);

  const memberList = h("ul.members");
  const linkList = h("ul.derived-links");
  return [
    h(
      "section.card",
      h("div.bar", h("h2", `Community ${name}`), h("span.hint", counted(size, "resource"))),
      h("dl.facts", facts),
      picture && linkedPicture(picture, members.items),
      memberList,
      paged(
        memberList,
        members,
        (term) => h("li", shortLink(term)),
        (offset) => ask("members", offset),
      ),
    ),
    h(
      "section.card",
      h("div.bar", h("h2", "Derived links"), h("span.hint", number(derived.total))),
      linkList,
      paged(linkList, derived, derivedLink, (offset) => ask("derived-links", offset)),
    ),
  ];
}

function derivedLink(triple) {
  const [s, p, o] = triple.map((term) => term.id);
  const why = {
    href: href("resource", { term: s, s, p, o }),
    "aria-label": `Why ${triple.map(title).join(" ")}?`,
  };
  return h(
    "li.link",
    h(
      "span.triple",
      triple.map((term) => [shortLink(term), " "]),
    ),
    h("a.badge.derived", why, "derived · why?"),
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
  return h("div.picture", picture);
}
