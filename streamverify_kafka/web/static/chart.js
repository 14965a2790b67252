// The value over time. Each window stands above its mark in the strip, and a reject leaves a gap.

import { isNumber } from "./api.js";
import { svg } from "./dom.js";
import { look, shortened, shown } from "./words.js";

const HEIGHT = 96, TOP = 20, BOTTOM = 88;
const plottable = (value) => isNumber(value) && Number.isFinite(Number(value));

// Numbers share a scale. True, false and null each get a lane, so that null never looks like 0.
function scale(values) {
  const numbers = values.filter(plottable).sort((a, b) => a - b);
  const lanes = [true, false, null].filter((lane) =>
    values.some((value) => value === lane || (lane !== null && typeof value === "boolean")));
  const step = numbers.length ? 22 : (BOTTOM - TOP) / Math.max(lanes.length - 1, 1);
  const laneY = (lane) => BOTTOM - step * (lanes.length - 1 - lanes.indexOf(lane));
  const floor = BOTTOM - step * lanes.length;
  const [low, high] = [numbers[0], numbers.at(-1)];
  const y = (value) => {
    if (!plottable(value)) return lanes.includes(value) ? laneY(value) : null;
    const share = (value / 2 - low / 2) / (high / 2 - low / 2);
    return floor - (floor - TOP) * (Number.isFinite(share) ? share : 0.5);
  };
  const ends = numbers.length ? (high > low ? [high, low] : [high]) : [];
  return { y, ticks: [...ends, ...lanes] };
}

export function chart(windows, slots, width) {
  const accepted = windows.filter((each) => each.outcome === "accepted");
  const { y, ticks } = scale(accepted.map((each) => each.value));
  const pitch = width / slots;
  const label = `Value over time: ${ticks.map((tick) => shown(tick)).join(", ") || "none"}`;
  let line = "", last = null;
  const dots = [], gaps = [];
  windows.forEach((each, place) => {
    const x = (slots - windows.length + place + 0.5) * pitch;
    const at = each.outcome === "accepted" ? y(each.value) : null;
    if (look(each) !== "accepted") {
      gaps.push(svg("rect", { class: `gap ${look(each)}`, x: x - pitch / 2, width: pitch, height: HEIGHT }));
    }
    if (at !== null) {
      const joined = last !== null && plottable(last.value) === plottable(each.value);
      line += joined ? `H${x - pitch / 2}V${at}H${x}` : `M${x} ${at}`;
      dots.push(svg("circle", { class: each.value === null ? "null" : "dot", cx: x, cy: at, r: 2.5 }));
    }
    last = at === null ? null : each;
  });
  return svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    gaps,
    ticks.map((tick) => svg("path", { class: "rule", d: `M0 ${y(tick)}H${width}` })),
    svg("path", { class: "line", d: line }),
    dots,
    ticks.map((tick) => svg("text", { x: 0, y: y(tick) - 6 }, shortened(shown(tick), 40))));
}
