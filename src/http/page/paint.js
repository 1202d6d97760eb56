// Paints the scene on the canvas.

import { byId, html } from "./dom.js";
import { marks, scene, search } from "./scene.js";

/**
 * @typedef {{x: Float64Array, y: Float64Array, scale: number, width: number, height: number}}
 *   Screen the nodes' places in pixels, and the pixels of a unit
 */
/**
 * @typedef {CanvasRenderingContext2D} Pen
 * @typedef {Record<string, string>} Colours
 */

const MAX_LABELS = 150;
const MAX_LABEL_LENGTH = 26;
/** The grid in which labels claim their room, in pixels. */
const CELL = 6;

/**
 * The style sheet's colours, as they come out in the present theme.
 * @returns {Colours}
 */
function readColours() {
  const probe = byId("frame").appendChild(html("span", {}));
  /** @type {Colours} */
  const colours = {};
  for (const name of ["card", "text", "quiet", "plain", "accent", "out", "risk-line", "trial"]) {
    probe.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(probe).color;
  }
  probe.remove();
  return colours;
}

/**
 * @param {string[]} ids
 * @returns {number[]} those that are drawn
 */
function nodesOf(ids) {
  return ids.flatMap((id) => scene.index.get(id) ?? []);
}

/**
 * @param {string[][]} links
 * @returns {{a: number, b: number}[]}
 */
function linksOf(links) {
  return links.map(nodesOf).flatMap(([a, b]) => (b === undefined ? [] : [{ a, b }]));
}

/**
 * @param {Pen} pen
 * @param {Screen} screen
 * @param {Colours} colours
 * @param {(node: number) => string | null} marked
 * @returns {void}
 */
function paintLinks(pen, { x, y, scale, width, height }, colours, marked) {
  const thin = Math.max(0.6, Math.min(1.5, scale / 14));
  /**
   * @type {(links: {a: number, b: number}[], colour: string, thickness: number, dash?: number[]) =>
   *   void}
   */
  const stroke = (links, colour, thickness, dash = []) => {
    Object.assign(pen, { strokeStyle: colours[colour], lineWidth: thickness });
    pen.setLineDash(dash);
    // One long path takes far longer to paint than many short ones.
    for (const { a, b } of links) {
      if (Math.max(x[a], x[b]) < 0 || Math.min(x[a], x[b]) > width) continue;
      if (Math.max(y[a], y[b]) < 0 || Math.min(y[a], y[b]) > height) continue;
      pen.beginPath();
      pen.moveTo(x[a], y[a]);
      pen.lineTo(x[b], y[b]);
      pen.stroke();
    }
    pen.setLineDash([]);
  };
  /** @type {(link: import("./api.js").DrawnLink) => string} */
  const colourOf = ({ a, b, bridge }) =>
    (marked(a) === marked(b) && marked(a)) || (bridge ? "risk-line" : "plain");
  const live = scene.links.filter(({ idle }) => !idle);
  pen.globalAlpha = 0.3;
  const hops = marks.path.slice(1).map((id, at) => [marks.path[at], id]);
  stroke(linksOf(hops), "accent", 8);
  pen.globalAlpha = 1;
  for (const colour of ["plain", "risk-line", "trial", "out"]) {
    const links = live.filter((link) => colourOf(link) === colour);
    pen.globalAlpha =
      colour === "plain" ? Math.min(1, (2 * x.length) / links.length) * (scene.whole ? 1 : 0.5) : 1;
    const single = links.filter(({ wide }) => !wide);
    const multiple = links.filter(({ wide }) => wide);
    stroke(single, colour, colour === "plain" ? thin : 1.3 * thin);
    stroke(multiple, colour, 3.4 * thin);
  }
  const wideLinks = live.filter(({ wide }) => wide);
  stroke(wideLinks, "card", 1.1 * thin);
  stroke(linksOf([marks.selected]), "text", 4);
  stroke(linksOf(marks.cut), "card", 5);
  stroke(linksOf(marks.cut), "trial", 3, [2, 4]);
  stroke(linksOf(marks.added), "trial", 2.5, [9, 4]);
  stroke([...scene.links.filter(({ idle }) => idle), ...linksOf(marks.failed)], "out", 2.5, [3, 3]);
}

/**
 * @param {Pen} pen
 * @param {Screen} screen
 * @param {Colours} colours
 * @param {(node: number) => string | null} marked
 * @param {number[]} visible the least important first
 * @returns {void}
 */
