// Keeps the page current: the status every second, the rest whenever the graph has moved on.

import { startActions } from "./actions.js";
import { explain, follow, get, Problem, token } from "./api.js";
import { byId, counted, field, number, say, sleep } from "./dom.js";
import { draw, forgetNetwork, showNetwork } from "./network.js";
import { showAnalysis, showChanges, showCounts, showRankings } from "./panels.js";
import { refreshSearch, startSearch } from "./search.js";

/** @typedef {import("./api.js").Status} Status */

/** The latest status, while the service answers. @type {Status | null} */
let status = null;

/** @param {string} state @param {string} name @param {string} notice @returns {void} */
function showState(state, name, notice) {
  byId("state").dataset.state = state;
  say(byId("state"), name);
  say(byId("notice"), notice);
  byId("notice").hidden = !notice;
  byId("sign-in").hidden = state !== "token";
  byId("main").classList.toggle("frozen", state === "disconnected");
  if (state !== "disconnected") byId("main").hidden = state === "token" || state === "empty";
}

/** @param {Status} now @returns {[string, string, string]} */
function judge(now) {
  const lag = now.partitions.reduce((sum, { lag }) => sum + lag, 0);
  if (!now.source_up) return ["source", "Kafka is out of reach", "These answers are for the events read so far. The service keeps trying."];
  if (!now.ready) return ["behind", "Catching up", `${counted(now.events, "event")} read${lag ? `, ${counted(lag, "message")} to go` : ""}.`];
  if (!now.nodes) return ["empty", "No events yet", `The graph is empty. Send events to its topic, or try: curl -d 'a b' ${new URL("v1/events", location.href)}`];
  if (now.staleness_seconds > 2) return ["behind", "Rebuilding", `After a removal, the answers are ${number(Math.round(now.staleness_seconds))} seconds behind.`];
  return ["live", "Live", ""];
}

/** @returns {Promise<void>} */
async function refreshStatus() {
  try {
    /** @type {Status} */
    const now = await get("status");
    status = now;
    showState(...judge(now));
    if (now.nodes) showCounts(now);
  } catch (error) {
    status = null;
    if (error instanceof Problem && error.status === 401) {
      showState("token", "Token needed", "");
      byId("token-refused").hidden = !token.get();
    } else {
      showState("disconnected", "Disconnected", `${explain(error)}. What is shown is out of date. Trying again.`);
    }
  }
}

let [shownEpoch, shownAsOf] = [0, -1];

/** @param {Status} now @returns {Promise<void>} */
async function refreshGraph({ epoch, as_of: asOf }) {
  if (epoch === shownEpoch && asOf === shownAsOf) return;
  /** @type {[{items: import("./api.js").Bridge[]}, {items: import("./api.js").Point[]}, import("./api.js").Overview, void]} */
  const [bridges, points, overview] = await Promise.all([get("bridges", { limit: "8" }), get("articulation-points", { limit: "8" }), get("overview"), refreshSearch()]);
  if (epoch !== shownEpoch) forgetNetwork();
  [shownEpoch, shownAsOf] = [epoch, asOf];
  showRankings(bridges.items, points.items);
  showNetwork(overview);
}

/** @param {Status} now @returns {Promise<void>} */
async function refreshAnalysis(now) {
  showAnalysis(now.analysis_as_of === null ? null : await get("analysis"));
}

/** Every connection starts with a reset, which is news only after an earlier connection. */
let hasFollowed = false;

/** @returns {Promise<void>} */
function followChanges() {
  return follow((changes) => {
    showChanges(hasFollowed ? changes : changes.slice(1));
    hasFollowed = true;
  });
}

/**
 * Repeats `work` while the service answers, resting `rest` times as long as it took, so that an
 * open page is no burden on a large graph. A failure shows in the status, and the next round tries again.
 * @param {(now: Status) => Promise<void>} work @param {number} rest @returns {Promise<never>}
 */
async function repeat(work, rest) {
  for (;;) {
    const [start, now] = [performance.now(), document.hidden ? null : status];
    if (now) await work(now).catch((error) => error instanceof Problem || console.warn(error));
    await sleep(now ? Math.max(1000, rest * (performance.now() - start)) : 100);
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(field("token").value);
  refreshStatus();
});
new ResizeObserver(draw).observe(byId("network"));
startSearch();
startActions();
repeat(refreshGraph, 5);
repeat(refreshAnalysis, 5);
repeat(followChanges, 0);
for (;;) {
  if (byId("state").dataset.state !== "token") await refreshStatus();
  await sleep(1000);
}
