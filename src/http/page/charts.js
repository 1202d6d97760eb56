// The small plots.

import { svg } from "./dom.js";

/**
 * The history of a count, in a box 100 by 20.
 * @param {number[]} values
 * @returns {SVGElement}
 */
export function sparkline(values) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const step = 100 / Math.max(values.length - 1, 1);
  const points = values.map(
    (value, at) => `${at * step},${high === low ? 10 : 20 - (20 * (value - low)) / (high - low)}`,
  );
  return svg("polyline", { class: "trace", points: points.join(" ") });
}

/**
 * The share of connected pairs within each number of hops, in a box 360 by 130.
 * @param {import("./api.js").Anf} anf
 * @returns {SVGElement[]}
 */
export function hopPlot({ pairs_within: pairs, effective_diameter: diameter }) {
  const hops = pairs.length - 1;
  /** @type {(hop: number) => number} */
  const x = (hop) => 38 + (312 * hop) / hops;
  /** @type {(share: number) => number} */
  const y = (share) => 108 - 100 * share;
  return [
    ...[0, 0.5, 1].flatMap((share) => [
      svg("line", { x1: x(0), x2: x(hops), y1: y(share), y2: y(share) }),
      svg("text", { x: 33, y: y(share) + 4, "text-anchor": "end" }, `${share * 100}%`),
    ]),
    svg("line", { class: "mark", x1: x(diameter), x2: x(diameter), y1: y(0), y2: y(1) }),
    svg(
      "text",
      { x: x(diameter) - 5, y: y(0) - 6, "text-anchor": "end" },
      `90% within ${diameter}`,
    ),
    svg("text", { x: x(0), y: 124 }, "0"),
    svg("text", { x: x(hops / 2), y: 124, "text-anchor": "middle" }, "connected pairs, by hops"),
    svg("text", { x: x(hops), y: 124, "text-anchor": "end" }, String(hops)),
    svg("polyline", {
      class: "trace",
      points: pairs.map((within, hop) => `${x(hop)},${y(within / pairs[hops])}`).join(" "),
    }),
  ];
}
