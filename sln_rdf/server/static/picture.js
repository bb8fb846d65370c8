// A drawing from the server, in a frame that zooms and pans.

import { h } from "./dom.js";
import { keep, recall } from "./place.js";

// The drawing's text is 12 px. It opens no smaller than can be read, even if it then does not fit.
const LEAST_READABLE = 11 / 12;
const LARGEST = 3;
const STEP = 1.3;
const DRAG_PIXELS = 4;

/** `key` tells this picture from others, to keep its zoom for Back. */
export function zoomable(picture, key) {
  const { width, height } = picture.viewBox.baseVal;
  const label = picture.getAttribute("aria-label");
  const frame = h("div.frame", { tabindex: "0", "aria-label": label, "data-pane": key }, picture);
  let scale = recall(`zoom ${key}`);

  function fitting() {
    const tallest = parseFloat(getComputedStyle(frame).maxHeight);
    return Math.min(frame.offsetWidth / width, tallest / height, 1);
  }

  function resize(wanted) {
    scale = wanted;
    picture.setAttribute("width", Math.floor(width * scale));
    picture.setAttribute("height", Math.floor(height * scale));
  }

  /** What is at `x` and `y` in the window stays there. */
  function zoom(wanted, [x, y] = middleOf(frame)) {
    const before = picture.getBoundingClientRect();
    resize(Math.min(Math.max(wanted, fitting()), LARGEST));
    const after = picture.getBoundingClientRect();
    const growth = after.width / before.width;
    frame.scrollBy(after.x + (x - before.x) * growth - x, after.y + (y - before.y) * growth - y);
    keep(`zoom ${key}`, scale);
  }

  function onwheel(event) {
    if (!event.ctrlKey) return; // which a pinch on a touchpad sets too
    event.preventDefault();
    zoom(scale * Math.exp(-event.deltaY / 300), [event.clientX, event.clientY]);
  }

  if (scale) resize(scale);
  else
    whenLaidOut(frame, () => {
      resize(Math.max(fitting(), LEAST_READABLE));
      frame.scrollTo(
        (width * scale - frame.clientWidth) / 2,
        (height * scale - frame.clientHeight) / 2,
      );
      keep(`zoom ${key}`, scale);
    });
  frame.addEventListener("wheel", onwheel, { passive: false });
  panByMouse(frame);
  const button = (text, name, onclick) =>
    h("button", { onclick, "aria-label": name, title: name }, text);
  const tools = h(
    "div.zoom",
    button("−", "Zoom out", () => zoom(scale / STEP)),
    button("+", "Zoom in", () => zoom(scale * STEP)),
    button("Fit", "Fit the whole picture", () => zoom(0)),
  );
  return h("div.picture", frame, tools);
}

function middleOf(element) {
  const { x, y, width, height } = element.getBoundingClientRect();
  return [x + width / 2, y + height / 2];
}

function whenLaidOut(element, act) {
  new ResizeObserver((_, observer) => {
    observer.disconnect();
    act();
  }).observe(element);
}

/** A finger scrolls the frame by itself. */
function panByMouse(frame) {
  let travelled = 0;
  frame.addEventListener("pointerdown", () => (travelled = 0));
  frame.addEventListener("dragstart", (event) => event.preventDefault());
  frame.addEventListener(
    "pointermove",
    ({ pointerType, pointerId, buttons, movementX, movementY }) => {
      if (pointerType !== "mouse" || buttons !== 1) return;
      travelled += Math.hypot(movementX, movementY);
      // The frame then gets the click, so a drag that began on a link does not follow it.
      if (travelled > DRAG_PIXELS) frame.setPointerCapture(pointerId);
      frame.scrollBy(-movementX, -movementY);
    },
  );
}
