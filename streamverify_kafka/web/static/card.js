// One query: its newest value, the value over time, and its strip of windows.

import { chart } from "./chart.js";
import { arrange, html, setText } from "./dom.js";
import { caption, walksOf } from "./walks.js";
import { OUTCOMES, REASONS, badge, cautions, clock, duration, look, question, result, shortened, sign } from "./words.js";

export const AD_HOC = "ask";
export const KEPT = 120;
const PITCH = 18;

export class Card {
  constructor(name, asked, open) {
    Object.assign(this, { name, asked, open, windows: [], marks: new Map(), note: "", changed: true });
    this.about = html("p", { class: "about" });
    this.state = html("div", { class: "state" });
    this.value = html("button", { class: "value", type: "button" });
    this.remark = html("p", { class: "remark" });
    this.caution = html("p", { class: "caution warned" });
    this.chart = html("div", { class: "chart" });
    this.strip = html("div", { class: "strip", role: "toolbar", "aria-label": `Windows of ${name}` });
    this.from = html("span");
    this.age = html("span");
    this.element = html("section", { class: "card", "aria-label": name },
      html("header", {}, html("div", {}, html("h2", {}, name), this.about), this.state),
      html("div", { class: "now" }, this.value, this.remark),
      this.caution, this.chart, this.strip, html("footer", {}, this.from, this.age));
    this.value.addEventListener("click", () => open(this.newest.offset));
    this.strip.addEventListener("keydown", (event) => this.move(event));
    this.strip.addEventListener("focusin", () => this.rove());
  }

  get newest() { return this.windows.at(-1); }

  add({ summary, verdict }) {
    if (!(this.newest?.offset >= summary.offset)) this.windows = [...this.windows, summary].slice(-KEPT);
    if (this.newest.offset !== summary.offset) return;
    const [walk] = walksOf(verdict?.answer);
    const names = walk?.nodes.slice(0, 8).map((name) => shortened(name, 24)).join(", ");
    this.note = walk ? `${caption(walk)}: ${names}${walk.nodes.length > 8 ? ", …" : ""}` : "";
    if (!walk && verdict?.answer?.nodes !== undefined && verdict.answer.edges !== undefined) {
      this.note = `${result({ value: verdict.answer.nodes })} nodes, ${result({ value: verdict.answer.edges })} edges`;
    }
    if (this.name === AD_HOC && verdict) this.lastAsked = shortened(question(verdict), 200);
    this.changed = true;
  }

  // An old accept must not pass for a current one when the verifier has stopped.
  overdue(now, every) {
    return Boolean(this.asked) && now - Date.parse(this.newest?.end) > 3 * every + 30_000;
  }

  draw(now, every) {
    const { newest } = this, width = this.strip.clientWidth, late = this.overdue(now, every);
    const ago = Math.max(Math.round((now - Date.parse(newest?.end)) / 1000), 0) * 1000;
    setText(this.age, Number.isNaN(ago) ? "" : `${late ? "Overdue: last window" : "Last window"} ${duration(ago)} ago`);
    this.element.classList.toggle("overdue", late);
    if (!width || (!this.changed && width === this.width)) return;
    Object.assign(this, { changed: false, width });
    this.element.dataset.outcome = look(newest) ?? "waiting";
    const other = this.name === AD_HOC ? `ad hoc: ${this.lastAsked ?? newest?.kind}` : `${newest?.kind}, not configured`;
    setText(this.about, this.asked ? question(this.asked) : other);
    this.state.replaceChildren(newest ? badge(look(newest)) : html("span", { class: "badge" }, "Waiting"));
    this.value.disabled = !newest;
    setText(this.value, newest ? result(newest) : "No recent verdict");
    setText(this.remark, newest?.code ? REASONS[newest.code] : this.note);
    this.caution.hidden = !newest?.warnings.length;
    setText(this.caution, newest ? `Warning: ${cautions(newest)}` : "");
    const slots = Math.max(Math.min(Math.floor(width / PITCH), KEPT), 1), visible = this.windows.slice(-slots);
    // Ad hoc questions differ from each other, so their values make no curve.
    this.chart.replaceChildren(...(newest && this.name !== AD_HOC ? [chart(visible, slots, width)] : []));
    this.drawStrip(visible, slots);
    setText(this.from, newest ? `Since ${clock(visible[0].end)}` : "");
  }

  drawStrip(visible, slots) {
    const focused = this.strip.contains(document.activeElement);
    this.marks = new Map(visible.map((each) => [each.offset, this.marks.get(each.offset) ?? this.mark(each)]));
    this.strip.style.setProperty("--slots", slots);
    arrange(this.strip, [...this.marks.values()]);
    if (focused && !this.strip.contains(document.activeElement)) this.strip.firstChild?.focus();
    this.rove();
  }

  mark(summary) {
    const label = `${clock(summary.end)}, ${OUTCOMES[look(summary)]}: ${result(summary)} ${cautions(summary)}`.trim();
    const attributes = { type: "button", class: `mark ${look(summary)}`, title: label, "aria-label": label };
    const mark = html("button", attributes, sign(look(summary)));
    mark.addEventListener("click", () => this.open(summary.offset));
    return mark;
  }

  // The strip is one stop for Tab, and the arrow keys move within it.
  rove() {
    const current = this.strip.contains(document.activeElement) ? document.activeElement : this.strip.lastChild;
    for (const mark of this.strip.children) mark.tabIndex = mark === current ? 0 : -1;
  }

  move(event) {
    const next = {
      ArrowLeft: event.target.previousSibling,
      ArrowRight: event.target.nextSibling,
      Home: this.strip.firstChild,
      End: this.strip.lastChild,
    }[event.key];
    if (next) {
      event.preventDefault();
      next.focus();
    }
  }
}
