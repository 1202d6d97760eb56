// Places for the nodes, such that distances in the plane follow distances in the graph; a link is
// about 1 long.
//
// The method is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman,
// 2018), in its sparse form: a node keeps its distance to its neighbours and to a few pivots. The
// cost is linear in the graph. The functions are generators, which `runInSlices` runs without
// freezing the page.

/**
 * @typedef {Generator<void, void>} Work
 * @typedef {Float64Array} Axis
 */

const MAX_PIVOTS = 200;
/** The pairs of a node and a pivot in one component. */
const MAX_TERMS = 600_000;
const ROUNDS = 30;
/**
 * Nodes that are nearer than this push each other away. In a large graph, so much would blur its
 * shape.
 */
const CLEARANCE = 0.62;
const LARGE_CLEARANCE = 0.22;
const LARGE = 1000;
const SLICE_MILLISECONDS = 12;

/**
 * @param {Work} work
 * @returns {Promise<void>}
 */
export async function runInSlices(work) {
  let start = performance.now();
  while (!work.next().done) {
    if (performance.now() - start < SLICE_MILLISECONDS) continue;
    await new Promise((resolve) => setTimeout(resolve));
    start = performance.now();
  }
}

/**
 * The same graph always gets the same picture.
 * @returns {() => number}
 */
