// The buttons for snapshots, analyses, exports and the theme.

import { explain, request } from "./api.js";
import { byId, field, html, number, onSubmit } from "./dom.js";

/**
 * @param {string} name
 * @param {() => Promise<string>} action
 * @returns {Promise<void>}
 */
async function report(name, action) {
  const outcome = byId("outcome");
  outcome.className = "quiet";
  outcome.textContent = `${name} is running…`;
  try {
    outcome.textContent = `${await action()}.`;
  } catch (error) {
    outcome.className = "out";
    outcome.textContent = `${name} failed. ${explain(error)}.`;
  }
}

/**
 * @param {string} path
 * @param {string} done
 * @returns {Promise<string>}
 */
async function post(path, done) {
  const response = await request(path, { method: "POST" });
  const answer = await response.json();
  return `${done}, as of event ${number(answer.as_of)}`;
}

/** @returns {Promise<string>} */
async function download() {
  const table = field("table").value;
  const format = field("format").value;
  // The whole answer is read first, so that one that breaks off is reported and not saved.
  const response = await request(`export/${table}?format=${format}`);
  const file = URL.createObjectURL(await response.blob());
  html("a", { href: file, download: `${table}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(file), 60_000);
  return `Exported ${table}.${format}`;
}

/**
 * Only the edges come as a graph.
 * @returns {void}
 */
function offerFormats() {
  for (const option of byId("format").querySelectorAll("option")) {
    option.disabled = ["graphml", "dot"].includes(option.value) && field("table").value !== "edges";
    if (option.disabled && option.selected) field("format").value = "csv";
  }
}

/**
 * @param {() => void} repaint called when the theme changes
 * @returns {void}
 */
export function startActions(repaint) {
  byId("snapshot").addEventListener("click", () =>
    report("The snapshot", () => post("snapshots", "The snapshot is on disk")),
  );
  byId("analyse").addEventListener("click", () =>
    report("The analysis", () => post("analysis?wait=true", "Analysed")),
  );
  onSubmit("export", () => report("The export", download));
  byId("table").addEventListener("change", offerFormats);
  offerFormats();

  const root = document.documentElement;
  root.dataset.theme = localStorage.getItem("theme") ?? "";
  byId("theme").addEventListener("click", () => {
    const dark = root.dataset.theme
      ? root.dataset.theme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    root.dataset.theme = dark ? "light" : "dark";
    localStorage.setItem("theme", root.dataset.theme);
    repaint();
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
}
