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

/**
 * @param {import("./api.js").Status} status
 * @returns {void}
 */
export function showCounts(status) {
  const at = performance.now();
  const before = history.at(-3) ?? history[0];
  const rate = before
    ? Math.round(Math.max(0, (1000 * (status.events - before.status.events)) / (at - before.at)))
    : 0;
  history.push({ status, at, rate });
  if (history.length > HISTORY_SAMPLES) history.shift();
  const cards = COUNTS.map(([kind, name, read]) => {
    const plot = svg(
      "svg",
      { viewBox: "0 0 100 20", preserveAspectRatio: "none", "aria-hidden": "true" },
      sparkline(history.map(read)),
    );
    return html(
      "div",
      { class: `count ${kind}` },
      html("span", { class: "quiet" }, name),
      html("strong", {}, number(read({ status, at, rate }))),
      plot,
    );
  });
  byId("counts").replaceChildren(...cards);
}

/**
 * @param {string[]} warnings
 * @returns {void}
 */
export function showWarnings(warnings) {
  const rows = warnings.map((warning) => html("li", {}, html("strong", {}, "Warning: "), warning));
  replace(byId("warnings"), rows);
  byId("warnings").hidden = !warnings.length;
}

/**
 * @param {import("./api.js").Watch} watch
 * @returns {[string, string]} a tone and a verdict
 */
function judgeWatch({ known, connected, single_points: points }) {
  if (!known) return ["risk", "one of them is not a node"];
  if (!connected) return ["out", "parted"];
  if (points) return ["risk", `${counted(points, "single point")} of failure`];
  return ["good", "two separate paths"];
}

/**
 * @param {import("./api.js").Watch} watch
 * @returns {HTMLElement}
 */
function watchRow(watch) {
  const [tone, verdict] = judgeWatch(watch);
  const ends = [watch.a, watch.b].map((id) => (watch.known ? selectable(id) : html("bdi", {}, id)));
  return html("li", {}, ...joined(ends, " and "), ": ", html("span", { class: tone }, verdict));
}

/** @returns {Promise<void>} */
export async function refreshWatches() {
  /** @type {import("./api.js").Listing<import("./api.js").Watch>} */
  const { items } = await get("watches");
  replace(byId("watches"), items.map(watchRow));
  byId("watches-card").hidden = !items.length;
}

/**
 * @param {import("./api.js").Status} status
 * @returns {Promise<void>}
 */
export async function refreshRejected({ rejected }) {
  /** @type {import("./api.js").Listing<import("./api.js").Rejection>} */
  const { items } = rejected
    ? await get("rejected", { limit: String(SHOWN_REJECTIONS) })
    : { total: 0, items: [] };
  byId("rejected-title").textContent =
    `${counted(rejected, "rejected event")}${rejected > items.length ? "; the latest:" : ""}`;
  const rows = items.map(({ place, cause, text }) =>
    html("li", {}, `${place}: ${cause}`, html("code", {}, text)),
  );
  replace(byId("rejected"), rows);
  byId("rejected-card").hidden = !rejected;
}

/**
 * @param {import("./api.js").Status} status
 * @returns {Promise<void>}
 */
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
  const terms = figures.flatMap(([name, value]) =>
    typeof value === "number" ? [html("dt", {}, name), html("dd", {}, number(value))] : [],
  );
  byId("analysis").replaceChildren(...terms);
  const note = analysis
    ? describeAnalysis(analysis)
    : "None has run yet. “Analyse now” starts one.";
  byId("analysis-note").textContent = note;
}

/**
 * @param {import("./api.js").Analysis} analysis
 * @returns {string}
 */
function describeAnalysis({ as_of: asOf, anf, running, errors }) {
  const notes = [`As of event ${number(asOf)}.`];
  if (anf?.relative_error) {
    const percent = Math.round(100 * anf.relative_error);
    notes.push(`Distances are estimates, with a standard error of ${percent}%.`);
  }
  if (anf?.complete === false) {
    notes.push("The search was cut short, so the true distances are longer.");
  }
  if (running) notes.push(`Running ${running}.`);
  for (const [name, cause] of Object.entries(errors)) notes.push(`${name} failed: ${cause}.`);
  return notes.join(" ");
}
