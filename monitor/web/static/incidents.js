// The list of incidents that the dashboard opens on.

import { sparkline } from "./charts.js";
import { html } from "./dom.js";
import { count, duration, isPlainCount, spelt } from "./format.js";
import { card, labelList, link, pill } from "./parts.js";

const RECENT_INCIDENTS = 3;
const OUTCOMES = { recovered: "Recovered", "new-normal": "New normal" };

export const toneOf = ({ outcome }) => outcome ?? "open";
export const statePill = (incident) => pill(toneOf(incident), OUTCOMES[incident.outcome] ?? "Open");

// The pill beside it says how it ended.
export const headline = ({ summary, outcome }) =>
  spelt(outcome ? summary.replace(/^(recovered|new normal): /, "") : summary);

export function lasted({ began_us, time_us }) {
  return isPlainCount(time_us / 1e6) ? null : duration((time_us - began_us) / 1e6);
}

function incidentRow(incident) {
  const facts = [
    `began ${spelt(incident.began)}`,
    incident.outcome && lasted(incident) && `resolved after ${lasted(incident)}`,
    `${count(incident.count)} series`,
    incident.outcome && !incident.has_paged && "found in history",
  ];
  return html(
    "a",
    { class: `incident ${toneOf(incident)}`, href: link({ incident: incident.id }) },
    statePill(incident),
    html("div", {},
      html("bdi", { class: "headline" }, headline(incident)),
      html("small", {}, labelList(incident.scope), facts.filter(Boolean).join(" · "))),
    sparkline(incident.sparkline),
  );
}

function calm({ incidents_unavailable_because: cause, is_catching_up }) {
  if (cause) return html("p", { class: "calm alarm" }, `Incidents are not being found: ${cause}.`);
  const words = is_catching_up ? "Catching up on history." : "No open incident.";
  return html("p", { class: `calm ${is_catching_up ? "learning" : "watching"}` }, words);
}

export function incidentsCard({ total, incidents }, status, route) {
  const open = incidents.filter(({ outcome }) => !outcome);
  const shown = route.incidents ? incidents : incidents.slice(0, open.length + RECENT_INCIDENTS);
  const more = route.incidents
    ? html("a", { href: "#" }, "Show fewer")
    : shown.length < total && html("a", { href: link({ incidents: "all" }) }, `All ${count(total)} ›`);
  return card("incidents", "Incidents", more, !open.length && calm(status), shown.map(incidentRow));
}
