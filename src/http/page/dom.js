// Building the page. Text only ever becomes a text node, so an id cannot be markup.

/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {(Node | string)[]} children @returns {E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {...(Node | string)} children @returns {HTMLElement} */
export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {...(Node | string)} children @returns {SVGElement} */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id @returns {HTMLElement} */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @param {string} id @returns {HTMLInputElement} */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** A node's id, which a click puts in the search. @param {string} id @returns {HTMLElement} */
export function idButton(id) {
  return html("button", { type: "button", class: "id", "data-id": id }, id);
}

/**
 * Replaces an element's children, and keeps the keyboard's focus on the same id.
 * @param {Element} parent @param {Node[]} children @returns {void}
 */
export function replace(parent, children) {
  const active = document.activeElement;
  const focused = active && active !== parent && parent.contains(active) ? active.getAttribute("data-id") : null;
  parent.replaceChildren(...children);
  if (focused === null) return;
  const buttons = [...parent.querySelectorAll("button")];
  (buttons.find((button) => button.dataset.id === focused) ?? buttons[0])?.focus({ preventScroll: true });
}

/** Leaves the same text alone, so that a screen reader does not say it again. @param {Element} element @param {string} text @returns {void} */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {number} value @returns {string} */
export function number(value) {
  return value.toLocaleString("en", { maximumFractionDigits: 2 });
}

/** @param {number} count @param {string} noun @returns {string} */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} milliseconds @returns {Promise<void>} */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
