// The what-if: links and nodes that are taken down or added on trial, and the links that would help
// most.

import { choice, choose, links } from "./address.js";
import { explain, get, whatIf } from "./api.js";
import { byId, counted, html, names, number, onClick, replace, spelled } from "./dom.js";
import { marks } from "./scene.js";
import { repaint } from "./view.js";

/** @typedef {"down" | "cut" | "add"} Kind */

const SHOWN_NAMES = 100;
const SUGGESTIONS = 3;

/**
 * @param {string} subject
 * @param {import("./api.js").WhatIf} outcome
 * @returns {HTMLElement[]}
 */
export function describeLoss(subject, { nodes, total_nodes: total, weight, supply }) {
  const harm = `${subject} would ${supply ? "strand" : "cut off"}`;
  if (!total) return [html("p", {}, `${harm} no node.`)];
  const weighed = weight ? `, weight ${number(weight)}` : "";
  const sentence = html(
    "strong",
    { class: "trial" },
    `${harm} ${counted(total, "node")}${weighed}:`,
  );
  return [
    html("p", {}, sentence),
    html("p", { class: "names" }, ...names(nodes, total, SHOWN_NAMES)),
  ];
}

/**
 * @param {Kind} kind
 * @returns {string[][]} the ids of each node or link
 */
function items(kind) {
  return kind === "down" ? choice().down.map((id) => [id]) : links(choice()[kind]);
}

/**
 * @param {Kind} kind
 * @param {string[]} ids
 * @param {boolean} included
 * @returns {void}
 */
function include(kind, ids, included) {
  const others = items(kind).filter((item) => !ids.every((id) => item.includes(id)));
  choose({ [kind]: [...others.flat(), ...(included ? ids : [])] });
}

/**
 * @param {string} label
 * @param {Parameters<typeof include>} change
 * @returns {HTMLElement}
 */
function includeButton(label, ...change) {
  return html(
    "button",
    { type: "button", class: "small", "data-include": JSON.stringify(change) },
    label,
  );
}

/**
 * @param {Kind} kind
 * @param {string[]} ids
 * @returns {HTMLElement}
 */
function trialRow(kind, ids) {
  const text = html("span", {}, kind === "add" ? "With " : "Without ", ...spelled(ids));
  return html("li", {}, text, includeButton("Undo", kind, ids, false));
}

/**
 * @param {import("./api.js").Status} now
 * @returns {Promise<HTMLElement[]>}
 */
async function describeOutcome(now) {
  const outcome = await whatIf({
    fail_nodes: choice().down,
    fail_links: items("cut"),
    add_links: items("add"),
  });
  marks.tried = new Set(outcome.nodes);
  /** @type {[string, number | undefined, number | undefined][]} */
  const figures = [
    ["Without supply", now.supply?.stranded, outcome.supply?.stranded],
    ["Exposed to one failure", now.supply?.exposed, outcome.supply?.exposed],
    ["Bridges", now.connectivity.bridges, outcome.connectivity.bridges],
    [
      "Articulation points",
      now.connectivity.articulation_points,
      outcome.connectivity.articulation_points,
    ],
  ];
  const changed = figures.flatMap(([name, from = 0, to = 0]) =>
    from === to ? [] : [html("dt", {}, name), html("dd", {}, `${number(from)} → ${number(to)}`)],
  );
  return [...describeLoss("This", outcome), html("dl", {}, ...changed)];
}

/**
 * @param {import("./api.js").Status} now
 * @returns {Promise<void>}
 */
export async function refreshTrial(now) {
  /** @type {Kind[]} */
  const kinds = ["down", "cut", "add"];
  const rows = kinds.flatMap((kind) => items(kind).map((ids) => trialRow(kind, ids)));
  const trying = rows.length > 0;
  const tried = marks.tried;
  const outcome = trying
    ? await describeOutcome(now).catch((error) => [
        html("p", { class: "out" }, `${explain(error)}.`),
      ])
    : [];
  if (marks.tried === tried) marks.tried = new Set();
  marks.down = choice().down;
  marks.cut = items("cut");
  marks.added = items("add");
  if (trying) {
    const badge = html("strong", { class: "badge" }, "Not real");
    const notice = html("p", {}, badge, " The network is unchanged.");
    replace(byId("tried"), [notice, html("ul", {}, ...rows), ...outcome]);
  } else {
    const hint =
      "Select links and nodes and take them down, to see what they would cut off together.";
    replace(byId("tried"), [html("p", { class: "quiet" }, hint)]);
  }
  byId("not-real").hidden = !trying;
  byId("end-trial").hidden = !trying;
  for (const id of ["trial", "map"]) byId(id).classList.toggle("trying", trying);
  repaint();
}

/** @returns {Promise<HTMLElement[]>} */
async function suggest() {
  /** @type {import("./api.js").Listing<{a: string, b: string, protects: number}>} */
  const { items: best } = await get("mend", { links: String(SUGGESTIONS) });
  if (!best.length) return [html("li", {}, "No failure of one link cuts anything off.")];
  const rows = best.map(({ a, b, protects }) =>
    html(
      "li",
      {},
      html("span", {}, ...spelled([a, b]), ` protects ${number(protects)}`),
      includeButton("Try", "add", [a, b], true),
    ),
  );
  return [
    ...rows,
    html(
      "li",
      { class: "quiet" },
      "A node counts once for each bridge that could no longer cut it off.",
    ),
  ];
}

/** @returns {void} */
export function startTrial() {
  byId("take-down").addEventListener("click", () => {
    const ids = choice().select;
    include(ids.length === 1 ? "down" : "cut", ids, true);
  });
  byId("end-trial").addEventListener("click", () => choose({ down: [], cut: [], add: [] }));
  byId("suggest").addEventListener("click", async () => {
    const rows = await suggest().catch((error) => [
      html("li", { class: "out" }, `${explain(error)}.`),
    ]);
    replace(byId("suggestions"), rows);
  });
  onClick("data-include", (/** @type {Parameters<typeof include>} */ change) => include(...change));
}
