/** The list of users: each one's rate, and its fields when it is selected. */

/** @import {Editor} from "../editor.js" */
/** @import {Store} from "../store.js" */
/** @import {State, User} from "../types.js" */

import { bar, byId, changeTest, fill, html, keyedChildren } from "../dom.js";
import { isStale, userOutcome, withUserFields } from "../drafts.js";
import { decimal, quantity } from "../format.js";
import { BITS_PER_MEGABIT, servedCount } from "../vocabulary.js";
import { numberInput } from "./number-input.js";

/** @type {{field: "x_m" | "y_m" | "z_m" | "min_rate_bps", label: string, unit?: number, blank?: number}[]} */
const NUMBER_FIELDS = [
  { field: "x_m", label: "x (m)" },
  { field: "y_m", label: "y (m)" },
  { field: "z_m", label: "z (m)" },
  { field: "min_rate_bps", label: "Minimum rate (Mbit/s)", unit: BITS_PER_MEGABIT, blank: 0 },
];

/**
 * @param {Store} store
 * @param {Editor} editor
 */
export function mountUsers(store, editor) {
  const rowsOf = keyedChildren(byId("users"), (key) => userRow(store, editor, key));

  store.watch(["draft", "solved", "selected"], (state) => {
    const { draft, solved } = state;
    if (!draft) return;
    const highestRate = Math.max(...(solved?.result.performance.users.map((user) => user.rate_bps) ?? []));
    rowsOf(draft.userKeys).forEach((row, index) => row.show(state, draft.scenario.users, index, highestRate));
    byId("users-card").classList.toggle("stale", isStale(solved, draft));
    byId("users-note").textContent = solved
      ? `${servedCount(solved.result.performance, solved.scenario)} served`
      : "Select one to edit it";
  });

  // Scroll the list alone: moving the page would pull the floor plan from under the pointer.
  store.watch(["selected"], ({ selected }) => {
    const list = byId("users");
    const row = list.querySelector(`[data-key="${selected}"]`)?.getBoundingClientRect();
    const { top, bottom } = list.getBoundingClientRect();
    if (row) list.scrollTop += Math.min(row.top - top, Math.max(row.bottom - bottom, 0));
  });
}

/**
 * @param {Store} store
 * @param {Editor} editor
 * @param {number} key
 */
function userRow(store, editor, key) {
  /** @param {Partial<User>} changes */
  const set = (changes) => editor.edit((draft) => withUserFields(draft, key, changes));

  const summary = html("button", { class: "summary", type: "button" });
  summary.addEventListener("click", () => store.update({ selected: store.state.selected === key ? null : key }));

  const name = html("input", { type: "text", autocomplete: "off" });
  name.addEventListener("input", () => set({ name: name.value || null }));
  const nameLabel = html("label", { class: "name" }, "Name", name);

  const numbers = NUMBER_FIELDS.map(({ field, label, ...options }) => {
    const input = html("input", { type: "number", step: "any" });
    const show = numberInput(input, (value) => set({ [field]: value }), options);
    return { field, show, label: html("label", { class: field }, label, input) };
  });

  const remove = html("button", { class: "button", type: "button" }, "Remove");
  remove.addEventListener("click", () => {
    (element.nextElementSibling ?? element.previousElementSibling)?.querySelector("button")?.focus();
    editor.removeUser(key);
  });

  const fields = html("div", { class: "user-fields" }, nameLabel, ...numbers.map(({ label }) => label), remove);
  const element = html("li", { "data-key": key }, summary, fields);
  const changed = changeTest();

  /**
   * @param {State} state
   * @param {User[]} users
   * @param {number} index
   * @param {number} highestRate
   */
  function show({ solved, selected }, users, index, highestRate) {
    const user = users[index];
    if (!changed(user, index, solved, key === selected, users.length)) return;
    const outcome = userOutcome(solved, key);
    const unserved = outcome?.served === false;
    const figure = outcome
      ? html("span", { class: "rate" }, unserved ? "Unserved" : quantity(outcome.rate_bps, "bit/s"))
      : html("span", { class: "hint" }, `${decimal(user.x_m, 1)}, ${decimal(user.y_m, 1)} m`.replaceAll("NaN", "?"));
    fill(
      summary,
      html("span", { class: "number" }, String(index)),
      html(
        "span",
        { class: "who" },
        html("bdi", {}, user.name || `User ${index}`),
        user.min_rate_bps > 0 && html("small", {}, `≥ ${quantity(user.min_rate_bps, "bit/s")}`),
      ),
      figure,
      outcome && bar(outcome.rate_bps / highestRate),
    );
    summary.setAttribute("aria-expanded", String(key === selected));
    element.classList.toggle("unserved", unserved);
    element.dataset.pointer = `/users/${index}`;
    fields.hidden = key !== selected;
    nameLabel.dataset.pointer = `/users/${index}/name`;
    if (name.value !== (user.name ?? "")) name.value = user.name ?? "";
    for (const { field, label, show } of numbers) {
      label.dataset.pointer = `/users/${index}/${field}`;
      show(user[field]);
    }
    remove.disabled = users.length < 2;
  }

  return { element, show };
}
