// The present state: what is down, stranded or cut off, since when, and by which event.

import { get } from "./api.js";
import { byId, clock, counted, html, names, number, replace, say, selectable } from "./dom.js";
import { marks } from "./scene.js";
import { describeEvent } from "./timeline.js";
import { repaint } from "./view.js";

/**
 * @typedef {import("./api.js").Outages} Outages
 * @typedef {import("./api.js").Status} Status
 */

const FETCHED_PIECES = 200;
const SHOWN_DOWN = 20;
const SHOWN_NAMES = 20;

/**
 * @param {Status} status
 * @param {Outages} outages
 * @returns {[string, string]} a tone and a sentence
 */
function headline(
  { supply, nodes, connectivity: { components } },
  { total_nodes: lost, total_down: down },
) {
  const weight =
    lost && supply?.stranded_weight ? `, weight ${number(supply.stranded_weight)}` : "";
  const out = [];
  if (lost) out.push(`${counted(lost, "node")} ${supply ? "without supply" : "cut off"}${weight}`);
  if (down) out.push(`${counted(down, "node")} down`);
  if (out.length) return [lost ? "out" : "risk", `${lost ? "Outage: " : ""}${out.join("; ")}`];
  if (supply) return ["good", `All ${counted(nodes, "node")} are supplied`];
  if (components === 1) return ["good", `All ${counted(nodes, "node")} are connected`];
  const counts = `${counted(nodes, "node")} in ${counted(components, "component")}`;
  return ["", `No split on record: ${counts}`];
}

/**
 * @param {import("./api.js").Origin} origin
 * @returns {import("./dom.js").Part[]}
 */
function sinceWhen({ since }) {
  return since ? [" since ", clock(since)] : [];
}

/**
 * Adds up the pieces that one event cut off.
 * @param {Outages["items"]} pieces
 * @returns {Outages["items"]}
 */
function byEvent(pieces) {
  /** @type {Map<string, Outages["items"][number]>} */
  const events = new Map();
  for (const piece of pieces) {
    const event = JSON.stringify([piece.since, piece.cause]);
    const { size, weight, nodes } = events.get(event) ?? { size: 0, weight: 0, nodes: [] };
    events.set(event, {
      ...piece,
      size: size + piece.size,
      weight: weight + piece.weight,
      nodes: [...nodes, ...piece.nodes],
    });
  }
  return [...events.values()].sort((a, b) => b.weight - a.weight || b.size - a.size);
}

/**
 * @param {Status} status
 * @returns {Promise<void>}
 */
export async function refreshOutages(status) {
  /** @type {Outages} */
  const outages = await get("outages", { limit: String(FETCHED_PIECES) });
  const [tone, sentence] = headline(status, outages);
  byId("now").className = `card full ${tone}`;
  say(byId("headline"), sentence);
  document.title = tone === "out" ? `${sentence} · cutwatch` : "cutwatch";

  const pieces = byEvent(outages.items).map((piece) =>
    html(
      "li",
      {},
      html("strong", {}, counted(piece.size, "node")),
      piece.weight ? `, weight ${number(piece.weight)},` : "",
      ...sinceWhen(piece),
      ...(piece.cause ? [", when ", html("strong", {}, ...describeEvent(piece.cause))] : []),
      ": ",
      ...names(piece.nodes, piece.size, SHOWN_NAMES),
    ),
  );
  const down = outages.down
    .slice(0, SHOWN_DOWN)
    .map((node) =>
      html("li", {}, html("strong", {}, selectable(node.id)), " is down", ...sinceWhen(node)),
    );
  /** @type {(count: number, what: string) => HTMLElement[]} */
  const more = (count, what) =>
    count > 0 ? [html("li", {}, `And ${number(count)} more ${what}.`)] : [];
  replace(byId("outages"), [
    ...down,
    ...more(outages.total_down - down.length, "down"),
    ...pieces,
    ...more(outages.total - outages.items.length, "pieces"),
  ]);

  marks.out = outages.items.flatMap((piece) => piece.nodes.slice(0, 1));
  marks.failed = outages.items.flatMap(({ cause }) =>
    cause?.src && cause.dst ? [[cause.src, cause.dst]] : [],
  );
  repaint();
}
