// Keeps the page current: the status every second, and each panel when what it shows has changed.

import { startActions } from "./actions.js";
import { choice } from "./address.js";
import { explain, get, Problem, token } from "./api.js";
import { byId, counted, field, number, onSubmit, say, sleep } from "./dom.js";
import { refreshOutages } from "./outages.js";
import {
  refreshAnalysis,
  refreshRejected,
  refreshWatches,
  showCounts,
  showWarnings,
} from "./panels.js";
import { refreshRisks, riskQuery, startRisks } from "./risks.js";
import { refreshSelection, startSelection } from "./selection.js";
import { refreshTimeline } from "./timeline.js";
import { refreshTrial, startTrial } from "./trial.js";
import { refreshView, repaint, startView } from "./view.js";

/** @typedef {import("./api.js").Status} Status */

/**
 * A panel rests this many times as long as it took, so that an open page is no burden on a large
 * graph.
 */
const REST_FACTOR = 5;

/** The latest status, while the service answers. @type {Status | null} */
let status = null;

/**
 * @param {string} state
 * @param {string} name
 * @param {string} notice
 * @returns {void}
 */
function showState(state, name, notice) {
  byId("state").dataset.state = state;
  say(byId("state"), name);
  say(byId("notice"), notice);
  byId("notice").hidden = !notice;
  byId("sign-in").hidden = state !== "token";
  byId("main").classList.toggle("frozen", state === "disconnected");
  if (state !== "disconnected") byId("main").hidden = !status?.nodes;
}

/**
 * @param {Status} now
 * @returns {[string, string, string]}
 */
function judge(now) {
  const lag = now.partitions.reduce((sum, { lag }) => sum + lag, 0);
  const problems = now.topics
    .map(({ topic, problem }) => (problem ? `Topic ${topic}: ${problem}. ` : ""))
    .join("");
  if (!now.source_up) {
    const notice = "These answers are for the events read so far. The service keeps trying.";
    return ["source", "The source is stalled", problems + notice];
  }
  if (!now.ready) {
    const left = lag ? `, ${counted(lag, "message")} to go` : "";
    return ["behind", "Catching up", `${counted(now.events, "event")} read${left}.`];
  }
  if (!now.nodes) {
    const command = `curl -d 'a b' ${new URL("v1/events", location.href)}`;
    const notice = `The graph is empty. Send events to its topic, or try: ${command}`;
    return ["empty", "No events yet", notice];
  }
  if (now.staleness_seconds > 2) {
    const seconds = number(Math.round(now.staleness_seconds));
    return ["behind", "Rebuilding", `After a removal, the answers are ${seconds} seconds behind.`];
  }
  return ["live", "Live", ""];
}

/** @returns {Promise<void>} */
async function refreshStatus() {
  try {
    /** @type {Status} */
    const now = await get("status");
    status = now;
    showState(...judge(now));
    showWarnings(now.warnings);
    showCounts(now);
  } catch (error) {
    status = null;
    if (error instanceof Problem && error.status === 401) {
      showState("token", "Token needed", "");
      byId("token-refused").hidden = !token.get();
    } else {
      showState(
        "disconnected",
        "Disconnected",
        `${explain(error)}. What is shown is out of date. Trying again.`,
      );
    }
  }
}

/**
 * Runs `refresh` at once when what the user `asks` changes, and after a rest when the service's
 * `version` does. If it fails, it runs again after that rest.
 * @param {(now: Status) => Promise<void>} refresh
 * @param {() => unknown} [asks]
 * @param {(now: Status) => unknown} [version]
 * @returns {Promise<never>}
 */
async function keepCurrent(refresh, asks = () => null, version = (now) => now.as_of) {
  let asked = "";
  let shown = "";
  let restsUntil = 0;
  for (;;) {
    await sleep(50);
    if (!status || document.hidden) continue;
    const question = JSON.stringify(asks());
    const latest = `${status.epoch} ${version(status)}`;
    const start = performance.now();
    if (question === asked && (latest === shown || start < restsUntil)) continue;
    asked = question;
    shown = latest;
    await refresh(status).catch((error) => {
      shown = "";
      if (!(error instanceof Problem)) console.warn(error);
    });
    restsUntil = start + Math.max(900, (1 + REST_FACTOR) * (performance.now() - start));
  }
}

onSubmit("sign-in", () => {
  token.set(field("token").value);
  refreshStatus();
});
startRisks();
startSelection();
startTrial();
startView();
startActions(repaint);
keepCurrent(refreshOutages);
keepCurrent(refreshRisks, riskQuery);
keepCurrent(refreshSelection, () => [choice().select, choice().to]);
keepCurrent(refreshTrial, () => [choice().down, choice().cut, choice().add]);
keepCurrent(refreshView, () => choice().select);
keepCurrent(refreshTimeline);
keepCurrent(refreshWatches);
keepCurrent(refreshRejected, undefined, (now) => now.rejected);
// An analysis moves from step to step without a change in the status.
keepCurrent(refreshAnalysis, undefined, () => Math.floor(performance.now() / 2000));
for (;;) {
  if (byId("state").dataset.state !== "token") await refreshStatus();
  await sleep(1000);
}
