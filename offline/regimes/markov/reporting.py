"""A maximum in the user's units, with its regimes in order and its standard errors."""

import numpy as np
from scipy.special import expit, logit
from statsmodels.tools.numdiff import approx_hess3

from detectors.numerics.compiled import Floats
from offline.regimes.estimates import Estimate
from offline.regimes.markov.likelihood import Parameters
from offline.regimes.markov.problem import Problem
from offline.regimes.numerics import jacobian, standard_errors

# A move with a smaller chance never happened, and the likelihood is flat in its log odds.
_IMPOSSIBLE = 1e-5


def in_order(problem: Problem, point: Floats) -> Floats:
    """The same fit with the regimes sorted by mean, or else by the first term that switches."""
    model = problem.model
    found = model.unpack(point)
    order = np.argsort(found.terms[:, model.switches.argmax()], kind="stable")
    return model.pack(Parameters(found.logits[order][:, order], found.terms[order]))


def estimates(problem: Problem, point: Floats, multiple: float) -> dict[str, Estimate]:
    """Every parameter by name. Variances and chances get intervals that stay in their range."""

    def values(at: Floats) -> Floats:
        return np.array([value for value, _ in _named(problem, at).values()])

    with np.errstate(all="ignore"):
        information = -approx_hess3(point, problem.model.log_likelihood, 1e-3)
    errors = standard_errors(jacobian(values, point), np.nan_to_num(information))
    return {
        name: with_interval(value, error, kind, multiple)
        for (name, (value, kind)), error in zip(_named(problem, point).items(), errors, strict=True)
    }


def _named(problem: Problem, point: Floats) -> dict[str, tuple[float, str]]:
    """Each parameter's value, and whether it is a ``variance``, a ``chance`` or ``free``."""
    model, data, k = problem.model, problem.data, problem.model.variance_term
    found = model.unpack(point)
    terms = found.terms.copy()
    terms[:, :k] = terms[:, :k] @ data.to_original.T + data.offset
    terms[:, k] = np.exp(terms[:, k]) * data.scale**2
    named = {}
    for term, name in enumerate(problem.names):
        suffixes = [f"[{i}]" for i in range(model.regimes)] if model.switches[term] else [""]
        for suffix, value in zip(suffixes, terms[:, term], strict=False):
            name_in_regime = name + suffix
            # A user's column may be called variance, or lag1.
            while name_in_regime in named:
                name_in_regime += "_"
            named[name_in_regime] = (value, "variance" if term == k else "free")
    if len(problem.driver_names) == 1:
        for (i, j), chance in np.ndenumerate(found.transitions(np.ones(1))[:, :-1]):
            named[f"p[{i}->{j}]"] = (chance, "chance")
        return named
    link = "probit" if model.is_probit else "logit"
    for (i, j, driver), weight in np.ndenumerate(found.logits[:, :-1] @ problem.driver_units.T):
        named[f"{link}[{i}->{j}].{problem.driver_names[driver]}"] = (weight, "free")
    return named


def with_interval(value: float, error: float, kind: str, multiple: float) -> Estimate:
    """That of a ``variance`` or a ``chance`` stays in its range; a ``free`` one is even."""
    if kind == "free":
        return Estimate.around(value, error, multiple)
    if kind == "variance":
        return Estimate.of_positive(value, error, multiple)
    if not _IMPOSSIBLE < value < 1 - _IMPOSSIBLE:
        return Estimate.around(value, np.nan, multiple)
    odds = Estimate.around(logit(value), error / (value * (1 - value)), multiple)
    return Estimate(float(value), float(error), float(expit(odds.low)), float(expit(odds.high)))
