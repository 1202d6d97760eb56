// Building the page. Text only ever becomes a text node, so an id cannot be markup.

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 * @returns {SVGElement}
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {string} id
 * @returns {HTMLInputElement}
 */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @typedef {Node | string} Part */

/**
 * A node, or with two ids a link, which a click selects.
 * @param {...string} ids
 * @returns {HTMLElement}
 */
export function selectable(...ids) {
  return html(
    "button",
    { type: "button", class: "id", "data-select": JSON.stringify(ids) },
    ...spelled(ids),
  );
}

/**
 * @param {string[]} ids
 * @returns {Part[]}
 */
export function spelled(ids) {
  return joined(
    ids.map((id) => html("bdi", {}, id)),
    " – ",
  );
}

/**
 * @param {Part[]} parts
 * @param {string} between
 * @returns {Part[]}
 */
export function joined(parts, between) {
  return parts.flatMap((part, at) => (at ? [between, part] : [part]));
}

/**
 * The first `limit` of `total` nodes or links.
 * @param {(string | string[])[]} items
 * @param {number} total
 * @param {number} limit
 * @returns {Part[]}
 */
export function names(items, total, limit) {
  const shown = items.slice(0, limit).map((item) => selectable(...[item].flat()));
  return [
    ...joined(shown, ", "),
    total > shown.length ? ` and ${number(total - shown.length)} more` : "",
  ];
}

/**
 * Replaces an element's children if they differ, and keeps the keyboard's focus on the same button.
 * @param {Element} parent
 * @param {Node[]} children
 * @returns {void}
 */
export function replace(parent, children) {
  const old = parent.childNodes;
  const isSame =
    old.length === children.length && children.every((child, at) => child.isEqualNode(old[at]));
  if (isSame) return;
  const active = document.activeElement;
  const focused = active !== parent && parent.contains(active) ? active : null;
  parent.replaceChildren(...children);
  const buttons = focused ? [...parent.querySelectorAll("button")] : [];
  const same = buttons.find((button) => button.isEqualNode(focused));
  (same ?? buttons[0])?.focus({ preventScroll: true });
}

/**
 * Calls `act` with the JSON in the attribute of a button that was clicked.
 * @template T
 * @param {string} attribute
 * @param {(value: T) => void} act
 * @returns {void}
 */
export function onClick(attribute, act) {
  document.addEventListener("click", ({ target }) => {
    const value =
      target instanceof Element && target.closest(`[${attribute}]`)?.getAttribute(attribute);
    if (value) act(JSON.parse(value));
  });
}

/**
 * @param {string} id
 * @param {() => void} act
 * @returns {void}
 */
export function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

/**
 * The time of day, with the date if it is not today's.
 * @param {string} time
 * @returns {HTMLElement}
 */
export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday
    ? ""
    : `${date.toLocaleDateString("en", { month: "short", day: "numeric" })} `;
  return html(
    "time",
    { datetime: time },
    day + date.toLocaleTimeString("en", { hourCycle: "h23" }),
  );
}

/**
 * Leaves the same text alone, so that a screen reader does not say it again.
 * @param {Element} element
 * @param {string} text
 * @returns {void}
 */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {number} value
 * @returns {string}
 */
export function number(value) {
  return value.toLocaleString("en", { maximumFractionDigits: 2 });
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string}
 */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
