"""Judge the newest rows against the present regime and the outliers that are usual in it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.alignment import on_rows
from offline.core.describe import describe_breaks, regimes_with
from offline.core.errors import TooLittleData
from offline.core.results import Dating
from offline.core.sample import Sample, build
from offline.core.sizes import level_size
from offline.core.tables import number
from offline.core.wording import counted
from offline.dating.auto import AutoDating
from offline.prediction.forecast import outlook

# For each direction. A build has many benchmarks, and any of them can fail it.
_SIGNIFICANCE = 0.001
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.1, 5
_ROWS_FOR_A_TAIL = 30


def judge_newest(sample: Sample, count: int, estimate: Callable[[Sample], Dating]) -> Dating:
    """The rows before the last ``count`` are dated. The last few of those may start a regime."""
    cut = len(sample.inputs.y) - count
    if (earlier := int((sample.index < cut).sum())) < (needed := max(3 * count, 10)):
        raise TooLittleData(sample.n, sample.n + needed - earlier, f"judging {count} rows")
    history = estimate(build(on_rows(sample.inputs, np.arange(cut)), sample.model))
    assert isinstance(history, AutoDating)
    if not len(rows := sample.index[earlier:]):
        raise InputError(f"there is no value in the newest {counted(count, 'row')}")
    ahead, observed = outlook(history, sample.inputs, rows), (sample.y + sample.cycle)[earlier:]
    expected = np.median(ahead.paths, axis=0)
    errors, new = _errors(history, observed, expected)
    chance, length = min(
        (count * _chance(sign * errors, sign * new[-length:]), -length)
        for sign in (1, -1)
        for length in range(1, len(rows) + 1)
    )
    length = -length if chance <= _SIGNIFICANCE else 0

    own = history.sample
    whole = replace(
        own,
        y=np.append(own.y, observed - ahead.cycle),
        x=np.vstack([own.x, np.where(np.array(own.x_kinds) == "dynamics", own.x[-1], ahead.x)]),
        fixed=np.pad(own.fixed, ((0, len(rows)), (0, 0)), "edge"),
        index=np.append(own.index, rows),
        cycle=np.append(own.cycle, ahead.cycle),
        **{name: getattr(sample, name) for name in ("inputs", "skipped", "notes")},
    )
    assert history.fitted is not None
    extended = replace(
        history,
        sample=whole,
        fitted=np.append(history.fitted, expected - ahead.cycle),
        probabilities=(),
        provisional=None,
    )
    means = [number(float(np.mean(each[-length:])), 4) for each in (observed, expected)]
    note = (
        f"Over the newest {counted(length or len(rows), 'row')} it is {means[0]} where {means[1]} "
        f"was expected, which is {'beyond' if length else 'within'} the usual outliers."
    )
    return replace(_with_regime(extended, length), notes=(note, *history.notes))


def _errors(history: Dating, observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Those of the past with its spikes, and the new ones: in proportion, if all is positive."""
    sample = history.sample
    assert history.fitted is not None
    changes = [each.index for each in history.breaks if "variance" in each.changed]
    start = min(
        int(np.searchsorted(sample.index, max(changes, default=0))), sample.n - _ROWS_FOR_A_TAIL
    )
    values, fitted = (
        np.append((past + sample.cycle)[max(start, 0) :], new)
        for past, new in ((sample.y, observed), (history.fitted, expected))
    )
    is_positive = min(values.min(), fitted.min()) > 0 and not sample.model.log
    errors = np.log(values / fitted) if is_positive else values - fitted
    errors[np.abs(values - fitted) <= 1e-12 * np.abs(values)] = 0.0
    return errors[: -len(observed)], errors[-len(observed) :]


def _chance(errors: Floats, new: Floats) -> float:
    """That so many rows on end are all as high as these are.

    Beyond the past's highest runs the tail is taken as exponential, of a scale that is uncertain.
    """
    if len(errors) < len(new) + _FEWEST_IN_TAIL or (height := new.min()) <= 0:
        return 1.0
    runs = np.sort(sliding_window_view(errors, len(new)).min(axis=1))
    count = max(int(_TAIL_SHARE * len(runs)), _FEWEST_IN_TAIL)
    seen, threshold = float(np.mean(runs >= height)), runs[-count - 1]
    excess = float((runs[-count:] - threshold).sum())
    if height <= threshold or not excess:
        return seen
    return max(seen, float(count / len(runs) * (1 + (height - threshold) / excess) ** -count))


def _with_regime(dating: AutoDating, length: int) -> AutoDating:
    """The last regime takes in the new rows, but for the last ``length``, which get their own."""
    sample, regimes = dating.sample, [*dating.regimes, *dating.regimes[-1:] * bool(length)]
    assert dating.fitted is not None
    positions = np.searchsorted(
        sample.index, [each.from_index for each in dating.regimes[1:]]
    ).tolist()
    coefficients = np.array([[*each.coefficients.values()] for each in regimes])
    errors = np.array([[*each.standard_errors.values()] for each in regimes])
    sds = np.array([each.residual_sd for each in regimes])
    if length:
        at, fitted = sample.n - length, dating.fitted.copy()
        before, after = float(fitted[at:].mean()), float(sample.y[at:].mean())
        fitted[at:] += after - before
        positions.append(at)
        coefficients[-1, 0] += after - before
        errors[-1] = np.nan
        spans, changed = [(each, each) for each in positions], [("level",)] * len(positions)
        level = dating.breaks[0].interval.level if dating.breaks else 0.95
        found = describe_breaks(sample, positions, spans, level=level, changed=changed)[-1]
        size = {(found.index, "level"): level_size(sample, "mean", before, after)}
        dating = replace(
            dating,
            breaks=(*dating.breaks, found),
            fitted=fitted,
            provisional=found.index,
            _own_sizes=dating._own_sizes | size,
        )
    return replace(dating, regimes=regimes_with(sample, positions, coefficients, errors, sds))
