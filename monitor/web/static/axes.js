// Scales and ticks. The horizontal axis counts observations, and is labelled with their times.

import { isPlainCount, moment, number } from "./format.js";

const DAY = 86400;
const MONTH = 30.44 * DAY;
const CLOCK_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const STEPS = [...CLOCK_STEPS, DAY, 2 * DAY, 7 * DAY, 14 * DAY, MONTH, 3 * MONTH, 6 * MONTH];
const LABEL_WIDTH = 64;

export const scale = ([low, high], [from, to]) => (value) =>
  high === low ? (from + to) / 2 : from + ((value - low) / (high - low)) * (to - from);

export function extent(values, margin = 0) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return [0, 1];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const room = margin * (high - low || Math.abs(high) || 1);
  return [low - room, high + room];
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
}

export function valueTicks([low, high], most) {
  const step = roundStep((high - low) / most);
  const first = Math.ceil(low / step);
  const digits = Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1;
  return Array.from({ length: most + 1 }, (_, position) => (first + position) * step)
    .filter((value) => value <= high)
    .map((value) => ({ value, label: number(value, Math.min(Math.max(digits, 1), 15)) }));
}

// Returns the function that numbers the period a time falls in, and the one that names it.
function calendar(span, most, plain) {
  const least = Math.max(span / most, 1e-3);
  if (plain) {
    const step = roundStep(least);
    return [(time) => Math.floor(time / step), String];
  }
  const step = STEPS.find((size) => size >= least) ?? 12 * MONTH * roundStep(least / 12 / MONTH);
  const date = (time) => new Date(time * 1000);
  const named = (options) => (time) =>
    date(time).toLocaleDateString("en-GB", { timeZone: "UTC", ...options });
  if (step >= MONTH) {
    const months = Math.round(step / MONTH);
    const month = (time) => 12 * date(time).getUTCFullYear() + date(time).getUTCMonth();
    const name = named(months >= 12 ? { year: "numeric" } : { year: "numeric", month: "short" });
    return [(time) => Math.floor(month(time) / months), name];
  }
  const day = named({ day: "numeric", month: "short" });
  const clock = (time) => moment(time, false).split(" ")[1]?.slice(0, step < 60 ? 8 : 5);
  return [(time) => Math.floor(time / step), (time) => (step < DAY && clock(time)) || day(time)];
}

export function timeTicks({ indices, times }, x, width) {
  const [earliest, latest] = extent(times);
  const most = Math.max(Math.floor(width / (1.3 * LABEL_WIDTH)), 2);
  const [period, name] = calendar(latest - earliest, most, times.every(isPlainCount));
  const ticks = [];
  for (let row = 1; row < times.length; row++) {
    const at = x(indices[row]);
    const crowded = ticks.length && at - ticks.at(-1).at < LABEL_WIDTH;
    if (!crowded && period(times[row]) !== period(times[row - 1])) {
      ticks.push({ at, label: name(times[row]) });
    }
  }
  return ticks;
}
