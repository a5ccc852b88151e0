"""The stored output of R's strucchange and mbreaks, each beside the sample that it describes."""

import json
from pathlib import Path

import pandas as pd

import offline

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


def _load(shared: Path, name):
    expected = json.loads((shared / "reference/expected" / f"{name}.json").read_text())
    table = pd.read_csv(shared / "data" / expected["source"]["data"], dtype={"period": str})
    first, last = expected["source"]["sample"].split(" to ")
    return expected, table.set_index("period").loc[first:last]


def strucchange_case(shared, name):
    expected, table = _load(shared, f"strucchange_{name}")
    response = expected["source"]["formula"].split()[0]
    return expected, offline.prepare(table[response], table[expected["regressors"][1:]])


def mbreaks_case(shared, name):
    expected, table = _load(shared, f"mbreaks_{name}")
    changing, fixed = table[expected["changing"][1:]], table[expected["fixed"]]
    return expected, offline.prepare(table[expected["y"]], changing, fixed=fixed)
