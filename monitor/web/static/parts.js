// Small pieces that several views use.

import { html } from "./dom.js";
import { spelt } from "./format.js";

export const STATUSES = {
  broken: ["Broken", "a recent, lasting change"],
  alarm: ["In alarm", "waiting for a verdict"],
  silent: ["Silent", "stopped arriving"],
  learning: ["Learning", "too new to judge"],
  watching: ["Steady", "behaving as usual"],
};

export function link(route) {
  const given = Object.entries(route).filter(([, value]) => value !== null && value !== undefined);
  return `#${new URLSearchParams(given)}`;
}

export const pill = (tone, words = tone) => html("span", { class: `pill ${tone}` }, words);

// A broken series can also be in alarm again, or silent.
export function statusPills({ status, state, silent }) {
  const shown = new Set([status, state === "alarm" && "alarm", silent && "silent"].filter(Boolean));
  return html("span", { class: "pills" }, [...shown].map((key) => pill(key, STATUSES[key][0])));
}

export const card = (name, title, aside, ...body) =>
  html(
    "section",
    { class: "card", id: name },
    html("header", {}, html("h2", {}, title), html("div", { class: "aside" }, aside)),
    body,
  );

export const legend = (...keys) =>
  keys.map(([kind, words]) => html("span", { class: `key ${kind}` }, words));

export const labelList = (labels = {}) =>
  Object.entries(labels).map(([name, value]) => html("bdi", { class: "tag" }, `${name}=${value}`));

// Filled by the page once it knows how wide the slot is.
export function slot(charts, draw) {
  charts.push(draw);
  return html("div", { class: "chart", "data-chart": charts.length - 1 });
}

export const nothing = (words) => html("p", { class: "nothing" }, words);

export const eventItem = (event, heading, when, current = false) =>
  html(
    "a",
    {
      class: "event",
      href: link({ series: event.series, event: event.id }),
      "aria-current": current ? "true" : null,
    },
    html(
      "div",
      { class: "event-head" },
      pill(event.kind),
      html("bdi", { class: "name" }, heading),
      html("span", { class: "when" }, when),
    ),
    html("p", {}, spelt(event.summary)),
  );
