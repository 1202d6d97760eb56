// Requests to the service, and the shapes of its answers.

/**
 * @typedef {{components: number, isolated_nodes: number, bridges: number, articulation_points: number, blocks: number}} Counts
 * @typedef {{epoch: number, events: number, as_of: number, nodes: number, connectivity: Counts, ready: boolean,
 *   source_up: boolean, staleness_seconds: number, partitions: {lag: number}[], analysis_as_of: number | null}} Status
 * @typedef {{a: string, b: string, cut_off: number}} Bridge
 * @typedef {{id: string, pieces: number, cut_off: number}} Point
 * @typedef {{id: string, component_size: number, blocks: number, articulation_point: boolean}} NodeFacts
 * @typedef {{a: string, b: string, connected: boolean, articulation_points: string[], block_sizes: number[],
 *   total_bridges: number, total_articulation_points: number}} Pair
 * @typedef {{kind: "graph", nodes: {id: string, articulation_point: boolean}[], links: {a: number, b: number, bridge: boolean}[]}} Graph
 * @typedef {{size: number, id: string, core: number | null, bridges: number | null, articulation_points: number | null}} Block
 * @typedef {Graph | {kind: "blocks", blocks: Block[]}} Overview
 * @typedef {{pairs_within: number[], effective_diameter: number, average_distance: number | null, relative_error: number}} Anf
 * @typedef {{as_of: number, edges: number, scc: {components: number, largest: number}, dag?: {depth: number}, anf?: Anf,
 *   running: string | null, errors: Record<string, string>}} Analysis
 * @typedef {{kind: string, a?: string, b?: string, id?: string, from?: number, to?: number}} Change
 */

/** The service answered, with an error. */
export class Problem extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** The token lasts as long as the tab. */
export const token = {
  /** @returns {string | null} */
  get: () => sessionStorage.getItem("token"),
  /** @param {string} value @returns {void} */
  set: (value) => sessionStorage.setItem("token", value.replace(/[^!-~]/g, "")),
};

/** @param {string} path @param {RequestInit} [options] @returns {Promise<Response>} */
export async function request(path, options = {}) {
  const response = await fetch(`v1/${path}`, { ...options, headers: token.get() ? { authorization: `Bearer ${token.get()}` } : {} });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? response.statusText);
}

/** @template T @param {string} path @param {Record<string, string>} [query] @returns {Promise<T>} */
export async function get(path, query = {}) {
  const signal = AbortSignal.timeout(path === "status" ? 5000 : 120_000);
  return (await request(`${path}?${new URLSearchParams(query)}`, { signal })).json();
}

/**
 * Reads the change feed until it ends. `EventSource` cannot send a token.
 * @param {(changes: Change[]) => void} each @returns {Promise<void>}
 */
export async function follow(each) {
  const reader = (await request("changes")).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
    const events = (rest + read.value).split("\n\n");
    rest = events.pop() ?? "";
    each(events.filter((event) => event.startsWith("data:")).map((event) => JSON.parse(event.slice(5))));
  }
}

/** @param {unknown} error @returns {string} */
export function explain(error) {
  return error instanceof Problem ? error.message.replace(/^./, (first) => first.toUpperCase()) : "The service does not answer";
}
