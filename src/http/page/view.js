// The window on the scene: zoom, pan, and picking by a click.

import { choice, select } from "./address.js";
import { byId, counted, number, say } from "./dom.js";
import { paint } from "./paint.js";
import { marks, refreshScene, scene } from "./scene.js";

const canvas = /** @type {HTMLCanvasElement} */ (byId("network"));
/** The space around a fitted picture, in pixels. */
const MARGIN = 26;
/** The reach of a click, in pixels. */
const REACH = 9;
/** The longest link of a fitted picture, in pixels. */
const MAX_FITTED_SCALE = 90;
/** Below this many pixels for a link, a selection is zoomed in on. */
const READABLE_SCALE = 16;

/**
 * The point in the middle, and the pixels of a unit. Null shows everything.
 * @type {{x: number, y: number, scale: number} | null}
 */
let camera = null;
let repaintIsDue = false;
let revealIsDue = false;
let pickedHere = false;

/**
 * @param {Float64Array} axis
 * @param {number[]} nodes
 * @returns {[number, number]} the lowest and the highest place
 */
function extent(axis, nodes) {
  const low = nodes.reduce((least, node) => Math.min(least, axis[node]), Infinity);
  const high = nodes.reduce((most, node) => Math.max(most, axis[node]), -Infinity);
  return [low, high];
}

/**
 * @param {number[]} nodes
 * @returns {{x: number, y: number, scale: number}} the camera that shows them all
 */
function fitting(nodes) {
  const [left, right] = extent(scene.x, nodes);
  const [top, bottom] = extent(scene.y, nodes);
  const scale = Math.min(
    (canvas.clientWidth - 2 * MARGIN) / (right - left),
    (canvas.clientHeight - 2 * MARGIN) / (bottom - top),
    MAX_FITTED_SCALE,
  );
  return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
}

/** @returns {{x: number, y: number, scale: number}} */
function currentCamera() {
  return camera ?? fitting([...scene.x.keys()]);
}

/** @returns {import("./paint.js").Screen} */
export function screen() {
  const { x, y, scale } = currentCamera();
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  return {
    x: scene.x.map((value) => (value - x) * scale + width / 2),
    y: scene.y.map((value) => (value - y) * scale + height / 2),
    scale,
    width,
    height,
  };
}

/** @returns {void} */
export function repaint() {
  if (repaintIsDue) return;
  repaintIsDue = true;
  requestAnimationFrame(() => {
    repaintIsDue = false;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen?.scale(devicePixelRatio, devicePixelRatio);
    if (pen && canvas.width && scene.nodes.length) paint(pen, screen());
  });
}

/**
 * Brings the selection and what it would cut off into view, unless it was picked in the drawing.
 * @returns {void}
 */
export function reveal() {
  const nodes = [...marks.selected, ...marks.atRisk].flatMap((id) => scene.index.get(id) ?? []);
  revealIsDue = !pickedHere && marks.selected.some((id) => !scene.index.has(id));
  if (nodes.length && !pickedHere) {
    const near = fitting(nodes);
    const isReadable = fitting([...scene.x.keys()]).scale >= READABLE_SCALE;
    const scale = Math.min(0.8 * near.scale, 4 * READABLE_SCALE);
    camera = isReadable ? null : { ...near, scale };
  }
  pickedHere = false;
}

/**
 * @param {import("./api.js").Status} status
 * @returns {Promise<void>}
 */
export async function refreshView(status) {
  if (!scene.nodes.length) say(byId("network-caption"), "Laying out the network…");
  const isNew = await refreshScene(choice().select);
  if (isNew) camera = null;
  if (isNew || revealIsDue) reveal();
  const { whole, nodes, links } = scene;
  const sentences = whole
    ? [
        `${counted(nodes.length, "node")} and ${counted(links.length, "link")}.`,
        "Drag to pan, and scroll to zoom.",
      ]
    : [
        `${number(nodes.length)} of ${counted(status.nodes, "node")}:`,
        "those around the worst risks and your selections.",
        "Select a node to add its neighbours.",
      ];
  say(byId("network-caption"), sentences.join(" "));
  repaint();
}

/**
 * Moves the picture by some pixels.
 * @param {number} right
 * @param {number} down
 * @returns {void}
 */
function pan(right, down) {
  const { x, y, scale } = currentCamera();
  camera = { x: x - right / scale, y: y - down / scale, scale };
  repaint();
}

/**
 * The point at these pixels from the middle stays where it is.
 * @param {number} factor
 * @param {number} [right]
 * @param {number} [down]
 * @returns {void}
 */
function zoom(factor, right = 0, down = 0) {
  pan(-right, -down);
  const now = currentCamera();
  camera = { ...now, scale: Math.max(0.01, Math.min(400, now.scale * factor)) };
  pan(right, down);
}

/** @returns {void} */
function showAll() {
  camera = null;
  repaint();
}

/**
 * @param {number} left
 * @param {number} top
 * @returns {string[]} the node there, or else the link, or nothing
 */
function pick(left, top) {
  const { x, y, scale } = screen();
  /** @type {(a: number, b: number) => number} */
  const distance = (a, b) => {
    const dx = x[b] - x[a];
    const dy = y[b] - y[a];
    const along = Math.max(
      0,
      Math.min(1, ((left - x[a]) * dx + (top - y[a]) * dy) / (dx * dx + dy * dy || 1)),
    );
    return Math.hypot(x[a] + along * dx - left, y[a] + along * dy - top);
  };
  /**
   * @type {(items: {a: number, b: number}[], reach: number) => {a: number, b: number} | undefined}
   */
  const nearest = (items, reach) =>
    items
      .filter(({ a, b }) => distance(a, b) < reach)
      .sort((p, q) => distance(p.a, p.b) - distance(q.a, q.b))[0];
  const points = [...x.keys()].map((a) => ({ a, b: a }));
  const found = nearest(points, Math.min(REACH, 3 + scale / 6)) ?? nearest(scene.links, REACH);
  return found ? [...new Set([found.a, found.b])].map((node) => scene.nodes[node].id) : [];
}

/** @returns {void} */
export function startView() {
  let dragged = 0;
  canvas.addEventListener("pointerdown", (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", ({ buttons, movementX, movementY, offsetX, offsetY }) => {
    if (!buttons) {
      canvas.title = scene.nodes.length ? pick(offsetX, offsetY).join(" – ") : "";
      return;
    }
    dragged += Math.hypot(movementX, movementY);
    if (dragged > 4) pan(movementX, movementY);
  });
  canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    if (dragged > 4) return;
    pickedHere = true;
    select(pick(offsetX, offsetY));
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      zoom(
        event.deltaY < 0 ? 1.2 : 1 / 1.2,
        event.offsetX - canvas.clientWidth / 2,
        event.offsetY - canvas.clientHeight / 2,
      );
    },
    { passive: false },
  );

  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
    "+": () => zoom(1.6),
    "=": () => zoom(1.6),
    "-": () => zoom(1 / 1.6),
    0: showAll,
  };
  canvas.addEventListener("keydown", (event) => {
    const act = event.ctrlKey || event.metaKey || event.altKey ? undefined : keys[event.key];
    if (act) event.preventDefault();
    act?.();
  });
  byId("zoom-in").addEventListener("click", () => zoom(1.6));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  byId("zoom-fit").addEventListener("click", showAll);
  new ResizeObserver(repaint).observe(canvas);
}
