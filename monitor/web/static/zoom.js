// A chart's visible range is part of the page's address, so it can be shared and undone.

import { html } from "./dom.js";
import { link } from "./parts.js";

const FEWEST_ROWS = 3;

const between = (places, [from, to]) => places.filter((place) => place >= from && place <= to);

// The range that the route asks for, within `places`; all of them if it would show too few.
export function zoomed(route, places) {
  const whole = [places[0], places.at(-1)];
  const asked = [Math.max(Number(route.from), whole[0]), Math.min(Number(route.to), whole[1])];
  return between(places, asked).length >= FEWEST_ROWS ? asked : whole;
}

export function within(columns, places, [from, to]) {
  const cut = (column) => column.filter((_, row) => places[row] >= from && places[row] <= to);
  return Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, cut(column)]));
}

export function zoomLink({ series, event, incident }, range) {
  const [from, to] = range?.map((place) => Number(place.toFixed(3))) ?? [];
  return link({ series, event, incident, from, to });
}

// For a keyboard or a finger. Zooming in keeps `focus` in the middle, if it is in view.
export function zoomControls(route, places, focus) {
  const [from, to] = zoomed(route, places);
  const isWhole = from <= places[0] && to >= places.at(-1);
  const centre = focus >= from && focus <= to ? focus : (from + to) / 2;
  const around = (middle, width) => {
    const start = Math.max(Math.min(middle - width / 2, places.at(-1) - width), places[0]);
    return [start, start + width];
  };
  const closer = around(centre, (to - from) / 2);
  const button = (words, label, range, isUsable) =>
    html("a", { href: isUsable ? zoomLink(route, range) : null, "aria-label": label }, words);
  return html(
    "span",
    { class: "zoom", title: "Or drag across a chart" },
    button("+", "Zoom in", closer, between(places, closer).length >= FEWEST_ROWS),
    button("−", "Zoom out", around((from + to) / 2, 2 * (to - from)), !isWhole),
    button("All", "Show everything", null, !isWhole),
  );
}
