// Keeps the page in step with its address and with the daemon.

import { scale } from "./axes.js";
import { detail } from "./detail.js";
import { html, patch } from "./dom.js";
import { incidentPage } from "./incident.js";
import { overview, PAGE_SIZE } from "./overview.js";
import { link, pill, STATUSES } from "./parts.js";
import { zoomLink } from "./zoom.js";

const REFRESH_MS = 1500;
const TIMEOUT_MS = 10000;
const RATE_SAMPLES = 8;
const LISTED_INCIDENTS = 30;
const LEAST_DRAG_PIXELS = 8;
const NARROWEST_CHART = 100;

const [view, search, connection, footer] = ["view", "search", "connection", "footer"].map((id) =>
  document.getElementById(id));

let shown = null; // the latest answers, with the route that they are for
let statuses = [];
let pointer = null;
let drag = null;
let latestRequest = 0;
let timer;

function currentRoute() {
  const route = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (!Object.hasOwn(STATUSES, route.status)) delete route.status;
  return { ...route, offset: Math.max(Number.parseInt(route.offset, 10) || 0, 0) };
}

async function get(path, query = {}) {
  // Relative, so that the page also works below a proxy's prefix.
  const url = new URL(`api/v1/${path}?${new URLSearchParams(query)}`, location.href);
  url.username = url.password = "";
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 404 && ["detail", "incident"].includes(path)) return null;
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.json();
}

async function load({ series: name, search = "", status: wanted = "", offset, ...route }) {
  if (route.incident !== undefined) {
    const [status, incident] = await Promise.all([
      get("status"),
      get("incident", { id: route.incident }),
    ]);
    return { status, incident };
  }
  if (name !== undefined) {
    const [status, detail] = await Promise.all([get("status"), get("detail", { name })]);
    return { status, detail };
  }
  const [status, incidents, series, events] = await Promise.all([
    get("status"),
    get("incidents", { limit: route.incidents ? 500 : LISTED_INCIDENTS }),
    get("series", { search, status: wanted, offset, limit: PAGE_SIZE }),
    get("events", { limit: 30 }),
  ]);
  return { status, incidents, series, events };
}

function observationRate(status) {
  const sameRun = statuses.filter(({ started_at }) => started_at === status.started_at);
  statuses = [...sameRun, status].slice(-RATE_SAMPLES);
  const seconds = status.now - statuses[0].now;
  return seconds > 1 ? (status.observations - statuses[0].observations) / seconds : null;
}

// Two passes: a chart is drawn only when the layout has given its slot a width.
function render() {
  if (!shown) return;
  const { route, answers } = shown;
  const charts = [];
  const draw = "incident" in answers ? incidentPage : "detail" in answers ? detail : overview;
  const page = draw(answers, route, charts, pointer);
  const slots = () => [...view.querySelectorAll("[data-chart]")];
  patch(view, page);
  const widths = slots().map((slot) => Math.max(slot.clientWidth, NARROWEST_CHART));
  slots().forEach((slot, position) => patch(slot, charts[slot.dataset.chart](widths[position])));
}

function renderSurroundings(status, route) {
  const cause = status.unready_because;
  const urgent = status.open_incidents;
  patch(connection, cause === null ? pill("live", "Live") : pill("alarm", `Not ready: ${cause}`));
  patch(
    footer,
    status.note && html("p", {}, status.note),
    html("p", {}, `Breakline ${status.version} · times in UTC · `,
      html("a", { href: "metrics" }, "metrics")),
  );
  document.title = `${route.series ?? (urgent ? `(${urgent})` : "")} Breakline`;
}

async function refresh() {
  clearTimeout(timer);
  const request = ++latestRequest;
  const route = currentRoute();
  const answers = await load(route).catch(() => null);
  if (request !== latestRequest) return;
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  // Old figures must never pass for current ones.
  view.classList.toggle("stale", !answers);
  if (!answers) return patch(connection, pill("broken", "No answer from the daemon"));
  const moved = ["series", "event", "incident"].some((key) => shown?.route[key] !== route[key]);
  shown = { route, answers: { ...answers, rate: observationRate(answers.status) } };
  renderSurroundings(answers.status, route);
  render();
  if (moved) scrollTo(0, 0);
}

function placeOn(chart, { clientX }) {
  const [left, right, first, last] = chart.dataset.pointable.split(",").map(Number);
  const across = Math.min(Math.max(clientX - chart.getBoundingClientRect().left, left), right);
  return scale([left, right], [first, last])(across);
}

const isDragged = ({ clientX }) => drag && Math.abs(clientX - drag.clientX) >= LEAST_DRAG_PIXELS;

function point(event) {
  const chart = event.type === "pointermove" && (drag?.chart ?? event.target.closest("[data-pointable]"));
  const previous = pointer;
  pointer = chart ? { at: placeOn(chart, event), from: isDragged(event) ? drag.from : undefined } : null;
  if (pointer || previous) render();
}

function beginDrag(event) {
  const chart = event.button === 0 && event.target.closest("[data-pointable]");
  drag = chart ? { chart, from: placeOn(chart, event), clientX: event.clientX } : null;
  // Otherwise a finger's events go to the mark that it first touched, which may be redrawn.
  if (chart) chart.setPointerCapture(event.pointerId);
}

function endDrag(event) {
  if (event.type === "pointerup" && isDragged(event)) {
    const range = [drag.from, placeOn(drag.chart, event)].sort((a, b) => a - b);
    location.hash = zoomLink(currentRoute(), range);
  }
  if (drag) pointer = drag = null;
}

function follow() {
  search.value = currentRoute().search ?? "";
  refresh();
}

search.addEventListener("input", () => {
  const { status, series, incident } = currentRoute();
  const address = link({ search: search.value || null, status });
  history[(series ?? incident) === undefined ? "replaceState" : "pushState"](null, "", address);
  refresh();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});
view.addEventListener("pointermove", point);
view.addEventListener("pointerleave", point);
view.addEventListener("pointerdown", beginDrag);
addEventListener("pointerup", endDrag);
addEventListener("pointercancel", endDrag);
addEventListener("resize", render);
addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", refresh);
follow();
