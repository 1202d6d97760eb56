// The drawing: the graph itself when it is small, its largest blocks when it is not.

import { byId, counted, html, number, svg } from "./dom.js";
import { fitted, layout } from "./layout.js";

/** @typedef {import("./api.js").Overview} Overview @typedef {import("./layout.js").Place} Place */

/** A link that has gone is drawn for this long, and keeps the picture from jumping. */
const LOST_MILLISECONDS = 120_000;
/** Up to this many nodes, all have their names shown. */
const NAMED_NODES = 40;

/** @type {Overview | null} */
let shown = null;
/** @type {Place[]} */
let places = [];
/** @type {Map<string, {a: number, b: number, lostAt: number | null}>} */
const links = new Map();
/** @type {{ends: string[], points: string[]}} */
let traced = { ends: [], points: [] };

/** After a restart the nodes may have other numbers. @returns {void} */
export function forgetNetwork() {
  places = [];
  links.clear();
}

/** @param {Overview} overview @returns {void} */
export function showNetwork(overview) {
  shown = overview;
  if (overview.kind === "graph") remember(overview);
  draw();
}

/** Rings the nodes of a search and the articulation points between them. @param {string[]} ends @param {string[]} points @returns {void} */
export function trace(ends, points) {
  traced = { ends, points };
  draw();
}

/** @param {import("./api.js").Graph} graph @returns {void} */
function remember(graph) {
  const news = graph.links.filter(({ a, b }) => !links.has(`${a} ${b}`)).length;
  for (const [key, link] of links) {
    link.lostAt ??= Date.now();
    if (Date.now() - link.lostAt > LOST_MILLISECONDS) links.delete(key);
  }
  for (const { a, b } of graph.links) links.set(`${a} ${b}`, { a, b, lostAt: null });
  if (!news && places.length === graph.nodes.length) return;
  const neighbours = graph.nodes.map(() => /** @type {number[]} */ ([]));
  for (const { a, b } of links.values()) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  places = layout(neighbours, news > links.size / 5 ? [] : places);
  byId("known").replaceChildren(...graph.nodes.map(({ id }) => html("option", { value: id })));
}

/** @returns {void} */
export function draw() {
  if (!shown) return;
  const canvas = byId("network");
  const { width, height } = canvas.getBoundingClientRect();
  const [shapes, caption] = shown.kind === "graph" ? graphShapes(shown, width, height) : blockShapes(shown.blocks, width, height);
  canvas.replaceChildren(...shapes);
  byId("network-caption").textContent = caption;
  byId("key-lost").hidden = shown.kind !== "graph";
}

/** @param {Place} from @param {Place} to @param {string} kind @returns {SVGElement} */
function line(from, to, kind) {
  return svg("line", { class: kind, x1: from.x, y1: from.y, x2: to.x, y2: to.y });
}

/** @param {string} id @param {Place} at @param {number} width @returns {SVGElement} */
function label(id, { x, y }, width) {
  const text = id.length > 24 ? `${id.slice(0, 23)}…` : id;
  return svg("text", { x: Math.max(3.5 * text.length, Math.min(x, width - 3.5 * text.length)), y: y - 13 }, text);
}

/** @param {import("./api.js").Graph} graph @param {number} width @param {number} height @returns {[SVGElement[], string]} */
function graphShapes(graph, width, height) {
  const at = fitted(places, width, height);
  const size = Math.max(2, Math.min(6, Math.sqrt((width * height) / graph.nodes.length) / 16));
  const lost = [...links.values()].filter(({ lostAt }) => lostAt !== null);
  const nodes = graph.nodes.map(({ id, articulation_point: point }, node) => {
    const [{ x, y }, half] = [at[node], point ? size + 1 : size];
    const place = { x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: point ? 0 : half };
    return svg("rect", { class: point ? "node point" : "node", "data-id": id, ...place }, svg("title", {}, id));
  });
  const marks = graph.nodes.flatMap(({ id }, node) => [
    ...(traced.ends.includes(id) || traced.points.includes(id) ? [svg("circle", { class: "halo", cx: at[node].x, cy: at[node].y, r: size + 6 })] : []),
    ...(traced.ends.includes(id) || graph.nodes.length <= NAMED_NODES ? [label(id, at[node], width)] : []),
  ]);
  const lines = [...lost.map(({ a, b }) => line(at[a], at[b], "lost")), ...graph.links.map(({ a, b, bridge }) => line(at[a], at[b], bridge ? "bridge" : ""))];
  return [[...lines, ...nodes, ...marks], `${counted(graph.nodes.length, "node")} and ${counted(graph.links.length, "link")}. Blue links have a way around them.`];
}

/** The largest block stands in the middle. @param {import("./api.js").Block[]} blocks @param {number} width @param {number} height @returns {[SVGElement[], string]} */
function blockShapes(blocks, width, height) {
  if (!blocks.length) return [[], "Too large to draw whole, and it has no cycle: every link is a bridge."];
  const unit = Math.min(width, height) / 520;
  // Blocks of one component stand side by side.
  const ring = [...blocks.keys()].slice(1).sort((a, b) => (blocks[a].core ?? a) - (blocks[b].core ?? b));
  const at = blocks.map((_, block) => {
    const angle = (2 * Math.PI * ring.indexOf(block)) / ring.length;
    return block ? { x: width / 2 + Math.sin(angle) * (width / 2 - 50 * unit), y: height / 2 - Math.cos(angle) * (height / 2 - 44 * unit) } : { x: width / 2, y: height / 2 };
  });
  const ways = blocks.flatMap(({ core, bridges }, block) => {
    if (core === null) return [];
    const [x, y] = [0.65 * at[block].x + 0.35 * at[core].x, 0.65 * at[block].y + 0.35 * at[core].y];
    return [line(at[block], at[core], bridges ? "bridge" : "shared"), svg("rect", { class: "node point", x: x - 4, y: y - 4, width: 8, height: 8 })];
  });
  const circles = blocks.flatMap(({ size, id, core, bridges, articulation_points: points }, block) => {
    const between = points === null ? "thousands of single points" : `${counted(points, "articulation point")} and ${counted(bridges ?? 0, "bridge")}`;
    const title = `A block of ${number(size)} nodes, among them ${id}${core === null ? "" : `; ${between} from the largest of its component`}`;
    const radius = unit * (16 + (block ? 24 : 60) * Math.sqrt(size / blocks[Math.min(block, 1)].size));
    const { x, y } = at[block];
    return [
      svg("circle", { class: "block", "data-id": id, cx: x, cy: y, r: Math.min(radius, block ? (600 * unit) / ring.length : radius) }, svg("title", {}, title)),
      svg("text", { class: "inside", x, y: y + 4 }, number(size)),
    ];
  });
  return [[...ways, ...circles], "Too large to draw whole. These are its largest blocks, each tied to the largest of its component by the single points between them."];
}
