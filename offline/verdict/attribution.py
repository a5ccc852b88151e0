"""Says what changed at a date. Each aspect is judged with the others free to change too, so a
new variance is not taken for a new level, nor the reverse."""

import math

import numpy as np

from detectors.numerics.autoregression import autocorrelation
from detectors.numerics.compiled import Flags, Floats
from detectors.numerics.long_run import persistence_factor
from detectors.numerics.medians import median
from detectors.numerics.spikes import winsorised
from offline.verdict.case import Evidence, Shift
from offline.verdict.reference import Reference, normal_scores

# As a chi-square with one degree of freedom: wrong about once in 400 times for each aspect.
_CLEAR, _NEARLY = 9.0, 4.0


def _is_redundant(candidates: dict[str, Floats], rows: Flags) -> bool:
    columns = np.array(
        [column[rows] / (np.abs(column).max() or 1.0) for column in candidates.values()]
    )
    return bool(np.linalg.matrix_rank(columns, tol=1e-6) < len(columns))


class _MeanChange:
    """A regression of the departures on the old terms and on each way that the mean can change."""

    def __init__(
        self, evidence: Evidence, reference: Reference, is_new: Flags, kept: Flags, is_ramp: bool
    ) -> None:
        last_old = evidence.times[max(int(is_new.argmax()) - 1, 0)]
        elapsed = evidence.times - last_old
        own, size = ("trend", elapsed) if is_ramp else ("level", np.ones(len(is_new)))
        self.candidates: dict[str, Floats] = {own: is_new * size}
        for name, regressor in zip(evidence.names, evidence.regressors, strict=True):
            if np.ptp(regressor[is_new & kept]) > 0 and np.ptp(regressor[~is_new]) > 0:
                self.candidates[name] = is_new * regressor
                # Dummies that add up to one could spell a change of level, which says it better.
                if _is_redundant(self.candidates, is_new & kept):
                    del self.candidates[name]
        old_terms = [np.ones(len(is_new)), *(x - x.mean() for x in evidence.regressors)]
        if reference.state["trend"]:
            old_terms.append(elapsed)
        columns = np.array([*self.candidates.values(), *old_terms]) / evidence.scales
        self.units = np.maximum(np.abs(columns).max(axis=1), 1e-300)
        columns /= self.units[:, None]
        self.sides = (kept & ~is_new, kept & is_new)

        # Spikes are clipped around the fit in which everything changes, each side on its own scale.
        fitted = np.zeros(len(is_new))
        for _ in range(3):
            residuals = reference.departures - fitted
            for side in self.sides:
                residuals[side] = winsorised(residuals[side])
            response = fitted + residuals
            fitted = np.linalg.lstsq(columns.T[kept], response[kept])[0] @ columns
        response = np.where(kept, response, fitted)
        self.residuals = response - fitted
        self.innovations = reference.whiten(self.residuals)

        weights = np.zeros(len(is_new))
        for side in self.sides:
            noise = self.innovations[side]
            variance = max(noise.var(), (0.01 * reference.state["noise"]) ** 2)
            weights[side] = (variance * persistence_factor(noise)) ** -0.5
        self.design = (np.array([reference.whiten(column) for column in columns]) * weights).T
        self.response = reference.whiten(response) * weights

    def _fit(self, chosen: list[int]) -> tuple[float, Floats]:
        design = self.design[:, [*chosen, *range(len(self.candidates), self.design.shape[1])]]
        coefficients = np.linalg.lstsq(design, self.response)[0]
        errors = self.response - design @ coefficients
        return float(errors @ errors), coefficients[: len(chosen)] / self.units[chosen]

    def findings(self) -> dict[str, tuple[float, float]]:
        """Each aspect's evidence and size, dropping the weakest while it is not clear."""
        names, chosen = list(self.candidates), list(range(len(self.candidates)))
        while True:
            rss, sizes = self._fit(chosen)
            losses = [self._fit([c for c in chosen if c != i])[0] - rss for i in chosen]
            if len(chosen) == 1 or min(losses) >= _CLEAR:
                return {names[i]: (losses[j], float(sizes[j])) for j, i in enumerate(chosen)}
            del chosen[int(np.argmin(losses))]


