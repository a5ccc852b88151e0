"""``date(method="bayesian")``: the posterior of one break in the coefficients."""

import math
from dataclasses import replace

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.autocorrelation import autocorrelation_notes
from offline.core.describe import describe_breaks, describe_regimes, fitted_values
from offline.core.errors import MOST_DRAWS, require_count, require_share
from offline.core.results import Regime
from offline.core.sample import Sample
from offline.dating.bayesian.diagnostics import effective_draws, split_r_hat
from offline.dating.bayesian.model import ChangePointModel
from offline.dating.bayesian.results import BayesianDating, Convergence, Estimate
from offline.dating.bayesian.sampler import CHAINS, Posterior, sample_posterior
from offline.dating.joint.breaks import COEFFICIENTS, JointBreaks
from offline.dating.joint.planning import plan_joint_search
from offline.dating.probabilistic.coverage import normalise
from offline.dating.probabilistic.results import covering_intervals

_LEAST_DRAWS = 100
_LARGEST_R_HAT, _LEAST_EFFECTIVE_DRAWS = 1.01, 400


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    draws: int = 8000,
    level: float = 0.95,
    seed: int = 0,
) -> BayesianDating:
    """Report the most probable date if ``breaks`` is 1, or if a break is more probable than none.

    The regimes' coefficients and standard errors are posterior means and standard deviations,
    so they allow for the date being unknown.

    >>> from offline import prepare
    >>> y = np.random.default_rng(0).normal(size=80) + np.repeat([0.0, 6.0], 40)
    >>> result = estimate(prepare(y))
    >>> result.indices, result.convergence.converged
    ((40,), True)
    """
    _check(breaks, max_breaks, draws, level, seed)
    search, _ = plan_joint_search(sample, COEFFICIENTS, 1, trim, min_segment)
    allowed = search.allowed(JointBreaks(), COEFFICIENTS)
    guide = normalise(search.likelihood.with_one_more(JointBreaks(), COEFFICIENTS, allowed))
    model = ChangePointModel(sample.y, sample.design, sample.x.shape[1])
    posterior = sample_posterior(model, int(allowed[0]), guide, draws, seed)
    if breaks is None:
        breaks = int(posterior.log_bayes_factor > 0 and max_breaks != 0)
    dates = [int(posterior.probabilities.argmax())] * breaks
    probabilities = (posterior.probabilities,) * breaks
    sides = model.in_original_units(posterior.coefficients.reshape(posterior.dates.size, -1))
    shifts = (sides[1] - sides[0]).T
    regimes, fitted = describe_regimes(sample, dates), fitted_values(sample, dates)
    correlated = autocorrelation_notes((sample.y - fitted) / search.likelihood.scale)
    if dates:
        noise = float(np.mean(posterior.precision**-0.5) * model.y_sd)
        regimes = tuple(_averaged(*pair, noise) for pair in zip(regimes, sides, strict=True))
        fitted = np.concatenate(
            [
                x @ side.mean(axis=0)
                for x, side in zip(np.split(sample.design, dates), sides, strict=True)
            ]
        )
    convergence, odds = _convergence(posterior), posterior.log_bayes_factor / math.log(10)
    intervals = covering_intervals(probabilities, dates, level)
    return BayesianDating(
        method="bayesian",
        sample=sample,
        breaks=describe_breaks(sample, dates, intervals, level=level),
        regimes=regimes,
        fitted=fitted,
        probabilities=probabilities,
        notes=(_odds_note(odds), _convergence_note(convergence), *correlated),
        shifts={name: _summary(shifts[i], level) for i, name in enumerate(sample.x_names)},
        log10_bayes_factor=odds,
        convergence=convergence,
    )


def _check(breaks: int | None, max_breaks: int | None, draws: int, level: float, seed: int) -> None:
    for name, count in (("breaks", breaks), ("max_breaks", max_breaks)):
        require_count(name, 0 if count is None else count)
        if count is not None and count > 1:
            raise InputError(
                f"the method bayesian dates one break, not {count}: "
                "the method probabilistic gives probabilities for several"
            )
    if breaks and max_breaks == 0:
        raise InputError("1 break was asked for, but max_breaks is 0")
    require_count("draws", draws, _LEAST_DRAWS, MOST_DRAWS)
    require_share("level", level)
    require_count("seed", seed)


def _averaged(regime: Regime, draws: Floats, noise: float) -> Regime:
    names = regime.coefficients
    return replace(
        regime,
        coefficients=dict(zip(names, draws.mean(axis=0).tolist(), strict=True)),
        standard_errors=dict(zip(names, draws.std(axis=0).tolist(), strict=True)),
        residual_sd=noise,
    )


def _summary(draws: Floats, level: float) -> Estimate:
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Estimate(float(draws.mean()), float(draws.std()), lower, upper)


def _convergence(posterior: Posterior) -> Convergence:
    traces = [posterior.dates.astype(np.float64), posterior.precision]
    traces += list(np.moveaxis(posterior.coefficients, 2, 0))
    r_hat, effective = max(map(split_r_hat, traces)), min(map(effective_draws, traces))
    converged = r_hat <= _LARGEST_R_HAT and effective >= _LEAST_EFFECTIVE_DRAWS
    return Convergence(CHAINS, posterior.dates.size, r_hat, effective, converged)


def _odds_note(log10_odds: float) -> str:
    side = "one break against none" if log10_odds > 0 else "no break against one"
    odds = "more than 1000" if abs(log10_odds) > 3 else f"{10 ** abs(log10_odds):.3g}"
    return f"The data favour {side} by {odds} to 1."


def _convergence_note(state: Convergence) -> str:
    figures = (
        f"R-hat {state.r_hat:.3f}, {state.effective_draws:.0f} effective of {state.draws} draws"
    )
    if state.converged:
        return f"The {state.chains} chains converged: {figures}."
    return f"The {state.chains} chains have not converged ({figures}): ask for more draws."
