// Requests to the service, and the shapes of its answers.

/**
 * @typedef {[string, string]} Link
 * @typedef {{components: number, bridges: number, articulation_points: number, blocks: number}}
 *   Counts
 * @typedef {{roots: number, stranded: number, stranded_weight: number, exposed: number}} Supply
 * @typedef {{epoch: number, events: number, rejected: number, as_of: number, nodes: number,
 *   connectivity: Counts, supply?: Supply, warnings: string[], ready: boolean, source_up: boolean,
 *   staleness_seconds: number, partitions: {lag: number}[], topics: {topic: string, problem: string
 *   | null}[], analysis_as_of: number | null}} Status
 * @typedef {{src?: string, dst?: string, node?: string, op?: string, key?: string, root?: boolean,
 *   expired?: boolean}} Cause
 * @typedef {{since: string | null, cause: Cause | null}} Origin
 * @typedef {{total: number, total_nodes: number, items: (Origin & {size: number, weight: number,
 *   nodes: string[]})[], total_down: number, down: (Origin & {id: string})[]}} Outages
 * @typedef {{a: string, b: string | null, stranded: number, weight: number | null}} Failure
 * @typedef {{component_size: number, down: boolean, root: boolean, weight: number,
 *   supplied?: boolean}} NodeFacts
 * @typedef {{supplied: boolean, bridges: Link[], nodes: string[], total_bridges: number,
 *   total_nodes: number}} SupplyPath
 * @typedef {{connected: boolean, bridges: Link[], articulation_points: string[],
 *   total_bridges: number, total_articulation_points: number}} Pair
 * @typedef {{connectivity: Counts, supply?: Supply, weight?: number, nodes: string[],
 *   total_nodes: number, total_new_bridges: number, total_new_articulation_points: number}} WhatIf
 * @typedef {{id: string, articulation_point: boolean, down?: boolean, root?: boolean,
 *   stranded?: boolean, more?: boolean}} DrawnNode
 * @typedef {{a: number, b: number, bridge?: boolean, wide?: boolean, idle?: boolean}} DrawnLink
 * @typedef {{whole: boolean, nodes: DrawnNode[], links: DrawnLink[]}} Drawing
 * @typedef {{a: string, b: string, known: boolean, connected: boolean, single_points: number}}
 *   Watch
 * @typedef {{place: string, cause: string, text: string}} Rejection
 * @typedef {{pairs_within: number[], effective_diameter: number, average_distance: number | null,
 *   relative_error: number, complete: boolean}} Anf
 * @typedef {{as_of: number, edges: number, scc: {components: number, largest: number},
 *   dag?: {depth: number}, anf?: Anf, running: string | null, errors: Record<string, string>}}
 *   Analysis
 * @typedef {{epoch: number, as_of: number, time: string, kind: string, cause?: Cause, a?: string,
 *   b?: string, id?: string, reason?: string, from?: number, to?: number, parted?: number}} Change
 */
/**
 * @template T
 * @typedef {{total: number, items: T[]}} Listing
 */

/** The service answered, with an error. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** The token lasts as long as the tab. */
export const token = {
  /** @returns {string | null} */
  get: () => sessionStorage.getItem("token"),
  /**
   * @param {string} value
   * @returns {void}
   */
  set: (value) => sessionStorage.setItem("token", value.replace(/[^!-~]/g, "")),
};

/**
 * @param {string} path
 * @param {RequestInit} [options]
 * @returns {Promise<Response>}
 */
export async function request(path, options = {}) {
  /** @type {HeadersInit} */
  const headers = token.get() ? { authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(`v1/${path}`, { ...options, headers });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? response.statusText);
}

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string> | string[][]} [query]
 * @returns {Promise<T>}
 */
export async function get(path, query = {}) {
  const signal = AbortSignal.timeout(path === "status" ? 5000 : 120_000);
  const response = await request(`${path}?${new URLSearchParams(query)}`, { signal });
  return response.json();
}

/** As many of the nodes that a what-if cuts off as the drawing can show. */
const WHAT_IF_NODES = 10_000;

/**
 * @param {{fail_nodes?: string[], fail_links?: string[][], add_links?: string[][]}} scenario
 * @returns {Promise<WhatIf>}
 */
export async function whatIf(scenario) {
  const body = JSON.stringify(scenario);
  const response = await request(`what-if?limit=${WHAT_IF_NODES}`, { method: "POST", body });
  return response.json();
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export function explain(error) {
  return error instanceof Problem
    ? error.message.replace(/^./, (first) => first.toUpperCase())
    : "The service does not answer, or its answer broke off";
}
