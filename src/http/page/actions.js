// The buttons.

import { explain, request, token } from "./api.js";
import { byId, field, html, number } from "./dom.js";

/** @param {string} doing @param {() => Promise<string>} action @returns {Promise<void>} */
async function report(doing, action) {
  byId("outcome").textContent = `${doing}…`;
  byId("outcome").textContent = `${await action().catch(explain)}.`;
}

/** @param {string} path @param {string} done @returns {Promise<string>} */
async function post(path, done) {
  const answer = await (await request(path, { method: "POST" })).json();
  return `${done}, as of event ${number(answer.as_of)}`;
}

/** @returns {Promise<string>} */
async function download() {
  const [table, format] = [field("table").value, field("format").value];
  const path = `export/${table}?format=${format}`;
  // A plain link streams to disk, but cannot carry a token, and could not explain a missing analysis.
  const fetched = token.get() || table === "anf" ? URL.createObjectURL(await (await request(path)).blob()) : null;
  html("a", { href: fetched ?? `v1/${path}`, download: `${table}.${format}` }).click();
  if (fetched) setTimeout(() => URL.revokeObjectURL(fetched), 60_000);
  return `Downloading ${table}.${format}`;
}

/** Only the edges come as a graph. @returns {void} */
function offerFormats() {
  for (const option of byId("format").querySelectorAll("option")) {
    option.disabled = ["graphml", "dot"].includes(option.value) && field("table").value !== "edges";
    if (option.disabled && option.selected) field("format").value = "csv";
  }
}

/** @returns {void} */
export function startActions() {
  byId("snapshot").addEventListener("click", () => report("Writing", () => post("snapshots", "The snapshot is on disk")));
  byId("analyse").addEventListener("click", () => report("Analysing", () => post("analysis?wait=true", "Analysed")));
  byId("export").addEventListener("submit", (event) => {
    event.preventDefault();
    report("Exporting", download);
  });
  byId("table").addEventListener("change", offerFormats);
  offerFormats();

  const root = document.documentElement;
  root.dataset.theme = localStorage.getItem("theme") ?? "";
  byId("theme").addEventListener("click", () => {
    const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    localStorage.setItem("theme", (root.dataset.theme = dark ? "light" : "dark"));
  });
}
