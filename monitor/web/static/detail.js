// One series: what changed, when, and how sure that is.

import { closeUpChart, historyChart, ratioChart } from "./charts.js";
import { html } from "./dom.js";
import { chosenEpisode, closeUpMarks, episodesOf, historyAround, historyMarks } from "./episodes.js";
import {
  ago, capitalised, count, isPlainCount, moment, number, percent, shift, spelt, withoutSharedDay,
} from "./format.js";
import { card, eventItem, labelList, legend, nothing, slot, statusPills } from "./parts.js";
import { within, zoomControls, zoomed } from "./zoom.js";

const WATCHES_FOR = {
  cusum: "a shift in level",
  cusumsq: "a change in spread",
  nyblom: "drifting coefficients",
  hansen: "any unstable parameter",
  jump: "a leap beyond any seen",
};

function sentence(series, episode) {
  if (episode) return capitalised(spelt(episode.latest.summary).replace(/^sd /, "the spread "));
  if (series.state === "learning") return "Still learning what is ordinary for this series.";
  if (series.break_onset !== null) return `No change since ${moment(series.break_onset)}.`;
  return "No lasting change so far.";
}

function figures({ break: change, p_value, dates }, series) {
  const { before, after, interval } = change;
  const timeOf = (index) => {
    const row = series.indices.indexOf(index);
    return row < 0 ? `row ${count(index)}` : moment(series.times[row], plainTimes(series));
  };
  const [from, to] = [timeOf(interval.from_index), timeOf(interval.to_index)];
  const range = from === to ? "that very observation" : `${from} to ${withoutSharedDay(to, from)}`;
  const likelihood = dates.find(({ index }) => index === change.index)?.probability;
  const facts = [
    ["Began", spelt(change.first_after), `${percent(interval.level)} interval: ${range}`],
    ["Mean", shift(before.mean, after.mean), `what changed: ${change.changed.join(", ")}`],
    ["Standard deviation", shift(before.sd, after.sd), "before and after"],
    [
      "Evidence",
      p_value < 1e-6 ? "p < 0.000001" : `p = ${number(p_value, 2)}`,
      likelihood && `this date is ${percent(likelihood)} likely`,
    ],
  ];
  return html("dl", { class: "figures" }, facts.map(([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value), html("small", {}, remark))));
}

const plainTimes = ({ times }) => times.every(isPlainCount);

function closeUp(series, episode, cuts, charts) {
  const marks = { ...closeUpMarks(episode), cuts };
  const rows = historyAround(series, marks);
  return card(
    "close-up",
    episode.verdict?.break ? "When it changed" : "Around the alarm",
    marks.bands.map(({ kind }) =>
      legend([`area ${kind}`, kind === "onset" ? "interval for the date" : "away from its regime"])),
    rows.indices.length > 1
      ? slot(charts, (width) => closeUpChart(rows, marks, width))
      : nothing("Those rows are older than the history that is kept."),
  );
}

function detectors(series, charts) {
  const rows = Object.entries(series.ratios).map(([name, ratio]) =>
    html(
      "div",
      { class: "detector" },
      html("span", {}, html("b", {}, name), html("small", {}, WATCHES_FOR[name])),
      slot(charts, (width) => ratioChart(series.indices, series.ratio_paths[name] ?? [], width)),
      html("span", { class: `figure ${ratio >= 1 ? "over" : ""}` }, ratio?.toFixed(2) ?? "–"),
    ));
  const body = rows.length ? rows : nothing("They start when the warm-up ends.");
  return card("detectors", "Detectors", legend(["alarm", "threshold = 1"]), body);
}

function eventList(series, episode) {
  const items = series.events.toReversed().map((event) =>
    eventItem(event, spelt(event.time), `row ${count(event.index)}`, event === episode?.latest));
  return items.length > 0 && card("events", "Events", null, items);
}

export function detail({ status, detail: series }, route, charts, pointer) {
  const back = html("a", { class: "back", href: "#" }, "‹ All series");
  if (!series) {
    const why = "is not watched by this instance. Another member may have it, or it may have expired.";
    return [back, html("section", { class: "card" }, nothing(`“${route.series}” ${why}`))];
  }
  const episodes = episodesOf(series.events);
  const episode = chosenEpisode(episodes, route.event);
  const marks = historyMarks(episodes);
  const { indices, times, values, fitted } = series;
  const shown = within({ indices, times, values, fitted }, indices, zoomed(route, indices));
  const about = [
    `model: ${series.model}`,
    `${count(series.observations)} observations from ${series.source}`,
    series.last_seen !== null && `last seen ${ago(series.last_seen, status.now)}`,
  ];
  return [
    html("div", { class: "title" }, back, html("h1", {}, html("bdi", {}, series.name)),
      statusPills(series), html("small", {}, labelList(series.labels), about.filter(Boolean).join(" · "))),
    html(
      "section",
      { class: `card finding ${episode?.latest.kind ?? series.state}` },
      html("p", { id: "sentence" }, sentence(series, episode)),
      episode?.verdict?.break && figures(episode.verdict, series),
    ),
    card(
      "history",
      "Recent history",
      [
        legend(["values", "values"], ["fitted", "fitted regime"], ["onset", "break"], ["flag", "alarm"]),
        indices.length > 0 && zoomControls(route, indices, episode?.alarm?.index),
      ],
      series.indices.length
        ? slot(charts, (width) => historyChart(shown, marks, width, pointer))
        : nothing("No usable value yet."),
    ),
    html("div", { class: episode ? "columns" : null },
      episode && closeUp(series, episode, marks.cuts, charts), detectors(series, charts)),
    eventList(series, episode),
  ];
}
