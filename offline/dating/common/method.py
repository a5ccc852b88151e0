"""``date(common=True)``: count the shared breaks by tests, and date them by least squares."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from detectors.errors import InputError
from offline.core.describe import describe_breaks
from offline.core.errors import MOST_DRAWS, require_count, require_share
from offline.core.sample import Sample, require_intercept
from offline.dating.common.description import mean_regimes, mean_series, parts_in, shared_intervals
from offline.dating.common.panel import panel_of
from offline.dating.common.result import CommonBreaks, Part
from offline.dating.common.search import PanelSearch
from offline.dating.trimming import plan_search


def estimate(
    samples: Mapping[str, Sample],
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    significance: float = 0.05,
    level: float = 0.95,
    draws: int = 499,
    seed: int = 0,
) -> CommonBreaks:
    """Each series has its own coefficients in each regime, and they share only the dates."""
    require_share("significance", significance)
    require_share("level", level)
    require_count("draws", draws, int(np.ceil(1 / significance)) - 1, MOST_DRAWS)
    require_count("seed", seed)
    require_intercept(next(iter(samples.values())), "common", "bai-perron on each series")
    panel = panel_of(samples)
    bounds = plan_search(
        mean_series(panel, ())[0],
        breaks=breaks,
        max_breaks=max_breaks,
        trim=trim,
        min_segment=min_segment,
    )
    search, generator = PanelSearch(panel, bounds), np.random.default_rng(seed)
    found: list[int] = []
    steps, notes = [], []
    while len(found) < (bounds.max_breaks if breaks is None else breaks):
        noise = search.noise(found)
        if (further := search.with_next(found, noise)) is None:
            break
        steps.append(search.test(found, noise, draws, generator))
        if breaks is None and not steps[-1].rejects(significance):
            break
        found = further
    if breaks is not None and len(found) < breaks:
        raise InputError(f"after {len(found)} breaks no regime has room for more: lower the trim")
    if breaks is None and 0 < len(found) == bounds.max_breaks:
        notes.append(f"The search stopped at max_breaks, {len(found)}.")
    noise, (mean, fitted) = search.noise(found, ahead=0), mean_series(panel, found)
    parts = parts_in(panel, found, significance)
    if not all(any(part.took_part for part in each) for each in parts):
        notes.append("At some break, no series moved enough to be named on its own evidence.")
    intervals = list(shared_intervals(panel, found, noise, level))
    return CommonBreaks(
        method="common",
        sample=mean,
        breaks=describe_breaks(mean, found, intervals, level=level, changed=[*map(_kinds, parts)]),
        regimes=mean_regimes(panel, found, mean, fitted),
        fitted=fitted,
        notes=tuple(notes),
        series=tuple(member.name for member in panel.members),
        steps=tuple(steps),
        factors=noise.factors,
        _parts_by_index=dict(zip(panel.index[found].tolist(), parts, strict=True)),
        _deviations=panel.table([m.fit(()).residuals for m in panel.members], np.nan) / noise.sds,
    )


def _kinds(parts: list[Part]) -> tuple[str, ...]:
    """What changed in at least half as many of the series as the commonest change did."""
    named = [part for part in parts if part.took_part] or parts
    counts = Counter(size.kind for part in named for size in part.sizes)
    return tuple(kind for kind, count in counts.items() if 2 * count >= max(counts.values()))
