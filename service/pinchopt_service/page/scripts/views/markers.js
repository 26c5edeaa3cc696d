/** The users on the floor plan: buttons that follow a mouse, a finger or the arrow keys. */

/** @import {Editor} from "../editor.js" */
/** @import {Projection} from "../geometry.js" */
/** @import {Store} from "../store.js" */
/** @import {Draft, Point, State} from "../types.js" */

import { announce, byId, changeTest, fill, html, keyedChildren } from "../dom.js";
import { userOutcome, withUserFields } from "../drafts.js";
import { decimal, quantity } from "../format.js";
import { contains } from "../geometry.js";
import { userLabel } from "../vocabulary.js";

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const SHIFT_STEPS = 5;
/** A press that moves less than this is a click, and leaves the user where it is. */
const DRAG_PX = 4;
/** More users than this would hide the map, so all but the selected one shrink to dots. */
const MOST_PINS = 12;

/**
 * @param {Store} store
 * @param {Editor} editor
 */
export function userMarkers(store, editor) {
  const layer = byId("markers");
  /** @type {Projection} */
  let projection;

  /** @param {number} key Of a user that has a marker. */
  function userOf(key) {
    const { scenario, userKeys } = /** @type {Draft} */ (store.state.draft);
    return scenario.users[userKeys.indexOf(key)];
  }

  /** @type {(key: number, point: Point) => void} */
  const move = (key, point) => editor.edit((draft) => withUserFields(draft, key, point));

  const markersOf = keyedChildren(layer, (key) => {
    const element = html("button", { class: "marker", type: "button", "aria-describedby": "marker-help" });
    element.addEventListener("click", () => store.update({ selected: key }));
    element.addEventListener("keydown", (event) => pressKey(event, element, key));
    followDrags(
      element,
      () => projection.toPixels(userOf(key)),
      (x, y) => move(key, projection.toMetres(x, y)),
    );
    return { element, changed: changeTest() };
  });

  /**
   * @param {KeyboardEvent} event
   * @param {HTMLElement} element
   * @param {number} key
   */
  function pressKey(event, element, key) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key in ARROWS) {
      const user = userOf(key);
      const [east, north] = ARROWS[event.key].map((sign) => sign * (event.shiftKey ? SHIFT_STEPS : 1));
      const { keyStep } = projection;
      const point = projection.rounded({ x_m: user.x_m + east * keyStep, y_m: user.y_m + north * keyStep });
      // Only the coordinate that moves is rounded.
      move(key, east ? { ...point, y_m: user.y_m } : { ...point, x_m: user.x_m });
      announce(position(point));
    } else if (event.key === "Delete" || event.key === "Backspace") {
      const neighbour = element.nextElementSibling ?? element.previousElementSibling;
      editor.removeUser(key);
      if (neighbour instanceof HTMLElement) neighbour.focus();
    } else {
      return;
    }
    event.preventDefault();
  }

  /** @param {Projection} current */
  function draw(current) {
    projection = current;
    const { draft, solved, selected, errors } = store.state;
    if (!draft) return;
    const refused = new Set(errors.map(({ pointer }) => pointer.match(/^\/users\/(\d+)(\/[xyz]_m)?$/)?.[1]));
    layer.classList.toggle("crowded", draft.userKeys.length > MOST_PINS);
    markersOf(draft.userKeys).forEach(({ element, changed }, index) => {
      const [user, key] = [draft.scenario.users[index], draft.userKeys[index]];
      const isRefused = refused.has(String(index));
      if (!changed(user, index, solved, projection, key === selected, isRefused)) return;
      const outcome = userOutcome(solved, key);
      const unserved = outcome?.served === false;
      const rate = outcome && (unserved ? "Unserved" : quantity(outcome.rate_bps, "bit/s"));
      const { x, y } = projection.toPixels(user);
      element.hidden = !contains(projection.area, user);
      element.style.translate = `${x}px ${y}px`;
      element.classList.toggle("below", hangsDown(solved, key));
      element.classList.toggle("unserved", unserved);
      element.classList.toggle("selected", key === selected);
      element.classList.toggle("refused", isRefused);
      element.classList.toggle("tag-left", x > projection.left + projection.stripWidth - 100);
      element.setAttribute("aria-label", [userLabel(user, index), rate, position(user)].filter(Boolean).join(", "));
      fill(element, String(index), rate && html("span", { class: "tag" }, ` ${rate}`));
    });
  }

  return { draw, focusLast: () => /** @type {HTMLElement} */ (layer.lastElementChild).focus() };
}

/**
 * @param {HTMLElement} element
 * @param {() => {x: number, y: number}} anchorOf The place that the element marks, in the plan's pixels.
 * @param {(x: number, y: number) => void} onDrag Takes its new place.
 */
function followDrags(element, anchorOf, onDrag) {
  /** @type {{x: number, y: number, gripX: number, gripY: number, moved: boolean}} */
  let press;
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    const { left, top } = byId("floor").getBoundingClientRect();
    const { clientX: x, clientY: y } = event;
    const anchor = anchorOf();
    press = { x, y, gripX: x - left - anchor.x, gripY: y - top - anchor.y, moved: false };
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", ({ pointerId, clientX, clientY }) => {
    if (!element.hasPointerCapture(pointerId)) return;
    press.moved ||= Math.hypot(clientX - press.x, clientY - press.y) >= DRAG_PX;
    const { left, top } = byId("floor").getBoundingClientRect();
    if (press.moved) onDrag(clientX - left - press.gripX, clientY - top - press.gripY);
  });
}

/**
 * Whether a pin hangs down, away from the nearest PA. It turns only with a new result, never under the pointer.
 * @param {State["solved"]} solved
 * @param {number} key
 */
function hangsDown(solved, key) {
  const user = solved?.scenario.users[solved.userKeys.indexOf(key)];
  if (!solved || !user) return false;
  /** @param {Point} antenna */
  const distance = ({ x_m, y_m }) => (x_m - user.x_m) ** 2 + (y_m - user.y_m) ** 2;
  const antennas = solved.result.deployment.waveguides.flatMap((guide) => guide.antennas);
  return antennas.reduce((nearest, other) => (distance(other) < distance(nearest) ? other : nearest)).y_m > user.y_m;
}

/** @param {Point} point */
function position({ x_m, y_m }) {
  return `x ${decimal(x_m, 2)} m, y ${decimal(y_m, 2)} m`;
}
