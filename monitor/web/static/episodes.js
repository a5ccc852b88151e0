// An episode is an alarm and its verdict. This file turns episodes into what the charts mark.

import { spelt } from "./format.js";

const LEAST_CONTEXT_ROWS = 15;

// Newest first. The alarm of an old verdict may be forgotten, and an open alarm has no verdict.
export function episodesOf(events) {
  const alarms = events.filter(({ kind }) => kind === "alarm");
  const verdicts = events.filter(({ kind }) => kind !== "alarm");
  const open = alarms.filter(({ id }) => !verdicts.some(({ alarm_id }) => alarm_id === id));
  return [
    ...verdicts.map((verdict) => ({
      alarm: alarms.find(({ id }) => id === verdict.alarm_id),
      verdict,
      latest: verdict,
    })),
    ...open.map((alarm) => ({ alarm, latest: alarm })),
  ].sort((a, b) => b.latest.index - a.latest.index);
}

// The one that was asked for; otherwise the newest that was not a false alarm.
export const chosenEpisode = (episodes, id) =>
  episodes.find(({ alarm, latest }) => id && (alarm?.id === id || latest.id === id)) ??
  episodes.find(({ latest }) => latest.kind !== "dismissed");

function bandsOf({ verdict }) {
  if (verdict?.kind === "break") {
    const { from_index, to_index } = verdict.break.interval;
    return [{ kind: "onset", from: from_index - 0.5, to: to_index + 0.5 }];
  }
  if (verdict?.kind !== "transient") return [];
  return [{ kind: "transient", from: verdict.from_index - 0.5, to: verdict.to_index - 0.5 }];
}

export const historyMarks = (episodes) => ({
  cuts: episodes.flatMap(({ verdict }) => verdict?.break?.index ?? []),
  alarms: episodes.flatMap(({ alarm }) => alarm?.index ?? []),
  bands: episodes.flatMap(bandsOf),
});

export function closeUpMarks(episode) {
  const { alarm, verdict } = episode;
  const change = verdict?.break;
  const mark = (kind, words, index, time) => {
    const clock = spelt(time).replace(/^\d{4}-\d\d-\d\d (?=\d\d:)/, "");
    return { kind, index, label: `${words} ${clock}` };
  };
  const outcome = { break: "confirmed", transient: "verdict", dismissed: "dismissed" };
  const marks = [
    change && mark("onset", "began", change.index, change.first_after),
    alarm && mark("alarm", "alarm", alarm.index, alarm.time),
    verdict && mark("verdict", outcome[verdict.kind], verdict.index, verdict.time),
  ].filter(Boolean);
  return { marks, bands: bandsOf(episode), dates: verdict?.dates ?? [] };
}

// The part of the history that holds the marks, with some rows of context on each side.
export function historyAround(history, { marks, bands }) {
  const marked = [...marks.map(({ index }) => index), ...bands.map(({ from }) => from)];
  const [first, last] = [Math.min(...marked), Math.max(...marked)];
  const context = Math.max(0.5 * (last - first), LEAST_CONTEXT_ROWS);
  const near = history.indices.map((index) => index >= first - context && index <= last + context);
  const cut = (column) => column.filter((_, row) => near[row]);
  const { indices, times, values, fitted } = history;
  return { indices: cut(indices), times: cut(times), values: cut(values), fitted: cut(fitted) };
}
