/** Building elements. Strings become text nodes and never markup, so users' text stays text. */

/**
 * @typedef {Record<string, string | number>} Attributes
 * @typedef {Node | string | false | null | undefined} Child What is neither a node nor a string is left out.
 */

/**
 * @template {Element} [Kind=HTMLElement]
 * @param {string} id
 * @returns {Kind}
 */
export function byId(id) {
  return /** @type {any} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Keep one child of `parent` for each key, so that focus and drags outlive a redraw. New keys go last.
 * @template {{element: Element}} Item
 * @param {Element} parent
 * @param {(key: number) => Item} create
 * @returns {(keys: number[]) => Item[]}
 */
export function keyedChildren(parent, create) {
  /** @type {Map<number, Item>} */
  let items = new Map();
  return (keys) => {
    const before = items;
    items = new Map(keys.map((key) => [key, before.get(key) ?? create(key)]));
    for (const [key, item] of before) if (!items.has(key)) item.element.remove();
    for (const [key, item] of items) if (!before.has(key)) parent.append(item.element);
    return [...items.values()];
  };
}

/**
 * A test of whether any of some values differs from its last call, to skip redrawing the users that did not change.
 * @returns {(...values: unknown[]) => boolean}
 */
export function changeTest() {
  /** @type {unknown[]} */
  let last = [];
  return (...values) => {
    const changed = values.some((value, index) => value !== last[index]);
    last = values;
    return changed;
  };
}

/**
 * A bar filled to a share. It repeats a figure given in text, so screen readers skip it.
 * @param {number} share From 0 to 1.
 */
export function bar(share) {
  const filled = html("i");
  filled.style.width = `${100 * Math.min(share || 0, 1)}%`;
  return html("span", { class: "bar", "aria-hidden": "true" }, filled);
}

/**
 * The items of a description list.
 * @param {[term: string, description: string][]} pairs
 */
export function terms(pairs) {
  return pairs.map(([term, description]) => html("div", {}, html("dt", {}, term), html("dd", {}, description)));
}

/**
 * Tell screen readers.
 * @param {string} text
 */
export function announce(text) {
  fill(byId("announcer"), text);
}

/**
 * @template {Element} Kind
 * @param {Kind} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  fill(element, ...children);
  return element;
}
