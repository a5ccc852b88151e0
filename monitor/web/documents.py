"""What the JSON API answers. Times are seconds since 1970; NaN becomes null on the wire."""

import time
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.config.web import WebSettings
from monitor.dispatch.board import CHARTED, Shown
from monitor.engine.views import STATES
from monitor.events import Event
from monitor.labels import NO_LABELS, labels_text
from monitor.metrics.collector import IRREGULARITIES
from monitor.metrics.instruments import total, totals_by_label
from monitor.metrics.inventory import STATUSES, Inventory, take_inventory
from monitor.metrics.telemetry import EngineView, Telemetry

Document = dict[str, Any]

SPARKLINE_ROWS = 600
SPARKLINE_POINTS = 150
NAMED_DUPLICATES = 20
# However many pages are open, the engines are read no more often than this.
INVENTORY_SECONDS = 0.5


class Documents:
    """Not thread-safe: one worker thread builds every document."""

    def __init__(self, settings: WebSettings, telemetry: Telemetry) -> None:
        self._settings = settings
        self._telemetry = telemetry
        self._latest: Inventory | None = None
        self._stale_at = 0.0

    def _inventory(self) -> Inventory:
        if self._latest is None or time.monotonic() >= self._stale_at:
            self._latest = take_inventory(self._telemetry, self._settings)
            self._stale_at = time.monotonic() + INVENTORY_SECONDS
        return self._latest

    def status(self) -> Document:
        """The daemon and the health of its feed."""
        telemetry, inventory = self._telemetry, self._inventory()
        instruments, counts = telemetry.instruments, telemetry.counts()
        return {
            "version": instruments.version,
            "note": telemetry.note,
            "now": time.time(),
            "started_at": telemetry.started_at,
            "unready_because": telemetry.unready_because,
            "series": {
                name: int(np.sum(inventory.status == code)) for code, name in enumerate(STATUSES)
            },
            "open_incidents": sum(each.is_open for each in telemetry.incidents.incidents()),
            "incidents_unavailable_because": telemetry.incidents.unavailable_because,
            "is_catching_up": bool(telemetry.catching_up()),
            "observations": counts["observations"],
            "events": totals_by_label(instruments.events, "kind"),
            "rejected": totals_by_label(instruments.rejected, "reason"),
            "irregularities": {kind: counts[kind] for kind in IRREGULARITIES},
            "lag": [
                {"topic": topic, "partition": partition, "records": records}
                for (topic, partition), records in sorted(telemetry.lag().items())
            ],
            "duplicates": sorted(inventory.duplicates)[:NAMED_DUPLICATES],
            "last_checkpoint": total(instruments.last_checkpoint) or None,
            "checkpoint_failures": int(total(instruments.checkpoint_failures)),
            "lost_records": int(total(instruments.lost_records)),
            "webhook_events": totals_by_label(instruments.webhook_events, "outcome"),
        }

    def series(self, search: str, status: str | None, offset: int, limit: int) -> Document:
        """A page of the series with every word of ``search`` in name or labels, urgent first."""
        inventory = self._inventory()
        ranking = inventory.ranking()
        if status is not None:
            ranking = ranking[inventory.status[ranking] == STATUSES.index(status)]
        rows, names = ranking.tolist(), inventory.table.names
        if words := search.casefold().split():
            labels = inventory.table.labels
            texts = [f"{n} {labels_text(labels.get(n, NO_LABELS))}".casefold() for n in names]
            rows = [row for row in rows if all(word in texts[row] for word in words)]
        page = []
        for row in rows[offset : offset + limit]:
            engine = self._owner(inventory, row)
            sparkline = _thinned(engine.sparkline(names[row], SPARKLINE_ROWS)) if engine else []
            page.append(_summary(inventory, row) | {"sparkline": sparkline})
        return {"total": len(rows), "series": page}

    def detail(self, name: str) -> Document | None:
        """One series with its recent history; None if it is not watched here."""
        inventory = self._inventory()
        if name not in inventory.table.names:
            return None
        row = inventory.table.names.index(name)
        engine = self._owner(inventory, row)
        if engine is None or (detail := engine.detail(name)) is None:
            return None
        return _summary(inventory, row) | {
            "model": detail.model,
            "indices": detail.indices.tolist(),
            "times": detail.times.tolist(),
            "values": detail.values.tolist(),
            "fitted": detail.fitted.tolist(),
            "ratios": {detector: float(ratio) for detector, ratio in detail.ratios.items()},
            "ratio_paths": {
                key: path.round(3).tolist() for key, path in detail.ratio_paths.items()
            },
            "events": [_as_published(event) for event in detail.events],
        }

    def events(self, limit: int) -> Document:
        """The latest events, newest first."""
        return {
            "events": [
                {"published_at": published_at, "event": _as_published(event)}
                for published_at, event in self._telemetry.recent_events()[:limit]
            ]
        }

    def incidents(self, limit: int) -> Document:
        """The open incidents, and then the latest of the others, each with its first chart."""
        board = self._telemetry.incidents
        every, page = board.incidents(), []
        for shown in every[:limit]:
            trace = board.trace(shown.current.id, shown.current.series[0].name)
            sparkline = _thinned(np.array(trace.values)) if trace else []
            page.append(_incident(shown) | {"sparkline": sparkline})
        return {"total": len(every), "incidents": page}

    def incident(self, name: str) -> Document | None:
        """One incident with its notices, and the rows of its first series; None if unknown."""
        board = self._telemetry.incidents
        if (shown := board.incident(name)) is None:
            return None
        traces = {s.name: board.trace(name, s.name) for s in shown.current.series[:CHARTED]}
        return _incident(shown) | {
            "notices": [notice.model_dump(exclude_none=True) for notice in shown.notices],
            "traces": [
                {"name": series, **msgspec.structs.asdict(trace)}
                for series, trace in traces.items()
                if trace
            ],
        }

    def _owner(self, inventory: Inventory, row: int) -> EngineView | None:
        return self._telemetry.engines().get(inventory.sources[inventory.source[row]])


def _incident(shown: Shown) -> Document:
    return shown.current.model_dump(exclude_none=True) | {
        "opened_at": shown.opened_at,
        "resolved_at": shown.resolved_at,
        "has_paged": shown.has_paged,
    }


def _summary(inventory: Inventory, row: int) -> Document:
    table = inventory.table
    return {
        "name": table.names[row],
        "labels": dict(table.labels.get(table.names[row], {})),
        "source": inventory.sources[inventory.source[row]],
        "status": STATUSES[inventory.status[row]],
        "state": STATES[table.state[row]],
        "silent": bool(inventory.silent[row]),
        "observations": int(table.observations[row]),
        "last_value": float(table.last_value[row]),
        "last_time": float(table.last_time[row]),
        "last_seen": float(table.last_seen[row]),
        "last_alarm": float(table.last_alarm[row]),
        "last_break": float(table.last_break[row]),
        "break_onset": float(table.break_onset[row]),
    }


def _thinned(values: NDArray[np.float64]) -> list[float]:
    """Means of equal runs, in which a step shows through the noise."""
    run = max(len(values) // SPARKLINE_POINTS, 1)
    runs = values[len(values) % run :].reshape(-1, run)
    return [float(mean) for mean in (runs / run).sum(axis=1)]


def _as_published(event: Event) -> Document:
    return event.model_dump(exclude_none=True)
