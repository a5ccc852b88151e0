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


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (pd.Series(pd.to_timedelta([None, *range(59)], unit="s")), "durations"),
        (pd.Series([1, 2, 3] * 20, dtype="category"), "categories"),
        ({"pairs": np.ones((30, 2))}, "one series"),
    ],
)
def test_what_only_converts_to_a_column_of_numbers_is_refused(x, cause):
    with pytest.raises(InputError, match=cause):
        offline.prepare(Y, x)


def test_a_decimal_year_is_not_read_as_a_month():
    with pytest.raises(InputError, match=r"cannot read 2002\.5 as a time like 2000-01"):
        offline.test(Y, time=pd.period_range("2000-01", periods=60, freq="M"), at=2002.5)


def test_a_battery_holds_its_tests_by_name():
    battery = offline.test(Y, tests="sup-f")
    assert "sup-f" in battery
    assert "chow" not in battery