def _noise_findings(fit: _MeanChange, values: Floats) -> dict[str, float]:
    """The evidence for new dynamics, and for a new variance once those are allowed for."""
    old, new = (fit.innovations[side] for side in fit.sides)
    rhos = [autocorrelation(normal_scores(noise, len(noise))) for noise in (old, new)]
    share = 1 / len(old) + 1 / len(new)
    dynamics = (math.atanh(0.999 * rhos[1]) - math.atanh(0.999 * rhos[0])) ** 2 / share
    if any(np.ptp(values[side]) == 0 for side in fit.sides):
        # A constant has no dynamics, whatever the fit has left over.
        dynamics = 0.0
    if dynamics >= _CLEAR:
        new = new[1:] - autocorrelation(new) * new[:-1]
    distances = np.concatenate([np.abs(noise - median(noise)) for noise in (old, new)])
    # Klotz's scores: as efficient as the F test on Gaussian noise, and valid on any.
    ranks = normal_scores(np.concatenate([distances, -distances]), 2 * len(distances))
    squares = ranks[: len(distances)] ** 2
    difference = squares[len(old) :].mean() - squares[: len(old)].mean()
    plain = normal_scores(distances, len(distances))
    spread = (plain[len(old) :].mean() - plain[: len(old)].mean()) ** 2
    variance = max(difference**2 / max(squares.var(), 1e-9), spread / max(plain.var(), 1e-9))
    return {"dynamics": dynamics, "variance": 0.9 * variance / share}


def attribute(
    evidence: Evidence, reference: Reference, date: int, settled: int, end: int, is_ramp: bool
) -> tuple[tuple[Shift, ...], bool]:
    """The aspects that clearly changed (or else the closest), and whether another nearly did."""
    position = np.arange(len(evidence.values))
    is_new = position >= date
    kept = ~is_new | ((position >= settled) & (position < end))
    fit = _MeanChange(evidence, reference, is_new, kept, is_ramp)
    means = fit.findings()
    strengths = {name: found[0] for name, found in means.items()} | _noise_findings(
        fit, evidence.values
    )
    changed = [name for name, strength in strengths.items() if strength >= _CLEAR]

    old, new = fit.sides
    noise = fit.residuals * evidence.scales
    sds = float(noise[old].std()), float(noise[new].std())
    slope = float(reference.state["slope"] / reference.state["span"])
    shifts = []
    for name in changed or [max(strengths, key=strengths.__getitem__)]:
        if name not in means:
            both = sds if name == "variance" else [autocorrelation(noise[s]) for s in fit.sides]
            shifts.append(Shift(name, both[0], both[1], sds[1] - sds[0]))
            continue
        size, column = means[name][1], fit.candidates[name][new]
        if name == "level":
            before, effect = float(evidence.values[new].mean()) - size, size
        elif name == "trend":
            before, effect = slope, size * float(column[-1])
        else:
            before = float(reference.slopes[evidence.names.index(name)])
            effect = size * float(np.sqrt((column * column).mean()))
        shifts.append(Shift(name, before, before + size, effect))
    return tuple(shifts), any(_NEARLY <= strength < _CLEAR for strength in strengths.values())


def without_proportional_noise(
    shifts: tuple[Shift, ...], old: Floats, new: Floats
) -> tuple[Shift, ...]:
    """In a series that cannot be negative, noise that follows the level is no change of its own."""
    found = {shift.aspect: shift for shift in shifts}
    if (
        "variance" not in found
        or not found.keys() & {"level", "trend"}
        or min(old.min(), new.min()) < 0
    ):
        return shifts
    level, noise = (
        math.log((after + 1e-9 * before + 1e-300) / (before + 1e-9 * after + 1e-300))
        for before, after in (
            (old.mean(), new.mean()),
            (found["variance"].before, found["variance"].after),
        )
    )
    if level * noise > 0 and abs(noise) <= abs(level) + math.log(1.5):
        return tuple(shift for shift in shifts if shift.aspect != "variance")
    return shifts
