// One verdict in full. Fields that this page has never heard of are listed like any other.

import { get, isNumber } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { figure, walksOf } from "./walks.js";
import { REASONS, badge, cautions, clock, look, question, result, shown, spaced } from "./words.js";

const LISTED = 200;
const dialog = byId("details"), body = byId("details-body"), earlier = byId("earlier");
let turn = 0, current = null, directed = true;

const isEmpty = (value) => value === null || value === undefined || (Array.isArray(value) && !value.length);

function content(value, depth) {
  if (value instanceof Node) return value;
  if (value === null || typeof value !== "object" || isNumber(value) || depth > 2) return shown(value);
  if (!Array.isArray(value)) return fields(value, depth + 1);
  return html("ul", { class: "items" },
    value.slice(0, LISTED).map((each) => html("li", {}, shown(each))),
    value.length > LISTED && html("li", {}, `and ${value.length - LISTED} more`));
}

const fields = (object, depth = 0) =>
  html("dl", {}, Object.entries(object).filter(([, value]) => !isEmpty(value)).slice(0, LISTED)
    .flatMap(([name, value]) => [html("dt", {}, spaced(name)), html("dd", {}, content(value, depth))]));

const without = (object, names) => Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
const section = (title, ...parts) => html("section", {}, html("h3", {}, title), ...parts);

// A verifier of an earlier release states no warnings, and the summary's follow from its counts.
const warnings = (summary, verdict) => section("Warnings", html("p", { class: "caution warned" }, cautions(summary)),
  ...(verdict.warnings ?? []).slice(0, LISTED).map(({ code, detail }) => html("blockquote", {}, `${code}: ${detail}`)));

function fullTable({ id, offset }, mode) {
  const place = html("div", { role: "status" }, "Looking for the proof…");
  const command = () => html("code", {}, `streamverify answer -c CONFIG ${id}@${offset}`);
  get(`offsets/${offset}/proof`).then(
    ({ available, detail }) => place.replaceChildren(...(available ? [command()] : [
      html("p", { class: "caution stale" }, detail),
      ...(mode === "incremental" ? [html("p", {}, "A running prover may still have the table."), command()] : []),
    ])),
    (error) => place.replaceChildren(html("p", {}, `Cannot tell whether the proof has expired: ${error.message}`), command()));
  return section("Full table", place);
}

function describe({ summary, verdict }) {
  const { answer, reason, window, proof } = verdict;
  const walks = walksOf(answer);
  const quiet = ["skipped", "filtered", "late", "tombstones", "rounded", "passed_over"].filter((name) => window[name] === 0);
  const offsets = window.offsets.map((range) => `${range.topic}[${range.partition}] ${range.start} to ${range.end}`);
  return [
    html("div", { class: `verdict ${look(summary)}` },
      badge(look(summary)),
      html("p", { class: "value" }, answer ? shown(answer.value ?? null) : result(summary)),
      html("p", { class: "about" }, question(verdict), verdict.claim !== null && `, claimed to be ${verdict.claim}`)),
    summary.superseded && html("p", { class: "caution stale" }, "This verdict was written after a newer one, so it is not the latest."),
    summary.warnings.length > 0 && warnings(summary, verdict),
    reason && section("Reason", html("p", {}, REASONS[reason.code]), html("blockquote", {}, reason.detail)),
    ...walks.map((walk) => figure(walk, directed)),
    answer && section("Answer", fields(without(answer, ["value", ...walks.map((walk) => walk.field)]))),
    answer?.table && proof.location && fullTable(summary, proof.mode),
    section("Window", fields({ ...without(window, quiet), start: window.start ?? "the graph so far", offsets })),
    answer && section("Proof", fields({
      "chance of a wrong accept": `at most 2^-${proof.soundness_bits}`,
      cost: proof.warning,
      ...without(proof, ["soundness_bits", "warning", "location", "names_digest"]),
    })),
    section("Record", fields({
      id: verdict.id,
      issued: verdict.issued,
      offset: html("a", { href: `api/offsets/${summary.offset}` }, `${summary.offset}, as JSON`),
    })),
  ].filter(Boolean);
}

async function show(load) {
  const mine = ++turn, wasOpen = dialog.open;
  const entry = await load().catch((error) => error);
  if (mine !== turn || (wasOpen && !dialog.open)) return;
  current = entry instanceof Error ? null : entry.summary;
  earlier.disabled = !current;
  setText(byId("details-title"), current ? `${current.query} at ${clock(current.end)}` : "No verdict to show");
  body.replaceChildren(...(current ? describe(entry) : [html("p", { role: "alert" }, entry.message)]));
  if (current) history.replaceState(null, "", `#${current.offset}`);
  if (!dialog.open) dialog.showModal();
}

export function openDetails(offset, isDirected) {
  directed = isDirected;
  return show(() => get(`offsets/${offset}`));
}

earlier.addEventListener("click", () => show(async () => {
  const { query, offset } = current;
  for (let before = offset; before !== null && dialog.open;) {
    const page = await get(`verdicts?${new URLSearchParams({ query, before, limit: 1 })}`);
    if (page.items.length) return page.items[0];
    before = page.next;
  }
  throw new Error(`The topic holds no earlier verdict of ${query}.`);
}));
byId("close").addEventListener("click", () => dialog.close());
dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
dialog.addEventListener("close", () => {
  if (!dialog.open) history.replaceState(null, "", location.pathname);
});
