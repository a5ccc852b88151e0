// The SVG charts. Each is drawn at its real width, so that its text is never stretched.

import { extent, scale, timeTicks, valueTicks } from "./axes.js";
import { svg } from "./dom.js";
import { isPlainCount, moment, number, percent } from "./format.js";

const RIGHT = 14;
const AXIS = 24;
const CHARACTER = 6.6;
const LABEL_ROW = 17;
// Stacked charts share a time axis, so they need the same margin whatever their labels.
const STACK_LEFT = 60;

// The pen lifts at an unknown value, and before each index in `cuts`.
function line(indices, values, x, y, kind, cuts = []) {
  const steps = values.map((value, row) => {
    if (value === null) return "";
    const joined = row > 0 && values[row - 1] !== null && !cuts.includes(indices[row]);
    return `${joined ? "L" : "M"}${x(indices[row]).toFixed(1)} ${y(value).toFixed(1)}`;
  });
  return svg("path", { class: kind, d: steps.join("") });
}

const text = (kind, x, y, anchor, words) =>
  svg("text", { class: kind, x, y, "text-anchor": anchor }, words);
const rule = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });
const box = (kind, x, y, width, height, ...inside) =>
  svg("rect", { class: kind, x, y, width, height }, inside);
const canvas = (label, width, height, attributes, ...marks) =>
  svg("svg", { role: "img", "aria-label": label, width, height, ...attributes }, marks);

export function sparkline(values) {
  const rows = values.map((_, row) => row);
  const x = scale([0, values.length - 1], [1, 199]);
  const y = scale(extent(values), [30, 2]);
  return svg(
    "svg",
    { class: "sparkline", viewBox: "0 0 200 32", preserveAspectRatio: "none", "aria-hidden": true },
    line(rows, values, x, y, "spark"),
  );
}

function frame(history, width, top, bottom) {
  const range = extent([...history.values, ...history.fitted], 0.06);
  const ticks = valueTicks(range, Math.max(Math.floor((bottom - top) / 26), 4));
  const left = 14 + CHARACTER * Math.max(3, ...ticks.map(({ label }) => label.length));
  const span = [history.indices[0] - 0.5, history.indices.at(-1) + 0.5];
  const x = scale(span, [left, width - RIGHT]);
  const y = scale(range, [bottom, top]);
  const clamped = (index) => x(Math.min(Math.max(index, span[0]), span[1]));
  return {
    x, y, left, span, top, bottom,
    shows: (index) => index > span[0] && index < span[1],
    band: ({ kind, from, to }, foot = bottom) =>
      box(`band ${kind}`, clamped(from), top, clamped(to) - clamped(from), foot - top),
    grid: ticks.map(({ value, label }) => [
      rule("grid", left, y(value), width - RIGHT, y(value)),
      text("tick", left - 8, y(value) + 4, "end", label),
    ]),
    axis: (foot) => [
      rule("axis", left, foot, width - RIGHT, foot),
      timeTicks(history, x, width - left)
        .filter(({ at }) => at < width - 24)
        .map(({ at, label }) => [
          rule("axis", at, foot, at, foot + 4),
          text("tick", at, foot + 17, "middle", label),
        ]),
    ],
  };
}

// The pointer is `at` a place on the horizontal axis, and may have been dragged `from` another.
function readout(history, plot, width, pointer) {
  if (!pointer || !history.indices.length) return null;
  if (pointer.from !== undefined) {
    const [start, end] = [plot.x(pointer.from), plot.x(pointer.at)].sort((a, b) => a - b);
    return box("selection", start, plot.top, end - start, plot.bottom - plot.top);
  }
  const distances = history.indices.map((index) => Math.abs(index - pointer.at));
  const row = distances.indexOf(Math.min(...distances));
  const [at, value] = [plot.x(history.indices[row]), history.values[row]];
  const time = moment(history.times[row], history.times.every(isPlainCount));
  const expected = history.expected ? `, expected ${number(history.expected[row])}` : "";
  const words = `${time}  ·  ${number(value, 6)}${expected}`;
  const size = 16 + CHARACTER * words.length;
  const start = Math.max(Math.min(at - size / 2, width - size), 0);
  return [
    rule("crosshair", at, plot.top, at, plot.bottom),
    value !== null && svg("circle", { class: "dot", cx: at, cy: plot.y(value), r: 4 }),
    box("readout", start, 0, size, 22),
    text("readout-text", start + size / 2, 15, "middle", words),
  ];
}

// Everything that the daemon remembers of a series.
export function historyChart(history, { cuts, alarms, bands }, width, pointer) {
  const height = width < 500 ? 200 : 250;
  const plot = frame(history, width, 14, height - AXIS);
  const { x, y, top, bottom } = plot;
  return canvas(
    "The values, the fitted regimes, the alarms and the dates of the breaks",
    width,
    height,
    { "data-pointable": [plot.left, width - RIGHT, ...plot.span] },
    plot.grid,
    bands.map((band) => plot.band(band)),
    line(history.indices, history.values, x, y, "values"),
    line(history.indices, history.fitted, x, y, "fitted", cuts),
    cuts.filter(plot.shows).map((index) => rule("mark onset", x(index), top, x(index), bottom)),
    alarms
      .filter(plot.shows)
      .map((index) => svg("path", { class: "flag", d: `M${x(index)} ${top}l-5 -9h10z` })),
    plot.axis(bottom),
    readout(history, plot, width, pointer),
  );
}

