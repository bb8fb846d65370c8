// A proof as a tree. The server sends each step once, and a branch is drawn when it is opened.

import { counted, h, put } from "./dom.js";
import { certainty, name, ruleForm, shortLink } from "./parts.js";
import { href } from "./routes.js";

const OPEN_AT_FIRST = 40;
const OPEN_DEPTH = 8;

export function proofTree({ steps, rules }) {
  const opened = new Set();

  function branch(position, depth, isGate = false) {
    const step = steps[position];
    const isDerived = step.rule !== null;
    const triple = h(
      "div.triple",
      step.triple.map((term) => [shortLink(term), " "]),
    );
    const role = isGate && h("span.note", "a type that sln:connects asks for");
    if (!isDerived) {
      return h(
        "li.asserted",
        h("div.step", h("span.dot"), triple, h("div.reason", "asserted", role)),
      );
    }
    const { term, form } = rules[step.rule];
    const reason = h(
      "div.reason",
      h("span", "by ", h("a", { href: href("rules", { q: term.name }) }, name(term))),
      form && !form.construct && ruleForm(form),
      certainty(step.certainty),
      role,
    );
    const premises = h("ul");
    const toggle = h("button.dot", {
      "aria-label": "Premises",
      onclick: () => open(premises.hidden),
    });

    function open(isOpen) {
      toggle.ariaExpanded = isOpen;
      premises.hidden = !isOpen;
      if (isOpen && !premises.firstChild) {
        opened.add(position);
        const gate = () => step.gate.map((premise) => branch(premise, depth + 1, true));
        put(
          premises,
          step.premises.map((premise) => branch(premise, depth + 1)),
          gate(),
        );
      }
    }

    open(!opened.has(position) && opened.size < OPEN_AT_FIRST && depth < OPEN_DEPTH);
    return h("li.derived", h("div.step", toggle, triple, reason), premises);
  }

  const inferences = steps.filter((step) => step.rule !== null).length;
  const size = `${counted(inferences, "step")} from ${counted(steps.length - inferences, "asserted link")}`;
  return [h("ul.proof", branch(0, 0)), inferences > 0 && h("p.proof-size", size)];
}
