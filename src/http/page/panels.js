// The counts, the two rankings, the changes and the analysis.

import { hopPlot, sparkline } from "./charts.js";
import { byId, html, idButton, number, replace, svg } from "./dom.js";

const HISTORY_SAMPLES = 300;
const SHOWN_CHANGES = 100;

/** @type {{status: import("./api.js").Status, at: number, rate: number}[]} */
const history = [];

/** @type {[string, string, (sample: (typeof history)[number]) => number][]} */
const COUNTS = [
  ["bridges", "Bridges", ({ status }) => status.connectivity.bridges],
  ["points", "Articulation points", ({ status }) => status.connectivity.articulation_points],
  ["components", "Components", ({ status }) => status.connectivity.components],
  ["blocks", "Blocks", ({ status }) => status.connectivity.blocks],
  ["nodes", "Nodes", ({ status }) => status.nodes],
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

/** @param {import("./api.js").Bridge[]} bridges @param {import("./api.js").Point[]} points @returns {void} */
export function showRankings(bridges, points) {
  /** @type {(names: (Node | string)[], ...figures: number[]) => HTMLElement} */
  const row = (names, ...figures) => html("tr", {}, html("td", {}, ...names), ...figures.map((figure) => html("td", { class: "number" }, number(figure))));
  /** @type {(rows: HTMLElement[]) => HTMLElement[]} */
  const orNone = (rows) => (rows.length ? rows : [html("tr", {}, html("td", { class: "quiet", colspan: 3 }, "There is none."))]);
  replace(byId("bridges"), orNone(bridges.map(({ a, b, cut_off }) => row([idButton(a), " – ", idButton(b)], cut_off))));
  replace(byId("points"), orNone(points.map(({ id, pieces, cut_off }) => row([idButton(id)], pieces, cut_off))));
}

/** @param {import("./api.js").Change} change @returns {[string, string, string]} its kind, a heading and its subject */
function describe({ kind, a, b, id = "", from = 0, to = 0 }) {
  switch (kind) {
    case "bridge_added": return ["bad", "New bridge", `${a} – ${b}`];
    case "bridge_removed": return ["good", "No longer a bridge", `${a} – ${b}`];
    case "articulation_point_added": return ["warn", "New articulation point", id];
    case "articulation_point_removed": return ["good", "No longer an articulation point", id];
    case "components_changed": return [to > from ? "bad" : "good", "Components", `${number(from)} → ${number(to)}`];
    default: return ["quiet", "Changes were skipped:", "a bulk load or a reconnection"];
  }
}

/** @param {import("./api.js").Change[]} changes @returns {void} */
export function showChanges(changes) {
  const [list, time] = [byId("changes"), new Date().toLocaleTimeString("en", { hourCycle: "h23" })];
  for (const change of changes.slice(-SHOWN_CHANGES)) {
    const [kind, heading, subject] = describe(change);
    if (change.kind === "reset" && list.firstElementChild?.getAttribute("data-kind") === "reset") list.firstElementChild.remove();
    list.prepend(html("li", { "data-kind": change.kind }, html("time", {}, time), html("span", {}, html("span", { class: kind }, heading), " ", html("bdi", {}, subject))));
  }
  while (list.children.length > SHOWN_CHANGES) list.lastElementChild?.remove();
}

/** @param {import("./api.js").Analysis | null} analysis @returns {void} */
export function showAnalysis(analysis) {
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
    analysis.running ? `Running ${analysis.running}.` : "",
    ...Object.entries(analysis.errors).map(([name, cause]) => `${name} failed: ${cause}.`),
  ];
  byId("analysis-note").textContent = notes.join(" ");
}
