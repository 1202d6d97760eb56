// Places nodes so that distances on the screen follow distances in the graph, by moving one pair
// at a time with a shrinking step. O(n²) a round. Source: Zheng, Pawar and Goodman, "Graph drawing
// by stochastic gradient descent", 2018.

/** @typedef {{x: number, y: number}} Place */

/** Hops between all pairs. Separate components are put a little further apart than anything else. @param {number[][]} neighbours @returns {Uint16Array[]} */
function distances(neighbours) {
  let widest = 1;
  const rows = neighbours.map((_, start) => {
    const [row, queue] = [new Uint16Array(neighbours.length), [start]];
    for (const node of queue) {
      for (const next of neighbours[node].filter((other) => other !== start && !row[other])) {
        widest = Math.max(widest, (row[next] = row[node] + 1));
        queue.push(next);
      }
    }
    return row;
  });
  return rows.map((row) => row.map((hops) => hops || Math.ceil(widest / 2) + 2));
}

/**
 * Extends `known`, the places of the first nodes, to all of them. If only a few are new, the others hardly move.
 * @param {number[][]} neighbours @param {Place[]} known @returns {Place[]}
 */
export function layout(neighbours, known) {
  const [count, apart] = [neighbours.length, distances(neighbours)];
  let seed = 1;
  /** The same graph gets the same picture. @type {() => number} */
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const places = neighbours.map((around, node) => {
    const near = known[around.find((other) => other < known.length) ?? -1] ?? { x: 0, y: 0 };
    return known[node] ? { ...known[node] } : { x: near.x + random() - 0.5, y: near.y + random() - 0.5 };
  });
  const fresh = known.length < 0.8 * count;
  const widest = Math.max(1, ...apart.map((row) => Math.max(...row)));
  const [rounds, first, last] = fresh ? [50, widest ** 2, 0.03] : [6, 0.2, 0.03];
  for (let round = 0; round < rounds; round++) {
    const step = first * (last / first) ** (round / (rounds - 1));
    for (let turn = 0; turn < (count * count) / 2 + 20 * count; turn++) {
      const [a, b] = [Math.floor(random() * count), Math.floor(random() * count)];
      if (a === b) continue;
      const [dx, dy, wanted] = [places[a].x - places[b].x, places[a].y - places[b].y, apart[a][b]];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const move = (Math.min(step / wanted ** 2, 1) * (length - wanted)) / (2 * length);
      places[a].x -= move * dx;
      places[a].y -= move * dy;
      places[b].x += move * dx;
      places[b].y += move * dy;
    }
  }
  return fresh ? levelled(places) : places;
}

/** Turned so that the longest axis lies flat. @param {Place[]} places @returns {Place[]} */
function levelled(places) {
  /** @type {(of: (place: Place) => number) => number} */
  const mean = (of) => places.reduce((sum, place) => sum + of(place), 0) / places.length;
  const [cx, cy] = [mean(({ x }) => x), mean(({ y }) => y)];
  const angle = Math.atan2(2 * mean(({ x, y }) => (x - cx) * (y - cy)), mean(({ x, y }) => (x - cx) ** 2 - (y - cy) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return places.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

/** Stretched to fill a box, less a margin. @param {Place[]} places @param {number} width @param {number} height @returns {Place[]} */
export function fitted(places, width, height) {
  /** @type {(values: number[], size: number, margin: number) => number[]} */
  const spread = (values, size, margin) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const scale = Math.min((size - 2 * margin) / (high - low || 1), 130);
    return values.map((value) => size / 2 + (value - (low + high) / 2) * scale);
  };
  const ys = spread(places.map(({ y }) => y), height, 26);
  return spread(places.map(({ x }) => x), width, width > 500 ? 46 : 14).map((x, at) => ({ x, y: ys[at] }));
}
