"""The stored output of R's strucchange and mbreaks, each beside the sample that it describes.

``tests/reference`` holds the cases that run anywhere. The classic series are in ``../shared``.
"""

import json
from pathlib import Path

import pandas as pd

import offline

OWN = Path(__file__).resolve().parents[1] / "reference"
OWN_CASES = (
    "nile_flow",
    "us_real_rate",
    "us_consumption",
    "us_inflation",
    "generated_stable",
    "generated_slopes",
    "generated_correlated",
)
STRUCCHANGE = (
    "nile",
    "realint",
    "seatbelt",
    "durab",
    "usincexp",
    "phillips_inflation",
    "phillips_wage",
)
MBREAKS = ("realint", "nkpc", "nkpc_partial", "phillips_partial")


def load(shared, name):
    """What R wrote, and its rows. With None for ``shared``, from the repository's own cases."""
    outputs, data = (shared / "reference", shared) if shared else (OWN, OWN)
    expected = json.loads((outputs / "expected" / f"{name}.json").read_text())
    table = pd.read_csv(data / "data" / expected["source"]["data"], dtype={"period": str})
    first, last = expected["source"]["sample"].split(" to ")
    return expected, table.set_index("period").loc[first:last]


def strucchange_case(shared, name):
    expected, table = load(shared, f"strucchange_{name}")
    response = expected["source"]["formula"].split()[0]
    return expected, offline.prepare(table[response], table[expected["regressors"][1:]])


def mbreaks_case(shared, name):
    expected, table = load(shared, f"mbreaks_{name}")
    changing, fixed = table[expected["changing"][1:]], table[expected["fixed"]]
    return expected, offline.prepare(table[expected["y"]], changing, fixed=fixed)
