// A time series, and bars. Lines differ in their marks as well as in colour.

import { html, svg } from "./dom.js";
import { mass, number, unitFor } from "./format.js";

// Okabe and Ito's colours for colour-blind readers, with grey for their yellow.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9", "#777777"];
const MARKS = [
  "M-3.2,0a3.2,3.2 0 1,0 6.4,0a3.2,3.2 0 1,0 -6.4,0",
  "M-3,-3h6v6h-6z",
  "M0,-4L4,3H-4z",
  "M0,-4.2L4.2,0L0,4.2L-4.2,0z",
  "M0,4L4,-3H-4z",
  "M-1,-4h2v3h3v2h-3v3h-2v-3h-3v-2h3z",
  "M4,0L-3,4V-4z",
  "M-4,0L3,4V-4z",
];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [360, 170, 44, 16, 8, 22];
const MOST_MARKS = 40; // a longer line has a mark on only some of its points

const colourOf = (index) => COLOURS[index % COLOURS.length];

function mark(index, x, y) {
  return svg("path", { d: MARKS[index % MARKS.length], fill: colourOf(index), transform: `translate(${x},${y})` });
}

export function swatch(index) {
  return svg("svg", { viewBox: "-5 -5 10 10", class: "swatch", "aria-hidden": "true" }, mark(index, 0, 0));
}

/** About `count` round numbers that cover a range. */
function roundTicks(low, high, count) {
  const rough = (high - low || 1) / count;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step || 0);
}

/**
 * Each of `lines` has an `index`, a `name` and `points`, in order, with `x` (a count of time steps), `value`, `low`,
 * `high`, `label` and `choose`. `ticks` are pairs of an x and its text.
 */
export function timeChart(lines, ticks, [unit, size]) {
  const points = lines.flatMap((line) => line.points);
  const extreme = (pick, key, start) => points.reduce((most, point) => pick(most, point[key]), start);
  const [first, last] = [extreme(Math.min, "x", Infinity), extreme(Math.max, "x", -Infinity)];
  const levels = roundTicks(extreme(Math.min, "low", 0) / size, extreme(Math.max, "high", 0) / size, 4);
  const x = (step) => LEFT + ((step - first + 0.5) / (last - first + 1)) * (WIDTH - LEFT - RIGHT);
  const y = (kg) => TOP + ((levels.at(-1) - kg / size) / (levels.at(-1) - levels[0])) * (HEIGHT - TOP - BOTTOM);

  const axes = [
    levels.map((level) => [
      svg("line", { x1: LEFT, x2: WIDTH - RIGHT, y1: y(level * size), y2: y(level * size), class: level ? "grid" : "axis" }),
      svg("text", { x: LEFT - 6, y: y(level * size) + 4, "text-anchor": "end" }, number(level)),
    ]),
    ticks.map(([at, text]) => svg("text", { x: x(at), y: HEIGHT - 5, "text-anchor": "middle" }, text)),
  ];
  const drawn = lines.map(({ index, name, points }) => {
    const colour = colourOf(index);
    const path = (run, key) => run.map((point) => `${x(point.x)},${y(point[key])}`).join(" ");
    const band = (run) => `${path(run, "low")} ${path([...run].reverse(), "high")}`;
    const every = Math.ceil(points.length / MOST_MARKS);
    const strokes = runsOf(points).map((run) => [
      svg("polygon", { points: band(run), fill: colour, stroke: colour, "stroke-width": run.length > 1 ? 0 : 7, opacity: 0.18 }),
      svg("polyline", { points: path(run, "value"), fill: "none", stroke: colour, "stroke-width": 1.6 }),
      run.length === 1 && mark(index, x(run[0].x), y(run[0].value)),
    ]);
    const marks = points.map((point, n) =>
      svg(
        "g",
        { class: "point", onclick: point.choose },
        svg("title", {}, `${name}, ${point.label}: ${mass(point.value, [unit, size])}`),
        svg("circle", { cx: x(point.x), cy: y(point.value), r: 7, fill: "transparent" }),
        n % every === 0 && mark(index, x(point.x), y(point.value)),
      ),
    );
    return [strokes, marks];
  });
  const label = "Time series. Its numbers are in the CSV download.";
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "chart", role: "img", "aria-label": label }, axes, drawn);
}

/** Points in unbroken runs: no line is drawn across time that has no data. */
function runsOf(points) {
  const runs = [];
  for (const [n, point] of points.entries()) {
    if (n === 0 || point.x > points[n - 1].x + 1) runs.push([]);
    runs.at(-1).push(point);
  }
  return runs;
}

/** Each of `groups` has a `name` and `bars`, with an `index` and a `value`, which is undefined where there is none. */
export function barChart(groups) {
  const values = groups.flatMap((group) => group.bars.map((bar) => bar.value ?? 0));
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const percent = (kg) => `${(100 * kg) / (high - low || 1)}%`;
  const unit = unitFor(values);
  const rows = groups.flatMap(({ name, bars }) =>
    bars.map(({ index, value }, n) => {
      const style = { marginLeft: percent(Math.min(value ?? 0, 0) - low), width: percent(Math.abs(value ?? 0)) };
      return html(
        "tr",
        { class: n === 0 ? "first" : null },
        n === 0 && html("th", { scope: "row", rowspan: bars.length }, name),
        html("td", { class: "track" }, value && html("div", { style: { ...style, background: colourOf(index) } })),
        html("td", { class: "number" }, value === undefined ? "none" : mass(value, unit), bars.length > 1 && swatch(index)),
      );
    }),
  );
  return html("table", { class: "bars" }, html("tbody", {}, rows));
}
