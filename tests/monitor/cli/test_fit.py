import json

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke

MODELS = {
    "rolling": ["--window", "20", "--step", "5"],
    "recursive": [],
    "backward": [],
    "tvp": [],
    "markov": ["--starts", "2"],
    "intervention": ["--at", "2026-03-02"],
}


@pytest.fixture
def file(tmp_path):
    """Sales that rise by 6 from 2 March; the column's name is not valid mathematics."""
    price, noise = np.random.default_rng(0).normal(size=(2, 120))
    sales = 20 - 2 * price + 6 * (np.arange(120) >= 60) + noise
    days = pd.date_range("2026-01-01", periods=120, name="day")
    pd.DataFrame({"sales": sales, "$\\price$": price}, days).to_csv(tmp_path / "shop.csv")
    return [str(tmp_path / "shop.csv"), "--y", "sales", "--x", "$\\price$"]


def as_json(capsys, *arguments):
    assert invoke([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_gives_json_a_table_and_a_plot(model, file, tmp_path, capsys):
    arguments = ["fit", *file, "--model", model, *MODELS[model]]
    found = as_json(capsys, *arguments)
    assert (found["model"], found["series"], found["n"]) == (model, "sales", 120)
    assert ("log_likelihood" in found) == (model in ("tvp", "markov", "intervention"))
    assert len(found["index"]) == len(found["time"])
    assert invoke([*arguments, "--plot", str(tmp_path / "fit.png")]) == 0
    assert "sales on intercept, $\\price$" in capsys.readouterr().out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_effect_is_dated_and_sized(file, capsys):
    found = as_json(capsys, "fit", *file, "--model", "intervention", "--at", "auto")
    assert found["at"] == {"index": 60, "time": "2026-03-02"}
    assert found["effect"]["estimate"] == pytest.approx(6, abs=0.6)


def test_a_transition_column_is_not_a_regressor(shared, capsys):
    filardo = shared / "data/classic/filardo.csv"
    flags = ["--model", "markov", "--y", "dlip", "--transition", "dmdlleading"]
    found = as_json(capsys, "fit", filardo, *flags)
    assert found["log_likelihood"] == pytest.approx(-604.82308, abs=1e-5)


def test_a_copula_takes_the_two_columns_of_a_file(tmp_path, capsys):
    first, noise = np.random.default_rng(1).normal(size=(2, 200))
    second = np.where(np.arange(200) < 100, noise, 0.95 * first + 0.3 * noise)
    pd.DataFrame({"a": first, "b": second}).rename_axis("t").to_csv(tmp_path / "pair.csv")
    found = as_json(capsys, "date", tmp_path / "pair.csv", "--method", "copula")
    assert found["columns"] == ["a", "b"]
    assert found["breaks"][0]["index"] == pytest.approx(100, abs=5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--model"),
        (["--model", "arch"], "unknown model 'arch'"),
        (["--model", "tvp", "--window", "9"], "not --window"),
        (["--model", "intervention"], "needs --at"),
        (["--model", "intervention", "--at", "soon"], "cannot read soon"),
        (["--model", "markov", "--transition", "mood"], "mood"),
        (["--model", "rolling", "--plot", "no/such/folder/fit.png"], "no/such/folder"),
    ],
)
def test_bad_usage_is_one_line(flags, cause, file, capsys):
    assert invoke(["fit", *file, *flags]) == 2
    line = capsys.readouterr().err.splitlines()[-1]
    assert line.startswith("breakline: ")
    assert cause in line
