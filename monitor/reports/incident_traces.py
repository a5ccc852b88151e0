"""Plays the series of some incidents once more, for their rows and expected ranges."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from monitor.config.detection import Detection
from monitor.dispatch.board import CHARTED
from monitor.dispatch.traces import Trace, build_trace
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.incidents.notices import AffectedSeries, Notice

# A series remembers a whole trace and this many rows more.
_ROWS_AT_ONCE = 200


def traces_of(
    batches: Iterable[Batch], notices: Sequence[Notice], detection: Detection
) -> dict[tuple[str, str], Trace]:
    """By the incident's id and the series' name."""
    wanted: dict[str, list[tuple[Notice, AffectedSeries]]] = defaultdict(list)
    for notice in notices:
        for affected in notice.series[:CHARTED]:
            wanted[affected.name].append((notice, affected))
    engine, traces = Engine(detection), {}
    for batch in batches if wanted else ():
        names = np.array(batch.series, dtype=object)
        for name, unfinished in wanted.items():
            for piece in _pieces(batch, np.flatnonzero(names == name)) if unfinished else ():
                engine.feed(piece)
                latest = int(piece.times.max())
                for notice, affected in [e for e in unfinished if e[0].began_us <= latest]:
                    detail = engine.detail(name)
                    if trace := detail and build_trace(detail, notice, affected, detection):
                        traces[notice.id, name] = trace
                    if not trace or trace.is_final:
                        unfinished.remove((notice, affected))
                if unfinished and all(notice.began_us > latest for notice, _ in unfinished):
                    # It may fall silent here, and then no row lies within the incident.
                    traces |= _before_silence(engine, name, unfinished, detection)
    return traces


def _before_silence(
    engine: Engine,
    name: str,
    unfinished: Sequence[tuple[Notice, AffectedSeries]],
    detection: Detection,
) -> dict[tuple[str, str], Trace]:
    silent = [(notice, each) for notice, each in unfinished if each.direction == "silent"]
    if not silent or (detail := engine.detail(name)) is None:
        return {}
    built = {(n.id, name): build_trace(detail, n, each, detection) for n, each in silent}
    return {key: trace for key, trace in built.items() if trace}


def _pieces(batch: Batch, rows: np.ndarray) -> Iterator[Batch]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        taken = rows[start : start + _ROWS_AT_ONCE]
        yield Batch(
            [batch.series[row] for row in taken.tolist()],
            batch.times[taken],
            batch.values[taken],
            [batch.spellings[row] for row in taken.tolist()],
            {name: column[taken] for name, column in batch.regressors.items()},
            batch.series_labels,
        )
