"""Which combinations of form, likelihood and bandwidth exist, and the defaults that follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from detectors.errors import InputError
from offline.core.errors import require_choice, require_count, require_share, shown
from offline.dating.joint.breaks import KINDS
from offline.dating.probabilistic.bandwidth import BANDWIDTHS
from offline.dating.probabilistic.baselines import BASELINES
from offline.dating.probabilistic.forms import FORMS


@dataclass(frozen=True)
class Options:
    change: str
    form: str
    likelihood: str
    bandwidth: str | tuple[float, float]
    level: float
    seed: int


def resolve_options(
    change: str | None,
    form: str | None,
    likelihood: str,
    bandwidth: str | Sequence[float] | None,
    level: float,
    seed: int,
) -> Options:
    """Fill in what was not given, and refuse what does not go together."""
    require_choice("likelihood", likelihood, ("gaussian", "kernel"))
    if form is None:
        form = "sequential" if likelihood == "kernel" else "profile"
    require_choice("form", form, ("profile", *FORMS, *BASELINES))
    if change is None:
        change = "variance" if form in BASELINES else "both"
    require_choice("change", change, KINDS)
    require_share("level", level)
    require_count("seed", seed)
    if form in BASELINES and change != "variance":
        raise InputError(f"the form {form} dates a change in variance, not in {change}")
    if likelihood == "kernel" and form not in FORMS:
        raise InputError(f"a kernel likelihood needs one of the forms {', '.join(FORMS)}")
    if likelihood != "kernel" and bandwidth is not None:
        raise InputError("a bandwidth belongs to the kernel likelihood, which was not asked for")
    return Options(change, form, likelihood, _bandwidth(bandwidth), level, seed)


def _bandwidth(given: str | Sequence[float] | None) -> str | tuple[float, float]:
    if given is None:
        return "rule"
    if isinstance(given, str):
        require_choice("bandwidth", given, BANDWIDTHS)
        return given
    pair = tuple(given) if hasattr(given, "__len__") else ()
    if len(pair) != 2 or not all(isinstance(h, Real) and 0 < float(h) < math.inf for h in pair):
        raise InputError(f"bandwidth must be two positive numbers, not {shown(given)}")
    return float(pair[0]), float(pair[1])
