// The history, with each event above its effects.

import { get } from "./api.js";
import { byId, clock, counted, html, names, number, replace, selectable, spelled } from "./dom.js";

/**
 * @typedef {import("./api.js").Change} Change
 * @typedef {import("./dom.js").Part} Part
 */

const FETCHED_CHANGES = 1000;
const SHOWN_EVENTS = 60;
const SHOWN_NAMES = 3;

/**
 * @param {import("./api.js").Cause} cause
 * @returns {Part[]}
 */
export function describeEvent({ src, dst, node, op, key, root, expired }) {
  if (node !== undefined) {
    const marked = root ? "became a root" : "ceased to be a root";
    const switched = { down: "went down", up: "came up", remove: "was removed" }[op ?? ""];
    const verb = switched ?? (root === undefined ? "appeared" : marked);
    return [op === "remove" ? html("bdi", {}, node) : selectable(node), ` ${verb}`];
  }
  const ends = [src, dst].filter((end) => end !== undefined);
  const link = op === "add" && ends.length === 2 ? [selectable(...ends)] : spelled(ends);
  const named = key === undefined ? [] : [" (", html("bdi", {}, key), ")"];
  const lost = expired ? " expired" : " failed";
  return [...link, ...named, op === "add" ? " came up" : lost];
}

/**
 * @param {Change[]} changes of one event
 * @returns {{tone: string, parts: Part[]}[]} the worst first
 */
function describeEffects(changes) {
  const op = changes[0].cause?.op;
  // What a failure takes with it is never good news.
  const relief = op === "add" || op === "up" || changes[0].cause?.root ? "good" : "";
  /**
   * @type {(tone: string, title: string, kind: string, reason?: string) => {tone: string,
   *   parts: Part[]}[]}
   */
  const listed = (tone, title, kind, reason) => {
    const items = changes
      .filter((change) => change.kind === kind && change.reason === reason)
      .map(({ a = "", b = "", id }) => id ?? [a, b]);
    const parts =
      reason === "failed"
        ? items
            .slice(0, SHOWN_NAMES)
            .flatMap((ends, at) => [at ? ", " : "", ...spelled([ends].flat())])
        : names(items, items.length, SHOWN_NAMES);
    return items.length
      ? [{ tone, parts: [`${title} (${number(items.length)}): `, ...parts] }]
      : [];
  };
  const counts = changes.flatMap(({ kind, from = 0, to = 0, parted }) => {
    if (kind === "stranded_changed") {
      const text = `Without supply: ${number(from)} → ${counted(to, "node")}`;
      return [{ tone: to > from ? "out" : relief, parts: [text] }];
    }
    if (kind !== "components_changed") return [];
    const isSplit = to > from && (parted !== undefined || op === "remove" || op === "down");
    const merged = to < from ? relief : "";
    const text = parted
      ? `Split: ${counted(parted, "node")} cut off`
      : `Components: ${number(from)} → ${number(to)}`;
    return [{ tone: isSplit ? "out" : merged, parts: [text] }];
  });
  return [
    ...counts,
    ...listed("out", "Bridges that failed", "bridge_removed", "failed"),
    ...listed("risk", "New bridges", "bridge_added"),
    ...listed("risk", "New articulation points", "articulation_point_added"),
    ...listed(relief, "Bridges that now have a way round", "bridge_removed", "healed"),
    ...listed(relief, "No longer articulation points", "articulation_point_removed"),
  ];
}

/**
 * @param {Change[]} changes of one event
 * @returns {HTMLElement}
 */
function entry(changes) {
  const { time, cause } = changes[0];
  const effects = describeEffects(changes);
  const tones = [
    "out",
    ...(cause?.op === "add" || cause?.op === "up" ? ["good", "risk"] : ["risk"]),
  ];
  const tone = tones.find((tone) => effects.some((effect) => effect.tone === tone)) ?? "quiet";
  const title = cause
    ? describeEvent(cause)
    : [
        effects.length
          ? "Several events"
          : "A start or a bulk load, whose single changes are not kept",
      ];
  const lines = effects.map(({ tone, parts }) =>
    html("li", tone === "out" ? { class: tone } : {}, ...parts),
  );
  return html(
    "li",
    { class: tone },
    clock(time),
    html("div", {}, html("strong", {}, ...title), html("ul", {}, ...lines)),
  );
}

/** @returns {Promise<void>} */
export async function refreshTimeline() {
  /** @type {import("./api.js").Listing<Change>} */
  const { total, items } = await get("history", { limit: String(FETCHED_CHANGES) });
  /** @type {Map<string, Change[]>} */
  const events = new Map();
  for (const change of items) {
    const event = `${change.epoch} ${change.as_of} ${change.kind === "reset"}`;
    events.set(event, [change, ...(events.get(event) ?? [])]);
  }
  // The oldest event may lack some of its changes.
  const whole = [...events.values()].slice(
    0,
    total > items.length && events.size > 1 ? -1 : undefined,
  );
  replace(byId("timeline"), whole.slice(0, SHOWN_EVENTS).map(entry));
}
