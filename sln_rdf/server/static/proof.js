// A proof as a tree. The server sends each step once, and it is drawn once. A branch that would be
// indented off the screen goes on below as a numbered part, as a lemma does in print.

import { counted, h, put } from "./dom.js";
import { paged, pagesOf } from "./lists.js";
import { certainty, ruleForm, ruleName, sentence, shortLink, title, tripleLine } from "./parts.js";
import { keep, recall } from "./place.js";
import { href } from "./routes.js";

const OPEN_AT_FIRST = 150;
const OPEN_ROWS = 5;
const FIRST_ROWS = 20;

const OBSTACLES = {
  missing: "missing",
  gate: "missing",
  filter: "this condition fails",
  value: "the value differs",
  exception: "an exception applies",
};

/** The reply of /api/proof: the proof of a link that holds, or the near misses of another. */
export function explanation({ link, holds, steps, rules, notes, misses }) {
  const scope = link.map((term) => term.id).join(" ");
  const deepest = innerWidth < 700 ? 3 : 6;
  const drawn = new Map(); // by position, the item of each derived step
  const partNumbers = new Map(); // by position, for the steps that begin a part
  const parts = h("div");
  const foot = h("div.more");

  const isDerived = (position) => steps[position].rule !== null;

  function branch(position, depth, role = null) {
    const step = steps[position];
    const triple = tripleLine(step.triple);
    if (!isDerived(position)) return leaf("li.asserted", triple, h("div.reason", "asserted", role));
    const isTooDeep = depth >= deepest && (depth > deepest || step.premises.some(isDerived));
    if (drawn.has(position) || (depth > 0 && partNumbers.has(position)) || isTooDeep) {
      return leaf("li.elsewhere", triple, h("div.reason", reference(position), role));
    }
    const reason = h("div.reason", byRule("by", step.rule), certainty(step.certainty), role);
    drawn.set(position, null);
    const item = fold("li.derived", `${scope} ${position}`, {
      lines: [triple, reason],
      // Under a near miss, what is missing matters more than why the rest holds.
      isOpen: depth === 0 || (holds && drawn.size <= OPEN_AT_FIRST),
      draw: () => h("ul", grounds(step, `${position}`, depth + 1)),
    });
    drawn.set(position, item);
    return item;
  }

  function grounds({ premises, gate = [], aggregates = [], absent = [] }, key, depth) {
    const gateRole = () => h("span.note", "a type that sln:connects asks for");
    return [
      premises.map((premise) => branch(premise, depth)),
      gate.map((premise) => branch(premise, depth, gateRole())),
      aggregates.map((tally, n) => aggregate(tally, `${scope} ${key} tally ${n}`, depth)),
      absent.map(absence),
    ];
  }

  function byRule(lead, rule) {
    const { term, form } = rules[rule];
    const url = href("rules", { q: term.kind === "blank" ? term.id : term.name });
    return [
      h("span", `${lead} `, h("a.rule-name", { href: url }, ruleName(term))),
      form && !form.isQuery && ruleForm(form),
    ];
  }

  function reference(position) {
    if (!drawn.has(position) && !partNumbers.has(position)) {
      partNumbers.set(position, partNumbers.size + 2);
      queueMicrotask(offerParts); // for one that is met when a branch is opened
    }
    const where = partNumbers.has(position) ? `in part ${partNumbers.get(position)}` : "elsewhere";
    return h("button.reference", { onclick: () => jumpTo(position) }, `proved ${where}`);
  }

  const waitingParts = () => [...partNumbers.keys()].slice(parts.childElementCount);

  function addPart() {
    const [position] = waitingParts();
    const tree = h("ul.proof", branch(position, 0));
    parts.append(h("section.part", h("h3", `Part ${partNumbers.get(position)}`), tree));
  }

  function addParts(least = 0) {
    const most = drawn.size + OPEN_AT_FIRST;
    const hasRoom = () => drawn.size < most || parts.childElementCount < least;
    while (waitingParts().length && hasRoom()) addPart();
    offerParts();
  }

  function offerParts() {
    keep(`parts ${scope}`, parts.childElementCount);
    const more = h("button.quiet", { onclick: () => addParts() }, "Show more of the proof");
    put(foot, waitingParts().length > 0 && more);
  }

  function jumpTo(position) {
    while (!drawn.has(position)) addPart();
    offerParts();
    const item = drawn.get(position);
    for (let closed; (closed = item.closest(".folded[hidden]"));) {
      closed.previousElementSibling.querySelector(".dot").click();
    }
    item.firstChild.scrollIntoView({ block: "center" });
    item.firstChild.animate({ background: ["var(--derived-tint)", "transparent"] }, 1500);
    item.querySelector(".dot").focus({ preventScroll: true });
  }

  function aggregate({ expression, value, keys, rows }, key, depth) {
    const group = keys.map(([key, term], n) => [n ? ", " : " for ", `${key} = `, shortLink(term)]);
    const total = h("strong", value?.name ?? "unbound");
    const lines = [
      h("div", h("code", expression), " = ", total, group),
      h("div.reason", `over ${counted(rows.length, "row")}`),
    ];
    if (!rows.length) return leaf("li.aggregate", lines);

    function row([n, premises]) {
      if (premises.length === 1) return branch(premises[0], depth + 1);
      return fold("li.aggregate", `${key} row ${n}`, {
        lines: h("div.reason", `row ${n + 1}`),
        isOpen: n < OPEN_ROWS,
        draw: () => h("ul", grounds({ premises }, key, depth + 2)),
      });
    }

    function draw() {
      const [list, fetchPage] = [h("ul"), pagesOf([...rows.entries()])];
      return [
        list,
        paged({ key, list, page: fetchPage({ limit: FIRST_ROWS }), draw: row, fetchPage }),
      ];
    }

    return fold("li.aggregate", key, { lines, isOpen: drawn.size <= OPEN_AT_FIRST, draw });
  }

  function nearMiss(miss, n) {
    const obstacles = () => miss.obstacles.map((each, m) => obstacle(each, `miss ${n} ${m}`));
    return fold("li.derived.miss", `${scope} miss ${n}`, {
      lines: h("div.reason", byRule("nearly by", miss.rule)),
      isOpen: true,
      draw: () => h("ul", obstacles(), grounds(miss, `miss ${n}`, 1)),
    });
  }

  function obstacle({ kind, text, triple, ...shownBy }, key) {
    const isWhole = triple?.every((term) => term.id);
    const lines = [
      triple && kind !== "gate" ? tripleLine(triple) : h("code.construct", text),
      h(
        "div.reason",
        OBSTACLES[kind] ?? kind,
        isWhole && whyLink(triple, "a.rule-name", "why not?"),
      ),
    ];
    if (!shownBy.premises.length && !shownBy.absent.length) return leaf("li.obstacle", lines);
    const draw = () => h("ul", grounds(shownBy, key, 2));
    return fold("li.obstacle", `${scope} ${key}`, { lines, isOpen: true, draw });
  }

  const verdict = !holds && [
    h("div.refuted", tripleLine(link), h("span.badge.alert", "does not hold")),
    notes.map((note) => h("p.remark", note.startsWith("no ") ? sentence(note) : note, ".")),
  ];
  const roots = holds ? [branch(0, 0)] : misses.map(nearMiss);
  addParts(recall(`parts ${scope}`));
  const inferences = steps.filter((step) => step.rule !== null).length;
  const size = holds
    ? inferences > 0 &&
      `${counted(inferences, "step")} from ${counted(steps.length - inferences, "asserted link")}`
    : misses.length > 0 &&
      `${counted(misses.length, "near miss", "near misses")}, the nearest first`;
  return [
    verdict,
    roots.length > 0 && h("ul.proof", roots),
    parts,
    foot,
    size && h("p.proof-size", size),
  ];
}

/** A link to the view that says why the triple holds, or why not. */
export function whyLink(triple, selector, text) {
  const [s, p, o] = triple.map((term) => term.id);
  const label = `${sentence(text)} ${triple.map(title).join(" ")}`;
  return h(selector, { href: href("resource", { term: s, s, p, o }), "aria-label": label }, text);
}

const leaf = (selector, ...lines) => h(selector, h("div.step", h("span.dot"), lines));

function absence(pattern) {
  const reason = h("div.reason", "absent: nothing matches this");
  return leaf("li.absent", h("code.construct", pattern), reason);
}

/** An item with a button for its children, which `draw()` makes when they are first shown. */
function fold(selector, key, { lines, isOpen, draw }) {
  const children = h("div.folded");
  const toggle = h("button.dot", { "aria-label": "Premises", onclick });

  function onclick() {
    keep(`fold ${key}`, children.hidden);
    open(children.hidden);
  }

  function open(isShown) {
    toggle.ariaExpanded = isShown;
    children.hidden = !isShown;
    if (isShown && !children.firstChild) put(children, draw());
  }

  open(recall(`fold ${key}`) ?? isOpen);
  return h(selector, h("div.step", toggle, lines), children);
}
