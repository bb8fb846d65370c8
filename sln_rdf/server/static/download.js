// Save a query's whole answer, one file at a time. It goes on while other views are visited.

import { postQuery } from "./api.js";
import { h, put } from "./dom.js";
import { sentence } from "./parts.js";

const NOTICE_MILLISECONDS = 6000;
const KEEP_MILLISECONDS = 60_000;

const notice = document.querySelector("#download");
let running = null;
let fading = null;

function size(bytes) {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** `format` has a media `type` and a file's `extension`. */
export function downloadButton(query, { title, type, extension }) {
  // The second click of a double click can come after a small file is already saved.
  const onclick = (event) => event.detail < 2 && download(query, type, `results.${extension}`);
  return h("button.quiet.download", { onclick, disabled: running !== null }, title);
}

function setRunning(controller) {
  running = controller;
  for (const button of document.querySelectorAll(".download")) button.disabled = running !== null;
}

function tell(content, action, onclick) {
  clearTimeout(fading);
  put(notice, content, h("button.quiet", { onclick }, action)).hidden = false;
}

function dismiss() {
  notice.hidden = true;
}

async function download(query, type, file) {
  setRunning(new AbortController());
  const { signal } = running;
  const [words, bar] = [h("span", `Preparing ${file}…`), h("progress", { "aria-label": file })];
  tell([words, bar], "Cancel", () => running.abort());
  try {
    const blob = await receive(
      await postQuery("sparql", query, type, signal),
      (received, total) => {
        words.textContent = `${file}: ${size(received)}${total ? ` of ${size(total)}` : ""}`;
        if (total) bar.value = received / total;
      },
    );
    const url = URL.createObjectURL(blob);
    h("a", { href: url, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(url), KEEP_MILLISECONDS);
    tell(`Saved ${file} (${size(blob.size)})`, "Close", dismiss);
    fading = setTimeout(dismiss, NOTICE_MILLISECONDS);
  } catch (error) {
    if (signal.aborted) dismiss();
    else
      tell(h("span.failed", `${file} was not saved. ${sentence(error.message)}`), "Close", dismiss);
  } finally {
    setRunning(null);
  }
}

async function receive(response, onProgress) {
  // A proxy that compresses gives the length of what it sends, not of what is read here.
  const { headers } = response;
  const total = headers.has("Content-Encoding") ? 0 : Number(headers.get("Content-Length"));
  const [reader, chunks] = [response.body.getReader(), []];
  let received = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    chunks.push(next.value);
    onProgress((received += next.value.length), total);
  }
  return new Blob(chunks, { type: headers.get("Content-Type") });
}
