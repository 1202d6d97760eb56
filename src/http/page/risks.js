// The single failures that would cut off most, in one list that can be paged and searched.

import { choice } from "./address.js";
import { get } from "./api.js";
import { byId, field, html, number, replace, say, selectable } from "./dom.js";
import { marks } from "./scene.js";
import { repaint } from "./view.js";

const PAGE = 12;
/** The drawing names this many. */
const NAMED_RISKS = 4;
let offset = 0;

/** @returns {{prefix: string, offset: number, selected: string}} */
export function riskQuery() {
  return { prefix: field("risk-prefix").value, offset, selected: JSON.stringify(choice().select) };
}

/**
 * @param {import("./api.js").Status} status
 * @returns {Promise<void>}
 */
export async function refreshRisks({ supply }) {
  const { prefix, offset: first, selected } = riskQuery();
  /** @type {import("./api.js").Listing<import("./api.js").Failure>} */
  const { total, items } = await get("failures", {
    limit: String(PAGE),
    offset: String(first),
    ...(prefix && { prefix }),
  });
  if (first && !items.length) offset = Math.max(0, first - PAGE);
  const weighed = items.some(({ weight }) => weight);
  const rows = items.map(({ a, b, stranded, weight }) => {
    const ids = b === null ? [a] : [a, b];
    const kind = html("span", {
      class: b === null ? "key risk square" : "key risk",
      role: "img",
      "aria-label": b === null ? "node" : "link",
    });
    const figures = [stranded, ...(weighed ? [weight ?? 0] : [])].map((figure) =>
      html("td", { class: "number" }, number(figure)),
    );
    return html(
      "tr",
      JSON.stringify(ids) === selected ? { class: "selected" } : {},
      html("td", {}, kind, selectable(...ids)),
      ...figures,
    );
  });
  replace(byId("risks"), rows);
  marks.worst = items.slice(0, NAMED_RISKS).map(({ a }) => a);
  repaint();
  say(
    byId("risks-note"),
    supply
      ? `One failure could strand any of ${number(supply.exposed)} nodes.`
      : "Links and nodes whose loss would split the network.",
  );
  say(byId("risk-nodes"), supply ? "Strands" : "Cuts off");
  const places = `${number(first + 1)}–${number(first + items.length)} of ${number(total)}`;
  const none = prefix ? `No id starts with ${prefix}` : "There is none";
  say(byId("risk-places"), total ? places : none);
  byId("risk-weight").hidden = !weighed;
  field("worse").disabled = first === 0;
  field("milder").disabled = first + PAGE >= total;
}

/** @returns {void} */
export function startRisks() {
  byId("risk-prefix").addEventListener("input", () => (offset = 0));
  byId("worse").addEventListener("click", () => (offset = Math.max(0, offset - PAGE)));
  byId("milder").addEventListener("click", () => (offset += PAGE));
}
