"""Many series, an effect, tables and forecasts, as commands."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke


@pytest.fixture
def file(tmp_path):
    """Fourteen shops, of which the first five sell a tenth more from 2025-03-02."""
    values = np.random.default_rng(0).normal(100, 1, (90, 14))
    values[60:, :5] += 10
    frame = pd.DataFrame(values, pd.date_range("2025-01-01", periods=90, name="day"))
    frame.add_prefix("shop").to_csv(tmp_path / "shops.csv")
    return str(tmp_path / "shops.csv")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert invoke([*map(str, arguments)]) == 0
        return capsys.readouterr().out

    return run


def test_many_series_are_summed_up_unless_each_is_asked_for(file, run, tmp_path):
    text = run("date", file, "--plot", tmp_path / "when.svg")
    assert "2025-03-02   5       5" in text
    assert "Regimes" not in text
    assert "When the series broke" in (tmp_path / "when.svg").read_text()
    assert run("date", file, "--each").count("Regimes") == 14
    assert len(run("date", file, "--json").splitlines()) == 14


def test_common_breaks(file, run, tmp_path):
    found = json.loads(run("date", file, "--common", "--json", "--report", tmp_path / "a.html"))
    assert [each["first_after"] for each in found["breaks"]] == ["2025-03-02"]
    assert {f"shop{i}" for i in range(5)} <= {*found["participants"][0]}
    assert "14 series together" in (tmp_path / "a.html").read_text()


def test_an_effect_against_a_control(file, run, tmp_path):
    flags = "--y", "shop0", "--x", "shop9", "--at", "2 March 2025", "--report", tmp_path / "a.html"
    found = json.loads(run("effect", file, *flags, "--json"))
    assert found["percent"] == pytest.approx(10, abs=1)
    assert "Placebos" in (tmp_path / "a.html").read_text()


def test_a_forecast_of_two_series_is_one_csv(file, run):
    text = run("date", file, "--y", "shop0", "--y", "shop9", "--forecast", 2, "--format", "csv")
    frame = pd.read_csv(io.StringIO(text))
    assert frame["time"].tolist() == ["2025-04-01", "2025-04-02"] * 2
    assert frame["mean"].tolist() == pytest.approx([110, 110, 100, 100], abs=1)


def test_a_polynomial_trend_and_several_dates(file, run):
    flags = "--y", "shop0", "--degree", 2, "--at", "2025-02-01", "--at", "2025-03-02"
    text = run("test", file, *flags, "--test", "chow-hc", "--format", "latex")
    assert r"trend\textasciicircum{}2" in text
    assert "breaks at the given dates" in text