function expectedRange({ times, low, high }, x, y) {
  const edge = (values) => values.flatMap((value, row) =>
    (value === null ? [] : [`${x(times[row]).toFixed(1)},${y(value).toFixed(1)}`]));
  return svg("polygon", { class: "band expected", points: [...edge(high), ...edge(low).reverse()].join(" ") });
}

// One series of an incident, against its expected range, on the time axis that all of them share.
export function traceChart(trace, series, { span, times, opened, hasAxis }, width, pointer) {
  const [top, bottom] = [6, width < 500 ? 84 : 104];
  const range = extent([...trace.values, ...trace.low, ...trace.high], 0.08);
  const [x, y] = [scale(span, [STACK_LEFT, width - RIGHT]), scale(range, [bottom, top])];
  const ticks = timeTicks({ indices: times, times }, x, width - STACK_LEFT)
    .filter(({ at }) => at < width - 24);
  const clamped = (time) => x(Math.min(Math.max(time, span[0]), span[1]));
  const [left, right] = [series.began_us / 1e6, (series.ended_us ?? Infinity) / 1e6].map(clamped);
  const isOut = (value, row) => value !== null && (value < trace.low[row] || value > trace.high[row]);
  const radius = Math.min(Math.max((width - STACK_LEFT) / times.length / 2.5, 1.3), 3);
  return canvas(
    "The values against their expected range",
    width,
    bottom + (hasAxis ? AXIS : 4),
    { "data-pointable": [STACK_LEFT, width - RIGHT, ...span] },
    valueTicks(range, 4).map(({ value, label }) =>
      text("tick", STACK_LEFT - 8, y(value) + 4, "end", label)),
    ticks.map(({ at, label }) => [
      rule("grid", at, top, at, bottom),
      hasAxis && text("tick", at, bottom + 17, "middle", label),
    ]),
    rule("axis", STACK_LEFT, bottom, width - RIGHT, bottom),
    series.direction === "silent" && box("band silent", left, top, right - left, bottom - top),
    expectedRange(trace, x, y),
    opened >= span[0] && opened <= span[1] && rule("mark alarm", x(opened), top, x(opened), bottom),
    line(trace.times, trace.values, x, y, "values"),
    trace.values.map((value, row) => isOut(value, row) &&
      svg("circle", { class: "outside", cx: x(trace.times[row]), cy: y(value), r: radius })),
    readout({ ...trace, indices: trace.times }, { x, y, top, bottom }, width, pointer),
  );
}

function labelledMark({ kind, index, label }, level, plot, width, foot) {
  const at = plot.x(index);
  const top = 2 + level * LABEL_ROW;
  const size = CHARACTER * label.length;
  const before = at + size + 6 > width;
  return [
    rule(`mark ${kind}`, at, top, at, foot),
    text(`label ${kind}`, at + (before ? -6 : 6), top + 10, before ? "end" : "start", label),
  ];
}

function probabilityBars(dates, plot, top, bottom) {
  const likeliest = dates.reduce((a, b) => (b.probability > a.probability ? b : a));
  const y = scale([0, likeliest.probability], [bottom, top]);
  const width = Math.max(plot.x(1) - plot.x(0) - 1, 1);
  return [
    text("tick", plot.left - 8, top + 4, "end", percent(likeliest.probability)),
    rule("grid", plot.left, top, plot.x(plot.span[1]), top),
    text("caption", plot.x(plot.span[1]), top + 15, "end", "probability of each date"),
    dates.filter(({ index }) => plot.shows(index)).map(({ index, time, probability }) => {
      const title = svg("title", {}, `${time}: ${percent(probability)}`);
      const [left, head] = [plot.x(index) - width / 2, y(probability)];
      return box("probability", left, head, width, bottom - head, title);
    }),
  ];
}

// The rows around one alarm, where its marks are far enough apart to be told from each other.
export function closeUpChart(history, { marks, bands, dates, cuts }, width) {
  const height = 300;
  const foot = height - AXIS;
  const top = 8 + LABEL_ROW * marks.length;
  const plot = frame(history, width, top, dates.length ? foot - 66 : foot);
  const { x, y } = plot;
  const radius = Math.min((x(1) - x(0)) / 3, 2.6);
  return canvas(
    "The rows around the alarm, with the probability of each date",
    width,
    height,
    {},
    plot.grid,
    bands.map((band) => plot.band(band, foot)),
    line(history.indices, history.values, x, y, "values"),
    history.values.map((value, row) => value !== null &&
      svg("circle", { class: "dot", cx: x(history.indices[row]), cy: y(value), r: radius })),
    line(history.indices, history.fitted, x, y, "fitted", cuts),
    marks.map((mark, level) =>
      plot.shows(mark.index) && labelledMark(mark, level, plot, width, foot)),
    dates.length > 0 && probabilityBars(dates, plot, foot - 50, foot),
    plot.axis(foot),
  );
}

// A statistic over its threshold. It is cut off a little above 1, where it has made its point.
export function ratioChart(indices, ratios, width) {
  const [height, ceiling] = [42, 1.25];
  const x = scale([indices[0], indices.at(-1)], [1, width - 1]);
  const y = scale([0, ceiling], [height - 1, 3]);
  const shown = ratios.map((ratio) => (ratio === null ? null : Math.min(ratio, ceiling)));
  return canvas(
    "The detector's statistic against its threshold",
    width,
    height,
    {},
    rule("axis", 0, y(0), width, y(0)),
    rule("mark alarm", 0, y(1), width, y(1)),
    line(indices, shown, x, y, "ratio"),
    shown.map((ratio, row) => ratio >= 1 && !(shown[row - 1] >= 1) &&
      svg("circle", { class: "flag", cx: x(indices[row]), cy: y(ratio), r: 3 })),
  );
}
