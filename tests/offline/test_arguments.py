"""An argument of the wrong type is refused in one line, by every entry to the library."""

import numpy as np
import pandas as pd
import pytest

import offline
from detectors.errors import InputError
from offline.dating.dispatch import METHODS, method_options
from offline.regimes.dispatch import MODELS, model_options

Y, X = np.random.default_rng(0).normal(size=(2, 60))
NEVER_RIGHT = [
    "no",
    1j,
    object(),
    [["a"], []],
    np.ones((2, 3)),
    pd.DataFrame({"a": ["b"] * 60}),
]
TERMS = ["y", "x", "time", "labels", "fixed", "lags", "trend", "period", "counter"]
CALLS = {
    "prepare": (offline.prepare, {}, TERMS),
    "test": (offline.test, {}, ["tests", "at", "trim", "between", "window", "draws", "seed"]),
    **{m: (offline.date, {"method": m, "x": X}, ["method", *method_options(m)]) for m in METHODS},
    **{m: (offline.fit, {"model": m}, ["model", *model_options(m)]) for m in MODELS},
}


@pytest.mark.parametrize("call", CALLS)
def test_a_wrong_type_is_refused_in_one_line(call):
    function, base, names = CALLS[call]
    base = {"y": Y} | base | ({"at": 30} if call == "intervention" else {})
    for name in names:
        for value in NEVER_RIGHT:
            with pytest.raises(InputError, match=r"\A.{1,400}\Z"):
                function(**base | {name: value})


@pytest.mark.parametrize("name", ["lags", "breaks", "max_breaks", "min_segment", "trim", "level"])
def test_true_is_no_number(name):
    with pytest.raises(InputError, match=f"{name} .* not True"):
        offline.date(Y, method="bai-perron", **{name: True})
