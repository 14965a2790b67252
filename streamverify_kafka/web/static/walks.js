// Drawing a path or a cycle.

import { html, inert, svg } from "./dom.js";
import { counted, shortened, spaced } from "./words.js";

const DRAWN = 12;
const WIDTH = 380;

// Walks are known by their names, so a new kind's `*_cycle` or `*_path` is drawn too.
export function walksOf(answer) {
  return Object.entries(answer ?? {})
    .filter(([field]) => /(^|_)(path|cycle|tour)$/.test(field))
    .filter(([, nodes]) => Array.isArray(nodes) && nodes.length && nodes.every((node) => typeof node === "string"))
    .map(([field, nodes]) => ({ field, nodes, closed: !field.endsWith("path"), cut: answer.truncated === true }));
}

export const caption = ({ field, nodes, cut }) =>
  `${spaced(field)} of ${cut ? "more than " : ""}${counted(nodes.length, "node")}`;

// What is left out stands as one hollow stop, so that no edge is drawn that was not proved.
function stops({ nodes, cut }) {
  const named = (names) => names.map((name) => ({ name: inert(name) }));
  if (cut) return [...named(nodes.slice(0, DRAWN - 1)), { name: "and more", gap: true }];
  if (nodes.length <= DRAWN) return named(nodes);
  const gap = { name: `${nodes.length - DRAWN + 1} more`, gap: true };
  return [...named(nodes.slice(0, DRAWN - 4)), gap, ...named(nodes.slice(-3))];
}

const stop = ({ name, gap }, x, y, text, most) =>
  svg("g", { class: gap ? "stop left-out" : "stop" },
    svg("title", {}, name), svg("circle", { cx: x, cy: y, r: 7 }), svg("text", text, shortened(name, most)));

const arrow = (x, y, degrees) =>
  svg("path", { class: "arrow", d: "M-5 -5L5 0L-5 5z", transform: `translate(${x} ${y}) rotate(${degrees})` });

function ring(all, arrows) {
  const radius = 74, height = 224;
  const at = (turn, r) => [WIDTH / 2 + r * Math.sin(turn * 2 * Math.PI), height / 2 - r * Math.cos(turn * 2 * Math.PI)];
  const parts = all.flatMap((each, place) => {
    const turn = place / all.length, between = turn + 0.5 / all.length;
    const upright = turn === 0 || turn === 0.5;
    const [x, y] = at(turn, radius + (upright ? 24 : 15));
    const text = { x, y, "text-anchor": upright ? "middle" : turn < 0.5 ? "start" : "end" };
    return [
      arrows && arrow(...at(between, radius), between * 360),
      stop(each, ...at(turn, radius), text, upright ? 30 : 13),
    ];
  });
  return [height, [svg("circle", { class: "edge", cx: WIDTH / 2, cy: height / 2, r: radius }), ...parts]];
}

function line(all, arrows) {
  const y = (place) => 18 + 40 * place;
  const parts = all.flatMap((each, place) => [
    arrows && place > 0 && arrow(30, y(place - 0.5), 90),
    stop(each, 30, y(place), { x: 48, y: y(place) }, 42),
  ]);
  const end = y(all.length - 1);
  return [end + 18, [svg("path", { class: "edge", d: `M30 ${y(0)}V${end}` }), ...parts]];
}

export function figure(walk, directed) {
  // An odd cycle may go against the edges' direction.
  const arrows = !walk.closed || (directed && walk.field !== "odd_cycle");
  const [height, parts] = (walk.closed ? ring : line)(stops(walk), arrows);
  return html("figure", { class: walk.closed ? "walk cycle" : "walk path" },
    html("figcaption", {}, caption(walk)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": caption(walk) }, parts),
    html("details", {},
      html("summary", {}, walk.cut ? "The first names; streamverify answer gives them all" : "Names in full"),
      html("ol", {}, walk.nodes.slice(0, 1000).map((name) => html("li", {}, name)))));
}
