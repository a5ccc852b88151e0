// Numbers and times in words. Dates are in UTC.

const ISO_UTC = /(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(?::00|(:\d\d[.\d]*))?Z/g;

export const count = (value) => value.toLocaleString("en-US");

export function number(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return value.toLocaleString("en-US", {
    maximumSignificantDigits: size >= 1000 ? Math.max(digits, 4) : digits,
    notation: size >= 1e6 ? "compact" : "standard",
  });
}

export function percent(share) {
  if (share > 0.995) return ">99%";
  return share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

export function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([length]) => seconds >= length) ?? [1, "s"];
  return `${Math.max(Math.floor(seconds / size), 0)} ${unit}`;
}

export const ago = (moment, now) => `${duration(now - moment)} ago`;

// A series whose times are row numbers or other plain counts has them as seconds since 1970.
export const isPlainCount = (seconds) => Math.abs(seconds) < 1e7;

export function moment(seconds, plain = isPlainCount(seconds)) {
  const date = new Date(seconds * 1000);
  if (plain || Number.isNaN(date.getTime())) return String(seconds);
  return date
    .toISOString()
    .replace(/(:00)?\.000Z$|Z$/, "")
    .replace(/(-01-01)?T00:00$/, "")
    .replace("T", " ");
}

// Events spell times as the input did. This only makes those in ISO form and UTC easier to read,
// and leaves out a day that the text has just named.
export function spelt(text) {
  let lastDay;
  return text.replace(ISO_UTC, (_, day, clock, seconds = "") => {
    const prefix = day === lastDay ? "" : `${day} `;
    lastDay = day;
    return prefix + clock + seconds;
  });
}

export function withoutSharedDay(time, other) {
  const [day, clock] = time.split(" ");
  return clock && other.startsWith(`${day} `) ? clock : time;
}

// Both numbers, with enough digits to tell them apart.
export function shift(before, after) {
  const needed = Math.ceil(Math.log10(Math.abs(before / (after - before)))) + 2;
  const digits = Number.isFinite(needed) ? Math.min(Math.max(needed, 3), 15) : 3;
  return `${number(before, digits)} → ${number(after, digits)}`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
