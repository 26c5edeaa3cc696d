/** Scenarios in, from an example or a file; scenarios and results out. */

/** @import {Editor} from "../editor.js" */
/** @import {Store} from "../store.js" */

import { byId, fill, html } from "../dom.js";
import { EXAMPLES } from "../vocabulary.js";
import { errorLines } from "./field-errors.js";

/**
 * @param {Store} store
 * @param {Editor} editor
 */
export function mountFiles(store, editor) {
  /** @type {HTMLSelectElement} */
  const examples = byId("example");
  /** @type {HTMLInputElement} */
  const picker = byId("file");

  examples.addEventListener("change", () => editor.openExample(examples.value));
  byId("file-open").addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    const file = picker.files?.[0];
    if (file) editor.openFile(file);
    // So that picking the same file again, once mended, counts as a change.
    picker.value = "";
  });
  byId("scenario-save").addEventListener("click", () => download("scenario.json", store.state.draft?.scenario));
  byId("result-save").addEventListener("click", () => download("result.json", store.state.solved?.result));

  // A notice may mean that the example just picked did not open.
  store.watch(["source", "notice"], ({ source }) => {
    fill(
      examples,
      source && "file" in source && html("option", { value: "", disabled: "" }, source.file),
      ...Object.entries(EXAMPLES).map(([value, title]) => html("option", { value }, title)),
    );
    examples.value = source && "example" in source ? source.example : "";
    byId("scenario-save").toggleAttribute("disabled", !source);
  });
  store.watch(["solved"], ({ solved }) => byId("result-save").toggleAttribute("disabled", !solved));
  store.watch(["refusedFile"], ({ refusedFile }) => {
    const heading = refusedFile && html("strong", {}, `${refusedFile.file} was not loaded.`);
    fill(byId("file-errors"), heading, ...errorLines(refusedFile?.errors ?? []));
  });
}

/**
 * @param {string} name
 * @param {object | undefined} content
 */
function download(name, content) {
  const href = URL.createObjectURL(new Blob([`${JSON.stringify(content, null, 2)}\n`], { type: "application/json" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
