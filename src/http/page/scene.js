// What is drawn: the nodes with their places, the links, and what the panels have marked among
// them.

import { get, Problem } from "./api.js";
import { layout, runInSlices, settle } from "./layout.js";

/** @typedef {import("./api.js").Drawing} Drawing */
/**
 * @typedef {Drawing & {x: Float64Array, y: Float64Array, index: Map<string, number>,
 *   neighbours: number[][]}} Scene
 */

/** The most nodes whose surroundings can be asked for at once. */
const MAX_EXPANDED = 40;
/**
 * With more new nodes than this share, all are laid out again. Otherwise the old ones stay where
 * they are.
 */
const NEW_SHARE = 0.2;

/** @type {Scene} */
export let scene = {
  whole: true,
  nodes: [],
  links: [],
  x: new Float64Array(),
  y: new Float64Array(),
  index: new Map(),
  neighbours: [],
};

export const marks = {
  /** One node of each piece that is cut off now. @type {string[]} */
  out: [],
  /** The links whose failure cut those pieces off. @type {string[][]} */
  failed: [],
  /** The nodes of the first few risks that are listed. @type {string[]} */
  worst: [],
  /** @type {string[]} */
  selected: [],
  /** What the loss of the selection would cut off. @type {Set<string>} */
  atRisk: new Set(),
  /** From the selection to a root. @type {string[]} */
  path: [],
  /** What the what-if takes down. @type {string[]} */
  down: [],
  /** @type {string[][]} */
  cut: [],
  /** @type {string[][]} */
  added: [],
  /** What the what-if cuts off. @type {Set<string>} */
  tried: new Set(),
};

/**
 * In a graph too large to draw whole, the nodes that have been selected, the latest first.
 * @type {string[]}
 */
let expanded = [];
/** @type {(value?: unknown) => void} */
let announceReady = () => {};
const ready = new Promise((resolve) => (announceReady = resolve));

/**
 * Waits for the first drawing, but not for long.
 * @returns {Promise<unknown>}
 */
export function sceneIsReady() {
  return Promise.race([ready, new Promise((resolve) => setTimeout(resolve, 3000))]);
}

/**
 * @param {string[]} selected
 * @returns {Promise<Drawing>}
 */
async function fetchDrawing(selected) {
  expanded = [...new Set([...selected, ...expanded])].slice(0, MAX_EXPANDED);
  const around = scene.whole && scene.nodes.length ? [] : [...marks.out.slice(0, 5), ...expanded];
  try {
    const query = around.map((id) => ["around", id]);
    return await get("drawing", query);
  } catch (error) {
    if (!(error instanceof Problem && error.status < 500)) throw error;
    expanded = [];
    return get("drawing");
  }
}

/**
 * @param {string[]} selected
 * @returns {Promise<boolean>} whether all places are new
 */
export async function refreshScene(selected) {
  const drawing = await fetchDrawing(selected);
  const index = new Map(drawing.nodes.map(({ id }, node) => [id, node]));
  /** @type {(links: {a?: number, b?: number}[]) => number[][]} */
  const adjacency = (links) => {
    const lists = drawing.nodes.map(() => /** @type {number[]} */ ([]));
    for (const { a, b } of links) {
      if (a === undefined || b === undefined) continue;
      lists[a].push(b);
      lists[b].push(a);
    }
    return lists;
  };
  // A piece that is cut off stays beside the link that failed.
  const failed = marks.failed.map(([a, b]) => ({ a: index.get(a), b: index.get(b) }));
  const ties = adjacency([...drawing.links, ...failed]);
  /** @type {(old: Float64Array) => Float64Array} */
  const kept = (old) =>
    Float64Array.from(drawing.nodes, ({ id }) => old[scene.index.get(id) ?? -1] ?? NaN);
  const x = kept(scene.x);
  const y = kept(scene.y);
  const isNew = x.filter(Number.isNaN).length > NEW_SHARE * x.length;
  await runInSlices(isNew ? layout(ties, x, y) : settle(ties, x, y));
  scene = {
    ...drawing,
    x,
    y,
    index,
    neighbours: adjacency(drawing.links.filter(({ idle }) => !idle)),
  };
  announceReady();
  return isNew;
}

/**
 * A search over the drawn links that work.
 * @param {string[]} ids
 * @returns {Map<number, number>} each node reached, nearest first, with the one before it
 */
export function search(ids) {
  const before = new Map(ids.flatMap((id) => scene.index.get(id) ?? []).map((node) => [node, -1]));
  for (const [node] of before) {
    for (const next of scene.neighbours[node]) if (!before.has(next)) before.set(next, node);
  }
  return before;
}

/**
 * A shortest path from one of `ids` to a root, if the drawing has one.
 * @param {string[]} ids
 * @returns {string[]}
 */
export function pathToRoot(ids) {
  const before = search(ids);
  const path = [];
  const root = [...before.keys()].find((node) => scene.nodes[node].root && !scene.nodes[node].down);
  for (let node = root ?? -1; node >= 0; node = before.get(node) ?? -1) {
    path.push(scene.nodes[node].id);
  }
  return path.reverse();
}