function paintNodes(pen, { x, y, scale }, colours, marked, visible) {
  const size = Math.max(0.8, Math.min(5, scale / 7));
  const takenDown = new Set(marks.down);
  /** @type {(node: number, colour: string, radius: number, thickness: number) => void} */
  const ring = (node, colour, radius, thickness) => {
    Object.assign(pen, { strokeStyle: colours[colour], lineWidth: thickness });
    pen.beginPath();
    pen.arc(x[node], y[node], radius, 0, 2 * Math.PI);
    pen.stroke();
  };
  for (const node of visible) {
    const { id, articulation_point: point, root, down, more } = scene.nodes[node];
    const mark = marked(node);
    const left = x[node];
    const top = y[node];
    const radius = mark ? Math.max(2.5, size + 0.5) : size;
    pen.fillStyle = colours[mark ?? (root ? "accent" : point ? "risk-line" : "plain")];
    pen.beginPath();
    if (down || takenDown.has(id)) {
      Object.assign(pen, { strokeStyle: colours[down ? "out" : "trial"], lineWidth: 3.5 });
      for (const side of [-7, 7]) {
        pen.moveTo(left - 7, top - side);
        pen.lineTo(left + 7, top + side);
      }
      pen.stroke();
      continue;
    }
    if (root) {
      const reach = 3 + 1.4 * size;
      pen.lineTo(left + reach, top);
      pen.lineTo(left, top + reach);
      pen.lineTo(left - reach, top);
      pen.lineTo(left, top - reach);
    } else if (point || radius < 1.5) {
      pen.rect(left - radius, top - radius, 2 * radius, 2 * radius);
    } else {
      pen.arc(left, top, radius, 0, 2 * Math.PI);
    }
    pen.fill();
    if (more && size > 2) ring(node, "plain", size + 2.5, 0.7);
  }
  for (const node of nodesOf(marks.selected)) ring(node, "text", size + 6, 2);
}

/**
 * Names the nodes that have room, the most important first.
 * @param {Pen} pen
 * @param {Screen} screen
 * @param {Colours} colours
 * @param {number[]} visible
 * @param {(node: number) => number} importance
 * @returns {void}
 */
function paintLabels(pen, { x, y, scale, width, height }, colours, visible, importance) {
  const columns = Math.ceil(width / CELL) + 1;
  const FREE = 0;
  const NODE = 1;
  const LABEL = 2;
  const taken = new Uint8Array(columns * (Math.ceil(height / CELL) + 1));
  for (const node of visible) {
    taken[Math.floor(y[node] / CELL) * columns + Math.floor(x[node] / CELL)] = NODE;
  }
  Object.assign(pen, {
    font: "12px system-ui, sans-serif",
    textBaseline: "top",
    strokeStyle: colours.card,
    lineWidth: 3,
    lineJoin: "round",
  });
  let labels = 0;
  for (const node of visible.slice(-10 * MAX_LABELS).reverse()) {
    const { id } = scene.nodes[node];
    const rank = importance(node);
    if (labels === MAX_LABELS || (rank < 2 && scale < 30 && visible.length > MAX_LABELS)) break;
    const text = id.length > MAX_LABEL_LENGTH ? `${id.slice(0, MAX_LABEL_LENGTH - 1)}…` : id;
    const length = pen.measureText(text).width;
    const places = [
      [x[node] + 10, y[node] - 6],
      [x[node] - 10 - length, y[node] - 6],
      [x[node] - length / 2, y[node] - 22],
      [x[node] - length / 2, y[node] + 10],
    ];
    for (const [left, top] of places) {
      if (left < 0 || top < 0 || left + length > width || top + 12 > height) continue;
      const cells = [];
      for (let row = Math.floor(top / CELL); row <= (top + 12) / CELL; row++) {
        for (let column = Math.floor(left / CELL); column <= (left + length) / CELL; column++) {
          cells.push(row * columns + column);
        }
      }
      if (cells.some((cell) => taken[cell] > (rank >= 3 ? NODE : FREE))) continue;
      for (const cell of cells) taken[cell] = LABEL;
      pen.fillStyle = colours[rank >= 2 ? "text" : "quiet"];
      pen.strokeText(text, left, top);
      pen.fillText(text, left, top);
      labels++;
      break;
    }
  }
}

/**
 * @param {Pen} pen
 * @param {Screen} screen
 * @returns {void}
 */
export function paint(pen, screen) {
  const { x, y, width, height } = screen;
  const colours = readColours();
  const cutOff = search(marks.out);
  const trying = marks.down.length + marks.cut.length + marks.added.length > 0;
  const wouldLose = trying ? marks.tried : marks.atRisk;
  const tones = scene.nodes.map(({ id, stranded, down }, node) => {
    if (stranded || down || cutOff.has(node)) return "out";
    return wouldLose.has(id) ? "trial" : null;
  });
  const named = new Set(
    nodesOf([marks.selected, marks.down, marks.cut, marks.added, marks.failed].flat(2)),
  );
  const fewRoots = scene.nodes.filter(({ root }) => root).length <= 10;
  /** @type {(node: number) => number} */
  const tier = (node) => {
    const { id, root, down } = scene.nodes[node];
    if (named.has(node) || down) return 4;
    if ((root && fewRoots) || marks.worst.includes(id)) return 3;
    return tones[node] ? 2 : 0;
  };
  // Within a tier, a node with more neighbours ranks higher.
  const ranks = scene.neighbours.map((others, node) => tier(node) + 1 - 1 / (1 + others.length));
  const visible = [...x.keys()]
    .filter((node) => x[node] >= 0 && x[node] <= width && y[node] >= 0 && y[node] <= height)
    .sort((a, b) => ranks[a] - ranks[b]);
  paintLinks(pen, screen, colours, (node) => tones[node]);
  paintNodes(pen, screen, colours, (node) => tones[node], visible);
  paintLabels(pen, screen, colours, visible, (node) => ranks[node]);
}
