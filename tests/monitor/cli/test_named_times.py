"""Times and periods on the command line mean what they would mean in the file."""

import json

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke
from monitor.cli.options import ModelOptions
from monitor.config.loading import load_settings

DAYS = pd.date_range("2020-01-01", periods=90)
HOURS = pd.date_range("2020-03-28", periods=90, freq="h", tz="Europe/Paris")
EPOCHS = [int(day.timestamp()) for day in DAYS]
QUARTERS = [f"{1980 + row // 4}:{1 + row % 4}" for row in range(90)]


@pytest.fixture
def save(tmp_path):
    def save(labels):
        values = np.random.default_rng(0).normal(size=len(labels))
        pd.DataFrame({"time": labels, "y": values}).to_csv(tmp_path / "a.csv", index=False)
        return str(tmp_path / "a.csv")

    return save


@pytest.mark.parametrize(
    ("labels", "at", "index"),
    [
        (DAYS.strftime("%d/%m/%Y"), "3/2/2020", 33),
        (DAYS.strftime("%m/%d/%Y"), "3/2/2020", 61),
        (DAYS.strftime("%d/%m/%Y 12:00"), "03/02/2020", 33),
        (DAYS.strftime("%d/%m/%Y"), "2020-02-03", 33),
        (DAYS.strftime("%Y%m%d"), "2020-02-03", 33),
        (EPOCHS, str(EPOCHS[33] - 40_000), 33),
        (EPOCHS, "2020-02-03", 33),
        (QUARTERS, "1985Q2", 21),
        (QUARTERS, "1985", 20),
        (pd.date_range("2010-01-31", periods=90, freq="ME"), "2015-01", 60),
        (pd.date_range("2010-01-01", periods=90, freq="MS"), "2015-03-02", 63),
        (DAYS, "2020-02-03 01:00", 34),
        (HOURS, "2020-03-28 20:00", 20),
        (HOURS, "2020-03-29 01:00", 25),
        (HOURS, "2020-03-29 03:00", 26),
        (HOURS, "2020-03-28T20:00Z", 21),
    ],
)
def test_at_is_read_as_the_files_times_are(save, capsys, labels, at, index):
    assert invoke(["test", save(labels), "--test", "chow", "--at", at, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tests"][0]["index"] == index


def test_the_order_of_day_and_month_is_never_guessed(save, capsys):
    assert invoke(["test", save(DAYS), "--at", "03/02/2020"]) == 2
    assert "cannot read 03/02/2020 as a time like 2020-01-01" in capsys.readouterr().err


def test_a_date_that_no_test_takes_is_mentioned(save, capsys):
    assert invoke(["test", save(DAYS), "--test", "sup-f", "--at", "2020-02-03"]) == 0
    assert "date was not used" in capsys.readouterr().out


def test_no_period_is_dropped(save, capsys):
    overrides = ModelOptions(period=["1d", "7"]).overrides()
    assert load_settings(None, overrides).model.period == ("1d", 7)
    assert invoke(["date", save(DAYS), "--period", "7", "--period", "30"]) == 2
    assert "one --period" in capsys.readouterr().err


def test_replay_warns_of_a_duration_without_dates(save, capsys):
    assert invoke(["replay", save(range(90)), "--period", "1d"]) == 0
    assert "has no dates" in capsys.readouterr().err
    assert invoke(["replay", save(HOURS), "--period", "1d"]) == 0
    assert "has no dates" not in capsys.readouterr().err


def test_an_intervention_reads_its_time_the_same_way(save, capsys):
    def fitted(at):
        path = save(DAYS.strftime("%d/%m/%Y"))
        assert invoke(["fit", path, "--model", "intervention", "--at", at, "--json"]) == 0
        return capsys.readouterr().out

    assert fitted("3/2/2020") == fitted("2020-02-03") != fitted("2020-03-02")


def test_a_bad_request_is_refused_once_for_all_series(tmp_path, capsys):
    pd.DataFrame(np.eye(30)[:, :3], DAYS[:30], ["a", "b", "c"]).to_csv(tmp_path / "wide.csv")
    assert invoke(["test", str(tmp_path / "wide.csv"), "--at", "70"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line == "breakline: cannot read 70 as a time like 2020-01-01"
