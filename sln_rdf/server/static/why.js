// The panel beside a resource: why a link holds, or why one that the reader names does not.

import { get } from "./api.js";
import { h, put } from "./dom.js";
import { loader, pause } from "./loading.js";
import { failure, nothing, waiting } from "./parts.js";
import { keep, recall } from "./place.js";
import { explanation } from "./proof.js";

const FIELDS = { s: "From", p: "Link type", o: "To" };
const SUGGESTIONS = 12;

/** A link is {s, p, o}. `onAsk(link)` and `onClose()` tell the view what the reader did. */
export function whyPanel({ term, signal, onAsk, onClose }) {
  const caption = h("h2");
  const closer = h(
    "button.quiet.last",
    { onclick: onClose, "aria-keyshortcuts": "Escape" },
    "Close",
  );
  const form = questionForm(recall("question") ?? { s: term.name }, onAsk);
  const body = h("div");
  const element = h(
    "aside.card.why",
    { tabindex: "-1", "aria-label": "Why" },
    h("div.bar", caption, closer),
    h("div.proof-body", { "data-pane": "proof" }, form, body),
  );
  const show = loader(body, signal);

  function present(text, { hasForm, isOpen = true }) {
    caption.textContent = text;
    form.hidden = !hasForm;
    element.classList.toggle("open", isOpen);
  }

  function rest(isOpen) {
    present("Why, or why not?", { hasForm: true, isOpen });
    show(async () => nothing("Choose a derived link to see its proof, or name any link above."));
  }

  function explain(link) {
    element.classList.add("open");
    put(body, waiting("Searching for a proof…"));
    show(async (signal) => {
      try {
        const reply = await get("proof", link, signal);
        present(reply.holds ? "Why it holds" : "Why it does not hold", { hasForm: !reply.holds });
        if (!reply.holds)
          fill(
            form,
            Object.keys(FIELDS).map((field, n) => [field, spelt(reply.link[n])]),
          );
        return explanation(reply);
      } catch (error) {
        if (signal.aborted) return null;
        present("Why, or why not?", { hasForm: true });
        fill(form, Object.entries(link));
        return failure(error);
      }
    });
  }

  function ask() {
    rest(true);
    form.elements.p.focus();
  }

  const closeOnEscape = (event) => event.key === "Escape" && element.matches(".open") && onClose();
  addEventListener("keydown", closeOnEscape, { signal });
  rest(false);
  return { element, explain, ask, close: () => rest(false) };
}

const spelt = (term) => (term.kind === "literal" ? term.id : term.name);

function fill(form, entries) {
  for (const [field, value] of entries) form.elements[field].value = value;
}

function questionForm(values, onAsk) {
  const link = () => Object.fromEntries(new FormData(form));

  function onsubmit(event) {
    event.preventDefault();
    onAsk(link());
  }

  const form = h(
    "form.question",
    { onsubmit, oninput: () => keep("question", link()) },
    Object.entries(FIELDS).map(([name, label]) => termField(name, label, values[name])),
    h("button.primary", "Ask"),
  );
  return form;
}

/** It suggests resources as the reader types. */
function termField(name, label, value) {
  const options = h("datalist", { id: `suggestions-${name}` });
  const input = h("input", {
    ...{ name, value, required: true, list: options.id, oninput: suggest },
    ...{
      placeholder: "name or label",
      autocomplete: "off",
      autocapitalize: "off",
      spellcheck: "false",
    },
  });
  let running = new AbortController();

  async function suggest() {
    running.abort();
    const { signal } = (running = new AbortController());
    const wanted = { q: input.value, limit: SUGGESTIONS, role: name === "p" ? "predicate" : "" };
    try {
      await pause(signal);
      const { items } = await get("search", wanted, signal);
      put(
        options,
        items.map(({ term, alias }) => h("option", { value: term.name }, alias ?? term.label)),
      );
    } catch {
      // The field works without them.
    }
  }

  return h("label", label, input, options);
}
