import json

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke
from monitor.sources.files import stream


@pytest.fixture
def wide():
    values = 100 + np.random.default_rng(0).normal(size=(500, 30))
    values[200:220, :8] += 10
    values[350:370, 10:15] = np.nan
    frame = pd.DataFrame(values.round(3)).add_prefix("host")
    times = pd.date_range("2025-03-03", periods=500, freq="5min")
    return frame.assign(time=times.strftime("%d %b %Y %H:%M"))


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(frame, *flags):
        frame.to_csv(tmp_path / "feed.csv", index=False)
        assert invoke(["replay", str(tmp_path / "feed.csv"), "--incidents", *flags]) == 0
        return capsys.readouterr().out.splitlines()

    return replay


def test_one_series_after_another_gives_the_incidents_of_the_wide_file(replay, wide, monkeypatch):
    monkeypatch.setattr(stream, "_SORTED_AT_ONCE", 2_000)
    notices = list(map(json.loads, replay(wide)))
    began = [notice["began"] for notice in notices if notice["state"] == "open"]
    assert began == wide["time"][[200, 350]].tolist()
    long = wide.melt("time", var_name="series").dropna()
    assert list(map(json.loads, replay(long, "--json"))) == notices


def test_a_terminal_gets_a_table(replay, wide, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    lines = replay(wide[:360])
    assert lines[0].split() == ["time", "incident", "state", "summary"]
    assert lines[1].startswith("03 Mar 2025 16:40         1  open      host")
    assert "10,800 rows of 30 series: 2 incidents, 1 still open." in lines
