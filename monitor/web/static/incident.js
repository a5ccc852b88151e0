// One incident: its series on one time axis, the likeliest cause first.

import { traceChart } from "./charts.js";
import { html } from "./dom.js";
import { count, shift, spelt, withoutSharedDay } from "./format.js";
import { headline, lasted, statePill, toneOf } from "./incidents.js";
import { card, labelList, legend, link, nothing, pill, slot } from "./parts.js";
import { within, zoomControls, zoomed } from "./zoom.js";

const NOTICES = { open: "opened", update: "update", resolved: "resolved" };

function change({ direction, observed, expected }) {
  if (direction === "silent") return "fell silent";
  const share = Math.round((100 * (observed - expected)) / Math.abs(expected));
  const size = Number.isFinite(share) && share ? ` (${share > 0 ? "+" : "−"}${count(Math.abs(share))}%)` : "";
  return shift(expected, observed) + size;
}

const ownLabels = ({ labels = {} }, { scope }) =>
  Object.fromEntries(Object.entries(labels).filter(([name]) => !Object.hasOwn(scope, name)));

const why = ({ score, reasons }) => `Score ${score.toFixed(2)}: ${reasons.join("; ")}`;

const heading = (series, rank, incident) =>
  html(
    "div",
    { class: "affected" },
    html("span", { class: "rank" }, rank + 1),
    html("a", { href: link({ series: series.name }) }, html("bdi", { class: "name" }, series.name)),
    html("b", {}, change(series)),
    html("small", {}, labelList(ownLabels(series, incident)),
      `from ${withoutSharedDay(spelt(series.began), spelt(incident.began))}`),
    series.reasons?.length > 0 && html("p", { class: "why" }, why(series)),
  );

function figures(incident) {
  const [opening] = incident.notices;
  const facts = [
    ["Began", spelt(incident.began), "its first unusual observation"],
    ["Opened", spelt(opening.time), incident.has_paged ? "as it happened" : "in history, so no page"],
    incident.outcome
      ? ["Resolved", spelt(incident.time), lasted(incident) && `after ${lasted(incident)}`]
      : ["Resolved", "not yet", "it resolves by itself"],
    ["Series", count(incident.count), `${count(opening.count)} when it opened`],
  ];
  return html("dl", { class: "figures" }, facts.map(([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value), html("small", {}, remark))));
}

function stack(incident, route, charts, pointer) {
  const traces = new Map(incident.traces.map((trace) => [trace.name, trace]));
  const opened = incident.notices[0].time_us / 1e6;
  const times = [...new Set([opened, ...incident.traces.flatMap((trace) => trace.times)])]
    .sort((a, b) => a - b);
  const span = zoomed(route, times);
  const axis = { span, times: within({ times }, times, span).times, opened };
  const charted = incident.series.filter(({ name }) => traces.has(name));
  const rows = incident.series.map((series, rank) => {
    if (!traces.has(series.name)) return heading(series, rank, incident);
    const { times, values, expected, low, high } = traces.get(series.name);
    const trace = within({ times, values, expected, low, high }, times, span);
    const hasAxis = [charted[0], charted.at(-1)].includes(series);
    return [
      heading(series, rank, incident),
      slot(charts, (width) => traceChart(trace, series, { ...axis, hasAxis }, width, pointer)),
    ];
  });
  const unnamed = incident.count - incident.series.length;
  return card(
    "stack",
    "Series, the likeliest cause first",
    charted.length > 0 && [
      legend(["values", "values"], ["area expected", "expected range"], ["alarm", "opened"]),
      zoomControls(route, times, opened),
    ],
    rows,
    unnamed > 0 && nothing(`${count(unnamed)} more series moved less.`),
    !charted.length && nothing("There are no charts: its rows are older than those that are kept."),
  );
}

const noticeItem = (notice) =>
  html(
    "div",
    { class: "event" },
    html("div", { class: "event-head" },
      pill(toneOf(notice), NOTICES[notice.state]), html("span", { class: "name" }, spelt(notice.time))),
    html("p", {}, spelt(notice.summary)),
  );

export function incidentPage({ incident }, route, charts, pointer) {
  const back = html("a", { class: "back", href: "#" }, "‹ All incidents");
  if (!incident) {
    const cause = "No incident with this id is kept. The latest hundred are.";
    return [back, html("section", { class: "card" }, nothing(cause))];
  }
  return [
    html("div", { class: "title" }, back, html("h1", {}, "Incident"), statePill(incident),
      html("small", {}, labelList(incident.scope), incident.id)),
    html(
      "section",
      { class: `card finding ${toneOf(incident)}` },
      html("p", { id: "sentence" }, headline(incident)),
      figures(incident),
    ),
    stack(incident, route, charts, pointer),
    card("notices", "Notices", null, incident.notices.toReversed().map(noticeItem)),
  ];
}
