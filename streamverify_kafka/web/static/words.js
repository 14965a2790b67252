// How verdicts, values and times are put.

import { isNumber } from "./api.js";
import { html, svg } from "./dom.js";

export const OUTCOMES = { accepted: "Accepted", warned: "With warnings", caught: "Caught lying", no_answer: "No answer" };

// The API calls both kinds of accept `accepted`. The page never draws them alike.
export const look = (summary) => (summary?.outcome === "accepted" && summary.warnings.length ? "warned" : summary?.outcome);

const SIGNS = {
  accepted: "M2.5 6.5l2.5 2.5 4.5-6", warned: "M6 1.5v5.5M6 10.4v.1", caught: "M3 3l6 6M9 3l-6 6", no_answer: "M3 6h6",
};

export const WARNINGS = {
  skipped: "Bad records are not in the graph.",
  unweighted: "Some updates had no weight, and were given 1.",
  tombstones: "Null values were ignored.",
  over_deleted: "An edge was deleted more often than inserted.",
  late: "The window counts records that are stamped for an earlier one.",
  ambiguous_file: "The file could be read in another way.",
  old_reading: "Records are read by an earlier release's rules.",
  repartitioned: "A keyed topic has gained partitions.",
  other: "The graph may not be the one that was meant.",
};

export const cautions = (summary) => summary.warnings.map((code) => WARNINGS[code] ?? WARNINGS.other).join(" ");

export const REASONS = {
  fingerprint_mismatch: "The proof is about other edges or names than the input's.",
  check_failed: "The proof does not show its answer.",
  malformed: "The proof breaks the format.",
  claim_mismatch: "The proof holds, but its value is not the claimed one.",
  timeout: "No proof came in time.",
  prover_declined: "The prover said that it cannot answer.",
  input_unavailable: "Records of the window can no longer be read.",
  invalid_query: "The question cannot be asked of this graph.",
};

export const sign = (outcome) =>
  svg("svg", { class: "sign", viewBox: "0 0 12 12", "aria-hidden": true }, svg("path", { d: SIGNS[outcome] }));

export const badge = (outcome) => html("span", { class: `badge ${outcome}` }, sign(outcome), OUTCOMES[outcome]);

export const spaced = (name) => name.replaceAll("_", " ");

export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

export function shown(value, depth = 0) {
  if (value === null || typeof value !== "object" || isNumber(value)) return String(value);
  if (depth > 4) return "…";
  if (Array.isArray(value)) return `[${value.map((each) => shown(each, depth + 1)).join(", ")}]`;
  return `{${Object.entries(value).map(([name, each]) => `${name}: ${shown(each, depth + 1)}`).join(", ")}}`;
}

export function shortened(text, most) {
  const letters = [...text];
  const head = Math.ceil((most - 1) / 2);
  return letters.length <= most ? text : [...letters.slice(0, head), "…", ...letters.slice(head + 1 - most)].join("");
}

export const question = ({ kind, params }) =>
  [kind, ...Object.entries(params ?? {}).map(([name, value]) => `${name}=${shown(value)}`)].join(" ");

export function duration(ms) {
  const units = [["d", 86_400_000], ["h", 3_600_000], ["min", 60_000], ["s", 1000]];
  const [unit, size] = units.find(([, each]) => ms >= 2 * each || ms === each) ?? ["s", 1000];
  return `${ms < 2000 ? ms / size : Math.floor(ms / size)} ${unit}`;
}

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });

export function clock(moment) {
  const date = new Date(moment ?? NaN);
  if (Number.isNaN(date.getTime())) return "no time";
  return (date.toDateString() === new Date().toDateString() ? TIME : DATE).format(date);
}

export const result = (summary) => (summary.code ? spaced(summary.code) : shown(summary.value));