function seededRandom() {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/**
 * Writes the hops from `source` where `hops` is -1.
 * @param {number[][]} neighbours
 * @param {number} source
 * @param {Int32Array} hops
 * @returns {number[]} the nodes reached
 */
function breadthFirst(neighbours, source, hops) {
  const queue = [source];
  hops[source] = 0;
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return queue;
}

/**
 * Moves `node` by a share of what would bring it to `distance` from `other`.
 * @param {Axis} x
 * @param {Axis} y
 * @param {number} node
 * @param {number} other
 * @param {number} distance
 * @param {number} share
 * @returns {void}
 */
function pull(x, y, node, other, distance, share) {
  const dx = x[node] - x[other];
  const dy = y[node] - y[other];
  const factor = share * (distance / (Math.sqrt(dx * dx + dy * dy) || 1) - 1);
  x[node] += factor * dx;
  y[node] += factor * dy;
}

/**
 * Lays out a connected graph.
 * @param {number[][]} neighbours
 * @param {Axis} x
 * @param {Axis} y
 * @param {() => number} random
 * @returns {Work}
 */
function* minimiseStress(neighbours, x, y, random) {
  const count = neighbours.length;
  /** @type {{node: number, hops: Int32Array, weight: number}[]} */
  const pivots = [];
  // Each pivot is the node farthest from those before it, and weighs as much as the nodes nearest
  // to it.
  const nearest = new Int32Array(count).fill(count);
  const owner = new Int32Array(count);
  let diameter = 1;
  let farthest = 0;
  while (pivots.length < Math.min(count, MAX_PIVOTS, MAX_TERMS / count)) {
    const hops = new Int32Array(count).fill(-1);
    const reached = breadthFirst(neighbours, farthest, hops);
    diameter = Math.max(diameter, hops[reached[reached.length - 1]]);
    pivots.push({ node: farthest, hops, weight: 0 });
    for (let other = 0; other < count; other++) {
      if (hops[other] >= nearest[other]) continue;
      nearest[other] = hops[other];
      owner[other] = pivots.length - 1;
    }
    farthest = nearest.reduce((far, distance, other) => (distance > nearest[far] ? other : far), 0);
    yield;
  }
  for (let node = 0; node < count; node++) {
    pivots[owner[node]].weight++;
    x[node] = random() * diameter;
    y[node] = random() * diameter;
  }
  for (let round = 0; round < ROUNDS; round++) {
    const step = diameter ** 2 * (0.03 / diameter ** 2) ** (round / (ROUNDS - 1));
    const order = pivots
      .map((pivot) => ({ pivot, rank: random() }))
      .sort((a, b) => a.rank - b.rank);
    for (const { pivot } of order) {
      for (let node = 0; node < count; node++) {
        const distance = pivot.hops[node];
        if (distance <= 1) continue;
        const squared = distance * distance;
        const weight = Math.min(pivot.weight, squared / 4 + 1);
        pull(x, y, node, pivot.node, distance, Math.min(0.5, (step * weight) / squared));
      }
      yield;
    }
    for (let pass = 0; pass < 3; pass++) {
      for (let node = 0; node < count; node++) {
        for (const other of neighbours[node]) pull(x, y, node, other, 1, Math.min(0.5, step));
      }
      yield;
    }
  }
}

/**
 * Moves the nodes of `moving` off their close neighbours in the plane.
 * @param {number[][]} neighbours
 * @param {Axis} x
 * @param {Axis} y
 * @param {number[]} moving
 * @returns {Work}
 */
function* spread(neighbours, x, y, moving) {
  const clearance = x.length > LARGE ? LARGE_CLEARANCE : CLEARANCE;
  /** @type {(node: number, right: number, down: number) => number} */
  const cell = (node, right, down) =>
    (Math.floor(x[node] / clearance) + right) * 65536 + Math.floor(y[node] / clearance) + down;
  for (let round = 0; round < ROUNDS; round++) {
    /** @type {Map<number, number[]>} */
    const cells = new Map();
    for (let node = 0; node < x.length; node++) {
      const members = cells.get(cell(node, 0, 0));
      if (members) members.push(node);
      else cells.set(cell(node, 0, 0), [node]);
    }
    for (const node of moving) {
      for (let near = 0; near < 9; near++) {
        const others = cells.get(cell(node, (near % 3) - 1, Math.floor(near / 3) - 1)) ?? [];
        // A sample of a crowded cell is enough.
        const first = round % Math.ceil((others.length + 1) / 12);
        const stride = Math.ceil(others.length / 12);
        for (let at = first; at < others.length; at += stride) {
          const other = others[at];
          const distance = Math.hypot(x[node] - x[other], y[node] - y[other]);
          if (distance < clearance) pull(x, y, node, other, clearance, 0.4);
        }
      }
      for (const other of neighbours[node]) {
        // The many neighbours of a hub need room around it.
        const slack = Math.max(1.2, clearance * 0.7 * Math.sqrt(neighbours[other].length));
        const distance = Math.hypot(x[node] - x[other], y[node] - y[other]);
        if (distance > slack) pull(x, y, node, other, slack, 0.1 / neighbours[node].length);
      }
      if (node % 256 === 0) yield;
    }
  }
}

/**
 * Turns a component so that it is longest from left to right, and moves its corner to 0, 0.
 * @param {Axis} x
 * @param {Axis} y
 * @returns {{width: number, height: number}}
 */
function align(x, y) {
  const meanX = x.reduce((sum, value) => sum + value) / x.length;
  const meanY = y.reduce((sum, value) => sum + value) / y.length;
  const mixed = x.reduce((sum, _, node) => sum + (x[node] - meanX) * (y[node] - meanY), 0);
  const excess = x.reduce(
    (sum, _, node) => sum + (x[node] - meanX) ** 2 - (y[node] - meanY) ** 2,
    0,
  );
  const angle = Math.atan2(2 * mixed, excess) / 2;
  for (const [node, oldX] of x.entries()) {
    x[node] = oldX * Math.cos(angle) + y[node] * Math.sin(angle);
    y[node] = y[node] * Math.cos(angle) - oldX * Math.sin(angle);
  }
  for (const axis of [x, y]) {
    const low = axis.reduce((a, b) => Math.min(a, b));
    for (const node of axis.keys()) axis[node] -= low;
  }
  return { width: highest(x) + 1.5, height: highest(y) + 1.5 };
}

/**
 * The highest place that is not NaN, or 0.
 * @param {Axis} axis
 * @returns {number}
 */
function highest(axis) {
  return axis.reduce((high, value) => (value > high ? value : high), 0);
}

/**
 * Gives every node a place. The components stand in rows, the tallest first.
 * @param {number[][]} neighbours
 * @param {Axis} x
 * @param {Axis} y
 * @returns {Work}
 */
export function* layout(neighbours, x, y) {
  const random = seededRandom();
  const seen = new Int32Array(x.length).fill(-1);
  const local = new Int32Array(x.length);
  const boxes = [];
  for (let first = 0; first < x.length; first++) {
    if (seen[first] >= 0) continue;
    const nodes = breadthFirst(neighbours, first, seen);
    for (const [at, node] of nodes.entries()) local[node] = at;
    const lists = nodes.map((node) => neighbours[node].map((other) => local[other]));
    const ownX = new Float64Array(nodes.length);
    const ownY = new Float64Array(nodes.length);
    if (nodes.length > 1) {
      yield* minimiseStress(lists, ownX, ownY, random);
      yield* spread(lists, ownX, ownY, [...lists.keys()]);
    }
    boxes.push({ nodes, ownX, ownY, ...align(ownX, ownY) });
  }
  const area = boxes.reduce((sum, { width, height }) => sum + width * height, 0);
  const widest = boxes.reduce((most, { width }) => Math.max(most, width), 0);
  const rowWidth = Math.max(widest, 1.15 * Math.sqrt(area));
  let left = 0;
  let top = 0;
  let bottom = 0;
  for (const { nodes, ownX, ownY, width, height } of boxes.sort((a, b) => b.height - a.height)) {
    if (left + width > rowWidth) {
      left = 0;
      top = bottom;
    }
    for (const [at, node] of nodes.entries()) {
      x[node] = left + ownX[at];
      y[node] = top + ownY[at];
    }
    left += width;
    bottom = Math.max(bottom, top + height);
  }
}

/**
 * Places the nodes whose place is NaN beside a neighbour, or below the rest.
 * @param {number[][]} neighbours
 * @param {Axis} x
 * @param {Axis} y
 * @returns {Work}
 */
export function* settle(neighbours, x, y) {
  const random = seededRandom();
  const moving = [...x.keys()].filter((node) => Number.isNaN(x[node]));
  if (!moving.length) return;
  const right = highest(x);
  const bottom = highest(y);
  /** @type {(queue: number[]) => void} */
  const growFrom = (queue) => {
    for (const node of queue) {
      for (const next of neighbours[node].filter((other) => Number.isNaN(x[other]))) {
        const angle = 2 * Math.PI * random();
        x[next] = x[node] + Math.cos(angle);
        y[next] = y[node] + Math.sin(angle);
        queue.push(next);
      }
    }
  };
  growFrom([...x.keys()].filter((node) => !Number.isNaN(x[node])));
  for (const node of moving) {
    if (!Number.isNaN(x[node])) continue;
    x[node] = random() * right;
    y[node] = bottom + 1.5;
    growFrom([node]);
  }
  yield* spread(neighbours, x, y, moving);
}
