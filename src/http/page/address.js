// What the user has chosen. It lives in the address after the #, so that a link shares it and Back
// undoes it.

/**
 * @typedef {object} Choice
 * @property {string[]} select A node, the two ends of a link, or nothing.
 * @property {string[]} to The node to which the selected one is traced, or nothing.
 * @property {string[]} down The nodes that the what-if takes down.
 * @property {string[]} cut The links that it takes down, two ends for each.
 * @property {string[]} add The links that it adds.
 */

/** @returns {Choice} */
export function choice() {
  const given = new URLSearchParams(location.hash.slice(1));
  return {
    select: given.getAll("select").slice(0, 2),
    to: given.getAll("to"),
    down: given.getAll("down"),
    cut: given.getAll("cut"),
    add: given.getAll("add"),
  };
}

/**
 * @param {Partial<Choice>} change
 * @returns {void}
 */
export function choose(change) {
  const pairs = Object.entries({ ...choice(), ...change }).flatMap(([name, ids]) =>
    ids.map((id) => [name, id]),
  );
  history.pushState(null, "", `#${new URLSearchParams(pairs)}`);
}

/**
 * @param {string[]} ids
 * @returns {void}
 */
export function select(ids) {
  choose({ select: ids, to: [] });
}

/**
 * @param {string[]} ends
 * @returns {string[][]}
 */
export function links(ends) {
  return ends.flatMap((end, at) => (at % 2 ? [[ends[at - 1], end]] : []));
}
