/**
 * The service's field errors, each beside the control that its JSON Pointer names.
 * An element claims a pointer, and all beneath it, with `data-pointer`. What nothing claims goes above Solve.
 */

/** @import {Planner} from "../planner.js" */
/** @import {Store} from "../store.js" */
/** @import {FieldError} from "../types.js" */

import { announce, byId, fill, html } from "../dom.js";
import { sharedMinRate } from "../drafts.js";

const MOST_LINES = 8;
const CONTROL = "input, select, button";

/**
 * Mount this after the views whose controls it marks.
 * @param {Store} store
 * @param {Planner} planner
 */
export function mountFieldErrors(store, planner) {
  let announced = "";
  store.watch(["errors"], ({ errors, draft }) => {
    document.querySelectorAll(".error").forEach((message) => message.remove());
    for (const control of document.querySelectorAll("[aria-invalid]")) {
      control.removeAttribute("aria-invalid");
      control.removeAttribute("aria-describedby");
    }
    const sharesMinRate = !!draft && sharedMinRate(draft.scenario) !== null;
    const unclaimed = errors.filter(({ pointer, message }, index) => {
      const place = claimant(sharesMinRate ? pointer.replace(/\d+(?=\/min_rate_bps$)/, "*") : pointer);
      if (place) mark(place, message, `error-${index}`);
      return !place;
    });
    fill(byId("other-errors"), ...errorLines(unclaimed));
    if (announced !== (announced = errors[0]?.message ?? "") && announced) announce(`Error: ${announced}`);
  });

  planner.addEventListener("refused", () => {
    const first = document.querySelector("[aria-invalid]") ?? byId("other-errors");
    const userKey = first.closest("[data-key]")?.getAttribute("data-key");
    if (userKey) store.update({ selected: Number(userKey) });
    if (first instanceof HTMLElement) first.focus();
  });
}

/**
 * Errors that have no control to stand beside, each with its pointer.
 * @param {FieldError[]} errors
 */
export function errorLines(errors) {
  const lines = errors
    .slice(0, MOST_LINES)
    .map(({ pointer, message }) => html("p", {}, pointer && html("code", {}, pointer), message));
  return errors.length > MOST_LINES ? [...lines, html("p", {}, `And ${errors.length - MOST_LINES} more.`)] : lines;
}

/**
 * @param {string} pointer
 * @returns {Element | null}
 */
function claimant(pointer) {
  if (!pointer.includes("/")) return null;
  const parent = pointer.slice(0, pointer.lastIndexOf("/"));
  return document.querySelector(`[data-pointer="${CSS.escape(pointer)}"]`) ?? claimant(parent);
}

/**
 * @param {Element} place
 * @param {string} message
 * @param {string} id
 */
function mark(place, message, id) {
  const control = place.querySelector(CONTROL);
  if (!control || control.hasAttribute("aria-invalid")) return;
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-describedby", id);
  // A user's fields may be folded away, but its row always shows.
  (place.closest("[data-key]") ?? place).append(html("p", { id, class: "error" }, message));
}
