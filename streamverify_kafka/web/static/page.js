// The board: a snapshot from the API, kept current by the feed.

import { get, parse } from "./api.js";
import { AD_HOC, Card } from "./card.js";
import { openDetails } from "./details.js";
import { arrange, byId, html, setText } from "./dom.js";
import { OUTCOMES, REASONS, badge, cautions, clock, counted, duration, look, sign } from "./words.js";

const MAX_CARDS = 128, REJECTS = 3, SILENCE_MS = 10_000, RETRY_MS = 2000;
let cards = new Map(), rows = new Map();
let status = null, heardAt = 0, feed = null, lost = false, drawing = null;

const open = (offset) => openDetails(offset, status.directed);

function hear(latest) {
  status = latest;
  heardAt = performance.now();
  lost = false;
  redraw();
}

function receive(entry) {
  const { query, superseded } = entry.summary;
  if (superseded) return;
  if (!cards.has(query)) {
    if (cards.size >= MAX_CARDS) cards.delete([...cards.values()].find((card) => !card.asked).name);
    cards.set(query, new Card(query, null, open));
  }
  cards.get(query).add(entry);
  redraw();
}

async function connect() {
  try {
    const [latestStatus, { queries, after }, latest] = await Promise.all(["status", "queries", "latest"].map(get));
    rows = new Map();
    cards = new Map(queries.map(({ name, question, windows }) =>
      [name, Object.assign(new Card(name, question, open), { windows })]));
    Object.values(latest).filter((entry) => entry.summary.offset <= after).forEach(receive);
    if (!status) queueMicrotask(followLink);
    hear(latestStatus);
    feed = new EventSource(`api/feed?after=${after}`);
    feed.addEventListener("status", (event) => hear(parse(event.data)));
    feed.addEventListener("verdict", (event) => receive(parse(event.data)));
    feed.addEventListener("reset", reconnect);
    feed.addEventListener("error", reconnect);
  } catch {
    reconnect();
  }
}

// From a new snapshot, not from the last event: after a long break that is much less to read.
function reconnect() {
  feed?.close();
  feed = null;
  lost = true;
  redraw();
  setTimeout(connect, RETRY_MS);
}

function followLink() {
  if (status && /^#\d+$/.test(location.hash)) open(location.hash.slice(1));
}

function situation(now, totals) {
  if (lost) return ["stale", "Not connected to streamverify serve", "What is shown may be out of date. Still trying."];
  if (status.stale) return ["stale", "These verdicts may be out of date", `${status.problem}. Still trying.`];
  const all = [...cards.values()], configured = all.filter((card) => card.asked);
  if (!all.some((card) => card.newest)) {
    const junk = `${counted(status.skipped, "record")} skipped so far: check the configuration's name and the public key.`;
    return ["waiting", "No verdicts yet", status.skipped ? junk : `Watching ${status.topic}.`];
  }
  const watched = configured.length ? configured : all;
  const names = (chosen) => chosen.slice(0, 4).map((card) => card.name).join(", ")
    + (chosen.length > 4 ? ` and ${chosen.length - 4} more` : "");
  const having = (outcome) => watched.filter((card) => look(card.newest) === outcome);
  const caught = having("caught"), silent = having("no_answer"), waiting = having(undefined);
  const overdue = watched.filter((card) => card.overdue(now, status.every_ms));
  const earlier = totals.caught ? `${counted(totals.caught, "wrong answer was", "wrong answers were")} caught recently.` : "";
  if (caught.length) return ["caught", `Caught lying on ${names(caught)}`, REASONS[caught[0].newest.code]];
  if (silent.length) return ["no_answer", `No answer on ${names(silent)}`, `${REASONS[silent[0].newest.code]} ${earlier}`];
  if (overdue.length) {
    return ["stale", `Overdue: ${names(overdue)}`, `The verifier or the prover has stopped, or is behind. ${earlier}`];
  }
  const warned = having("warned");
  if (warned.length) return ["warned", `Accepted with warnings: ${names(warned)}`, `${cautions(warned[0].newest)} ${earlier}`];
  if (waiting.length) return ["waiting", `Waiting for ${names(waiting)}`, earlier];
  return ["accepted", "Every latest answer is verified", earlier || "No wrong answer in the recent windows."];
}

function drawFacts() {
  const span = status.span_ms === null ? "the graph so far" : `the last ${duration(status.span_ms)}`;
  const facts = [
    `Every ${duration(status.every_ms)}, on ${span}`,
    status.signatures_checked ? "Signatures checked" : "Signatures not checked",
    ...(status.skipped ? [`${counted(status.skipped, "junk record")} skipped`] : []),
    ...(status.copies_checked ? [] : ["Still checking for copies"]),
  ];
  byId("facts").replaceChildren(...facts.map((fact) => html("li", {}, fact)));
}

function rejectRow(summary) {
  const button = html("button", { type: "button" },
    badge(summary.outcome), html("b", {}, summary.query), html("span", { class: "why" }, REASONS[summary.code]),
    html("time", {}, clock(summary.end)));
  button.addEventListener("click", () => open(summary.offset));
  return html("li", {}, button);
}

function draw() {
  drawing = null;
  const link = lost ? "Disconnected" : !status ? "Connecting" : status.stale ? "Stale" : "Live";
  setText(byId("link"), link);
  document.body.dataset.link = link.toLowerCase();
  if (!status) return;
  const now = status.now_ms + performance.now() - heardAt;
  const windows = [...cards.values()].flatMap((card) => card.windows);
  const totals = { accepted: 0, warned: 0, caught: 0, no_answer: 0 };
  for (const each of windows) totals[look(each)]++;

  const [mood, headline, explanation] = situation(now, totals);
  Object.assign(byId("banner"), { className: mood, hidden: false });
  setText(byId("headline"), headline);
  setText(byId("explanation"), explanation);
  setText(byId("graph"), status.graph);
  document.title = `${status.graph}: ${headline}`;
  drawFacts();
  byId("legend").replaceChildren(...Object.entries(OUTCOMES).map(([outcome, label]) =>
    html("li", {}, html("span", { class: `mark ${outcome}` }, sign(outcome)), html("b", {}, totals[outcome]), label)));

  byId("empty").hidden = windows.length > 0;
  const ordered = [...cards.values()].sort((a, b) => (a.name === AD_HOC) - (b.name === AD_HOC));
  arrange(byId("cards"), ordered.map((card) => card.element));
  for (const card of ordered) card.draw(now, status.every_ms);

  // Each kind has rows of its own, so that a run of timeouts cannot bury a lie.
  const newest = (outcome) =>
    windows.filter((each) => each.outcome === outcome).sort((a, b) => b.offset - a.offset).slice(0, REJECTS);
  const rejects = [...newest("caught"), ...newest("no_answer")];
  rows = new Map(rejects.map((each) => [each.offset, rows.get(each.offset) ?? rejectRow(each)]));
  byId("rejects").hidden = !rows.size;
  arrange(byId("rejects").querySelector("ul"), [...rows.values()]);
}

function redraw() {
  drawing ??= setTimeout(draw, 50);
}

// A connection can die without an error, and a status event comes every second.
setInterval(() => (feed && performance.now() - heardAt > SILENCE_MS ? reconnect() : redraw()), 1000);
addEventListener("resize", redraw);
addEventListener("hashchange", followLink);
connect();
