// The search for a node or a pair, which stays current as the graph changes.

import { explain, get, Problem } from "./api.js";
import { byId, counted, field, html, idButton, number, replace, say } from "./dom.js";
import { trace } from "./network.js";

const CHAIN_LIMIT = 100;

/** One id, two, or none. @type {string[]} */
let asked = [];

/** @param {string} text @param {string} kind @param {HTMLElement[]} [chain] @returns {void} */
function show(text, kind, chain = []) {
  say(byId("verdict"), text);
  byId("verdict").className = kind;
  replace(byId("chain"), chain);
}

/** @param {import("./api.js").NodeFacts} node @returns {void} */
function showNode({ id, component_size: size, blocks, articulation_point: point }) {
  const role = point ? `is an articulation point between ${blocks} blocks` : blocks ? "is not an articulation point" : "has no link";
  show(`${id} ${role}, in a component of ${counted(size, "node")}.`, point ? "bad" : "");
}

/** @param {import("./api.js").Pair} pair @returns {void} */
function showPair({ a, b, connected, articulation_points: points, block_sizes: sizes, total_bridges: bridges, total_articulation_points: allPoints }) {
  if (!connected) return show("No path joins them.", "bad");
  const chain = sizes.flatMap((size, at) => [
    size === 2 ? html("li", { class: "bridge" }, "bridge") : html("li", { class: "block" }, `block of ${number(size)}`),
    ...(at < points.length ? [html("li", { class: "point", title: "articulation point" }, idButton(points[at]))] : []),
  ]);
  if (allPoints >= sizes.length) chain.push(html("li", {}, " … "));
  const whole = [html("li", { class: "end" }, idButton(a)), ...chain, html("li", { class: "end" }, idButton(b))];
  if (bridges + allPoints === 0) return show("Redundant: no one link or other node can part them.", "good", whole);
  show(`Losing any one of ${counted(bridges, "bridge")} and ${counted(allPoints, "articulation point")} parts them.`, "bad", whole);
}

/** @returns {Promise<void>} */
export async function refreshSearch() {
  const ids = asked;
  if (!ids.length) return;
  try {
    /** @type {import("./api.js").Pair | import("./api.js").NodeFacts} */
    const answer = await (ids.length === 2 ? get("pair", { a: ids[0], b: ids[1], limit: String(CHAIN_LIMIT) }) : get("node", { id: ids[0] }));
    if (ids !== asked) return;
    if ("connected" in answer) showPair(answer);
    else showNode(answer);
    trace(ids, "connected" in answer ? answer.articulation_points : []);
  } catch (error) {
    if (ids !== asked) return;
    if (error instanceof Problem && error.status < 500) asked = [];
    show(`${explain(error)}.`, "bad");
    trace([], []);
  }
}

/** @param {string[]} ids @returns {void} */
function ask(ids) {
  asked = [...new Set(ids.filter(Boolean))];
  [field("node-a").value, field("node-b").value] = [asked[0] ?? "", asked[1] ?? ""];
  refreshSearch();
}

/** @returns {void} */
export function startSearch() {
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    ask([field("node-a").value, field("node-b").value]);
  });
  // The first click picks a node, the second its partner. The drawing may be redrawn between a
  // press and its release, so there the press counts.
  for (const [type, selector] of [["click", "button[data-id]"], ["pointerdown", "svg [data-id]"]]) {
    document.addEventListener(type, ({ target }) => {
      const id = target instanceof Element ? target.closest(selector)?.getAttribute("data-id") : null;
      if (id) ask(asked.length === 1 ? [asked[0], id] : [id]);
    });
  }
}
