// The counts, the warnings, the watched pairs, the rejected events and the analysis.

import { get } from "./api.js";
import { hopPlot, sparkline } from "./charts.js";
import { byId, counted, html, joined, number, replace, selectable, svg } from "./dom.js";

const HISTORY_SAMPLES = 300;
const SHOWN_REJECTIONS = 5;

/** @type {{status: import("./api.js").Status, at: number, rate: number}[]} */
const history = [];

/** @type {[string, string, (sample: (typeof history)[number]) => number][]} */
const COUNTS = [
  ["nodes", "Nodes", ({ status }) => status.nodes],
  ["components", "Components", ({ status }) => status.connectivity.components],
  ["bridges", "Bridges", ({ status }) => status.connectivity.bridges],
  ["points", "Articulation points", ({ status }) => status.connectivity.articulation_points],
  ["blocks", "Blocks", ({ status }) => status.connectivity.blocks],
  ["rate", "Events a second", ({ rate }) => rate],
];

/** @param {import("./api.js").Status} status @returns {void} */
export function showCounts(status) {
  const [at, before] = [performance.now(), history.at(-3) ?? history[0]];
  const rate = before ? Math.round(Math.max(0, (1000 * (status.events - before.status.events)) / (at - before.at))) : 0;
  if (history.push({ status, at, rate }) > HISTORY_SAMPLES) history.shift();
  const cards = COUNTS.map(([kind, name, read]) => {
    const plot = svg("svg", { viewBox: "0 0 100 20", preserveAspectRatio: "none", "aria-hidden": "true" }, sparkline(history.map(read)));
    return html("div", { class: `count ${kind}` }, html("span", { class: "quiet" }, name), html("strong", {}, number(read({ status, at, rate }))), plot);
  });
  byId("counts").replaceChildren(...cards);
}

/** @param {string[]} warnings @returns {void} */
export function showWarnings(warnings) {
  replace(byId("warnings"), warnings.map((warning) => html("li", {}, html("strong", {}, "Warning: "), warning)));
  byId("warnings").hidden = !warnings.length;
}

/** @param {import("./api.js").Watch} watch @returns {HTMLElement} */
function watchRow({ a, b, known, connected, single_points: points }) {
  const [tone, verdict] = !known ? ["risk", "one of them is not a node"]
    : !connected ? ["out", "parted"]
    : points ? ["risk", `${counted(points, "single point")} of failure`]
    : ["good", "two separate paths"];
  return html("li", {}, ...joined([a, b].map((id) => (known ? selectable(id) : html("bdi", {}, id))), " and "), ": ", html("span", { class: tone }, verdict));
}

/** @returns {Promise<void>} */
export async function refreshWatches() {
  /** @type {import("./api.js").Listing<import("./api.js").Watch>} */
  const { items } = await get("watches");
  replace(byId("watches"), items.map(watchRow));
  byId("watches-card").hidden = !items.length;
}

/** @param {import("./api.js").Status} status @returns {Promise<void>} */
export async function refreshRejected({ rejected }) {
  /** @type {import("./api.js").Listing<import("./api.js").Rejection>} */
  const { items } = rejected ? await get("rejected", { limit: String(SHOWN_REJECTIONS) }) : { total: 0, items: [] };
  byId("rejected-title").textContent = `${counted(rejected, "rejected event")}${rejected > items.length ? "; the latest:" : ""}`;
  replace(byId("rejected"), items.map(({ place, cause, text }) => html("li", {}, `${place}: ${cause}`, html("code", {}, text))));
  byId("rejected-card").hidden = !rejected;
}

/** @param {import("./api.js").Status} status @returns {Promise<void>} */
export async function refreshAnalysis(status) {
  /** @type {import("./api.js").Analysis | null} */
  const analysis = status.analysis_as_of === null ? null : await get("analysis");
  const anf = analysis?.anf;
  const plotted = anf && anf.pairs_within.length > 1 ? hopPlot(anf) : [];
  byId("hops").replaceChildren(...plotted);
  byId("hops").classList.toggle("absent", !plotted.length);
  /** @type {[string, number | null | undefined][]} */
  const figures = [
    ["Edges", analysis?.edges],
    ["Strong components", analysis?.scc.components],
    ["Depth of their DAG", analysis?.dag?.depth],
    ["Effective diameter", anf?.effective_diameter],
    ["Average distance", anf?.average_distance],
  ];
  byId("analysis").replaceChildren(...figures.flatMap(([name, value]) => (typeof value === "number" ? [html("dt", {}, name), html("dd", {}, number(value))] : [])));
  const notes = !analysis ? ["None has run yet. “Analyse now” starts one."] : [
    `As of event ${number(analysis.as_of)}.`,
    anf?.relative_error ? `Distances are estimates, with a standard error of ${Math.round(100 * anf.relative_error)}%.` : "",
    anf?.complete === false ? "The search was cut short, so the true distances are longer." : "",
    analysis.running ? `Running ${analysis.running}.` : "",
    ...Object.entries(analysis.errors).map(([name, cause]) => `${name} failed: ${cause}.`),
  ];
  byId("analysis-note").textContent = notes.join(" ");
}
