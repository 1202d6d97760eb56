// The selected node or link: what its loss would cut off, and what it depends on.

import { choice, choose, select } from "./address.js";
import { explain, get, whatIf } from "./api.js";
import {
  byId,
  counted,
  field,
  html,
  joined,
  names,
  number,
  onClick,
  onSubmit,
  replace,
  selectable,
  spelled,
} from "./dom.js";
import { marks, pathToRoot, sceneIsReady } from "./scene.js";
import { describeLoss } from "./trial.js";
import { repaint, reveal } from "./view.js";

/** @typedef {import("./api.js").Link} Link */

const SHOWN_NAMES = 50;

/**
 * @param {import("./api.js").NodeFacts} node
 * @returns {HTMLElement}
 */
function describeNode({ down, root, weight, supplied, component_size: size }) {
  let state = `In a component of ${counted(size, "node")}`;
  if (down) state = "Down";
  else if (supplied === false) state = "Without supply";
  else if (root) state = "A root";
  else if (supplied) state = "Supplied";
  return html(
    "p",
    { class: down || supplied === false ? "out" : "" },
    `${state}${weight ? `, weight ${number(weight)}` : ""}.`,
  );
}

/**
 * @param {Link[]} bridges
 * @param {string[]} nodes
 * @param {number} total
 * @param {string} harm
 * @returns {HTMLElement[]}
 */
function describeSinglePoints(bridges, nodes, total, harm) {
  if (!total) return [html("p", { class: "good" }, `No single failure ${harm}.`)];
  const subject = total > 1 ? `Any of ${number(total)} failures` : "One failure";
  return [
    html("p", { class: "risk" }, `${subject} ${harm}:`),
    html("p", { class: "names" }, ...names([...bridges, ...nodes], total, SHOWN_NAMES)),
  ];
}

/**
 * @param {string[]} ends of the selection
 * @param {string[]} path
 * @returns {Promise<HTMLElement[]>}
 */
async function describeSupply(ends, path) {
  const stops = path.map((id) => selectable(id));
  const label = html("span", { class: "quiet" }, "Path to a root: ");
  const hops =
    path.length > 1 ? [html("p", { class: "names" }, label, ...joined(stops, " › "))] : [];
  /** @type {(import("./api.js").SupplyPath & {id: string})[]} */
  const answers = await Promise.all(
    ends.map(async (id) => ({ ...(await get("supply", { id, limit: String(SHOWN_NAMES) })), id })),
  );
  // The end of a link that is nearer to a root depends on less.
  answers.sort((a, b) => a.total_nodes + a.total_bridges - b.total_nodes - b.total_bridges);
  const nearer = answers[0];
  if (!nearer.supplied) return [];
  const total = nearer.total_bridges + nearer.total_nodes;
  const harm = `cuts ${nearer.id} off from the roots`;
  return [...hops, ...describeSinglePoints(nearer.bridges, nearer.nodes, total, harm)];
}

/**
 * @param {string[]} ids
 * @param {boolean} hasRoots
 * @returns {Promise<HTMLElement[]>}
 */
async function describe(ids, hasRoots) {
  /** @type {import("./api.js").NodeFacts | null} */
  const node = ids.length === 1 ? await get("node", { id: ids[0] }) : null;
  if (node?.down) return [describeNode(node)];
  const loss = await whatIf(node ? { fail_nodes: ids } : { fail_links: [ids] });
  await sceneIsReady();
  marks.atRisk = new Set(loss.nodes);
  marks.path = pathToRoot(ids);
  const supply = hasRoots && !node?.root ? await describeSupply(ids, marks.path) : [];
  return [...(node ? [describeNode(node)] : []), ...describeLoss("Its loss", loss), ...supply];
}

/**
 * @param {string} a
 * @param {string} b
 * @returns {Promise<HTMLElement[]>}
 */
async function describePair(a, b) {
  /** @type {import("./api.js").Pair} */
  const pair = await get("pair", { a, b, limit: String(SHOWN_NAMES) });
  if (!pair.connected) {
    return [html("p", { class: "out" }, "No path joins it to ", selectable(b), ".")];
  }
  return describeSinglePoints(
    pair.bridges,
    pair.articulation_points,
    pair.total_bridges + pair.total_articulation_points,
    `parts it from ${b}`,
  );
}

/**
 * @param {unknown} error
 * @returns {HTMLElement[]}
 */
function describeError(error) {
  return [html("p", { class: "out" }, `${explain(error)}.`)];
}

let revealed = "[]";

/**
 * @param {import("./api.js").Status} status
 * @returns {Promise<void>}
 */
export async function refreshSelection({ supply }) {
  const { select: ids, to } = choice();
  const atRisk = marks.atRisk;
  const isNew = revealed !== JSON.stringify(ids);
  revealed = JSON.stringify(ids);
  const facts = ids.length ? await describe(ids, Boolean(supply)).catch(describeError) : [];
  if (marks.atRisk === atRisk) {
    marks.atRisk = new Set();
    marks.path = [];
  }
  marks.selected = ids;
  if (ids.length) {
    replace(byId("selected"), [html("h3", {}, ...spelled(ids)), ...facts]);
  } else {
    const hint =
      "Click any node or link, in a list or in the drawing, to see what its loss would cut off.";
    replace(byId("selected"), [html("p", { class: "quiet" }, hint)]);
  }
  byId("take-down").hidden = !ids.length;
  byId("unselect").hidden = !ids.length;
  byId("trace").hidden = ids.length !== 1;
  const isTraced = ids.length === 1 && to.length > 0;
  replace(byId("traced"), isTraced ? await describePair(ids[0], to[0]).catch(describeError) : []);
  if (isNew) reveal();
  repaint();
}

/**
 * Offers the ids that start with what has been typed.
 * @param {HTMLInputElement} input
 * @returns {Promise<void>}
 */
async function complete(input) {
  const prefix = input.value;
  /** @type {import("./api.js").Listing<string>} */
  const { items } = prefix ? await get("search", { prefix, limit: "20" }) : { total: 0, items: [] };
  const options = items.map((id) => html("option", { value: id }));
  if (input.value === prefix) replace(byId("found"), options);
}

/**
 * The id as typed if there is one, and otherwise the first with that prefix.
 * @param {string} prefix
 * @returns {Promise<string>}
 */
async function resolve(prefix) {
  /** @type {import("./api.js").Listing<string>} */
  const { items } = await get("search", { prefix, limit: "1000" }).catch(() => ({
    total: 0,
    items: [],
  }));
  return items.includes(prefix) ? prefix : (items[0] ?? prefix);
}

/** @returns {void} */
export function startSelection() {
  for (const input of [field("find"), field("trace-to")]) {
    let timer = 0;
    input.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(() => complete(input).catch(() => replace(byId("found"), [])), 150);
    });
  }
  onSubmit("search", async () => select([await resolve(field("find").value)]));
  onSubmit("trace", async () => choose({ to: [await resolve(field("trace-to").value)] }));
  byId("unselect").addEventListener("click", () => select([]));
  onClick("data-select", (/** @type {string[]} */ ids) => {
    select(ids);
    byId("search").scrollIntoView({ block: "nearest" });
  });
}
