// The incidents, and below them every series, the latest events and the health of the feed.

import { sparkline } from "./charts.js";
import { html } from "./dom.js";
import { ago, capitalised, count, duration, moment, number } from "./format.js";
import { incidentsCard } from "./incidents.js";
import { card, eventItem, link, nothing, STATUSES, statusPills } from "./parts.js";

export const PAGE_SIZE = 25;

const sum = (values) => values.reduce((total, value) => total + value, 0);

function tile([key, [title, meaning]], counts, route) {
  const chosen = route.status === key;
  return html(
    "a",
    {
      class: `tile ${counts[key] ? key : ""}`,
      href: link({ search: route.search, status: chosen ? null : key }),
      "aria-current": chosen ? "true" : null,
    },
    html("strong", {}, count(counts[key])),
    html("span", {}, title),
    html("small", {}, meaning),
  );
}

function seriesRow(series, now) {
  const lastBreak = series.last_break === null
    ? html("small", {}, "none")
    : [moment(series.break_onset), html("small", {}, `confirmed ${ago(series.last_break, now)}`)];
  return html(
    "a",
    { class: `row ${series.status}`, href: link({ series: series.name }) },
    html("span", { class: "who" }, html("bdi", { class: "name" }, series.name), statusPills(series)),
    sparkline(series.sparkline),
    html("span", { class: "figure" }, number(series.last_value)),
    html("span", { class: "last-break" }, lastBreak),
  );
}

function pager(total, route) {
  const { search, status, offset } = route;
  const end = Math.min(offset + PAGE_SIZE, total);
  const step = (words, to) => html("a", { href: link({ search, status, offset: to }) }, words);
  return [
    offset > 0 && step("‹ Previous", Math.max(offset - PAGE_SIZE, 0)),
    html("span", {}, offset < end && `${count(offset + 1)}–${count(end)} of ${count(total)}`),
    end < total && step("Next ›", end),
  ];
}

function seriesCard({ total, series }, status, route) {
  const headings = ["Series", "Recent values", "Latest", "Last break"];
  const empty = sum(Object.values(status.series))
    ? "No series matches."
    : "No series yet. Each appears with its first message.";
  return card(
    "series",
    route.status in STATUSES ? STATUSES[route.status][0] : "All series",
    pager(total, route),
    series.length
      ? [
          html("div", { class: "row headings" }, headings.map((words) => html("span", {}, words))),
          series.map((one) => seriesRow(one, status.now)),
        ]
      : nothing(empty),
  );
}

function eventsCard({ events }, now) {
  const items = events.map(({ event, published_at }) =>
    eventItem(event, event.series, ago(published_at, now)));
  const body = items.length ? html("div", { class: "scroll" }, items) : nothing("None yet.");
  return card("events", "Recent events", null, body);
}

function healthFacts(status, rate) {
  const { now, lag, last_checkpoint, webhook_events: webhooks } = status;
  const tally = (counts, name, worrying) =>
    Object.entries(counts)
      .filter(([, value]) => value > 0)
      .map(([key, value]) => [name(key.replaceAll("_", " ")), count(value), worrying]);
  const { checkpoint_failures, lost_records } = status;
  const undelivered_to_webhooks = (webhooks.failed ?? 0) + (webhooks.dropped ?? 0);
  return [
    ["Observations", count(status.observations)],
    ["Observations a second", rate === null ? "–" : number(rate, 3)],
    lag.length > 0 && ["Lag, in records", count(sum(lag.map(({ records }) => records)))],
    lag.length > 0 && ["Partitions", count(lag.length)],
    last_checkpoint && ["Last checkpoint", ago(last_checkpoint, now)],
    !sum(Object.values(status.rejected)) && ["Rejected", "0"],
    ...tally(status.rejected, (reason) => `Rejected: ${reason}`, true),
    ...tally(status.irregularities, capitalised, false),
    ...tally({ checkpoint_failures, lost_records, undelivered_to_webhooks }, capitalised, true),
    ...status.duplicates.map((name) => ["On two partitions", name, true]),
  ].filter(Boolean);
}

function healthCard(status, rate) {
  const facts = healthFacts(status, rate).map(([name, value, worrying]) =>
    html("div", { class: worrying ? "worrying" : null }, html("dt", {}, name), html("dd", {}, value)));
  const uptime = `up ${duration(status.now - status.started_at)}`;
  return card("health", "Feed health", uptime, html("dl", { class: "facts" }, facts));
}

export function overview({ status, incidents, series, events, rate }, route) {
  return [
    !route.search && incidentsCard(incidents, status, route),
    html("nav", { class: "tiles" }, Object.entries(STATUSES).map((entry) =>
      tile(entry, status.series, route))),
    html(
      "div",
      { class: "columns" },
      seriesCard(series, status, route),
      html("div", { class: "stack" }, eventsCard(events, status.now), healthCard(status, rate)),
    ),
  ];
}
