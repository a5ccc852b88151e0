"""``date`` as the gate of a build, and on the files that benchmark tools save."""

import json

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke

GATE = ["--direction", "up", "--min-percent", "10", "--fail-on-break"]
COMMITS = [f"{0xABCDEF + 7919 * i:x}".ljust(40, "e") for i in range(40)]
TIMES = np.random.default_rng(0).normal(1, 0.02, (3, 40))


def run(capsys, *arguments):
    status = invoke(["date", *map(str, arguments), "--json"])
    results = map(json.loads, capsys.readouterr().out.splitlines())
    return status, {each["series"]: [b["index"] for b in each["breaks"]] for each in results}


@pytest.mark.parametrize(
    ("name", "flags", "breaks"),
    [
        ("slow_for_six_commits", GATE, [243]),
        ("far_faster", GATE, []),
        ("early_step", [], [6]),
        ("creeps_one_percent", GATE, []),
        ("noisier_only", GATE, []),
        ("improvement_levels_off", GATE, []),
        ("newest_commit_slow", [*GATE, "--newest", "1"], [243]),
        ("newest_commit_ordinary", [*GATE, "--newest", "1"], []),
        ("thin_ratio", [], []),
        ("month_and_year", [], [36]),
    ],
)
def test_the_shared_histories(shared, capsys, name, flags, breaks):
    status, found = run(capsys, shared / "gate" / f"{name}.csv", *flags)
    assert (status, [*found.values()]) == (3 * bool(flags and breaks), [breaks])


@pytest.fixture
def history(tmp_path):
    """Three runs of each commit. The last two are slow, and an old one was made slower for good."""
    ms = TIMES * np.repeat([10, 20, 40], [15, 23, 2])
    ms[0, 30] *= 9
    frame = pd.DataFrame({"commit": np.repeat(COMMITS, 3), "ms": ms.T.ravel()})
    frame.assign(per_second=1000 / frame["ms"]).to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv", "--repeats", "median"


def test_newest_rows_repeats_and_a_direction_for_each_metric(history, capsys):
    assert run(capsys, *history, *GATE) == (3, {"ms": [15, 38], "per_second": []})
    assert run(capsys, *history, *GATE, "--newest", 5)[1] == {"ms": [38], "per_second": []}
    flags = "--newest", 5, "--direction", "per_*=down"
    assert run(capsys, *history, *GATE, *flags)[1] == {"ms": [38], "per_second": [38]}
    assert run(capsys, *history, "--direction", "per_minute=down")[0] == 2
    assert run(capsys, *history, "--direction", "worse")[0] == 2


def test_a_markdown_summary_names_the_commit(history, capsys):
    assert invoke(["date", *map(str, history), *GATE, "--newest", "2", "--format", "markdown"]) == 3
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "**1 break in 1 of 2 series**"
    assert lines[4].startswith(f"| ms | {COMMITS[38]} |")
    assert r"No break: per\_second." in lines


def action_run(row, tool, *benches):
    benches = [dict(zip(("name", "value", "unit"), each, strict=True)) for each in benches]
    return {"commit": {"id": COMMITS[row]}, "date": row, "tool": tool, "benches": benches}


def test_the_file_of_github_action_benchmark(tmp_path, capsys):
    native = [action_run(i, "catch2", ("parse", 900 * TIMES[0, i], "ns")) for i in range(39)]
    native.append(action_run(39, "catch2", ("parse", 2.7, "us")))
    rates = 50 * TIMES[1:] * np.where(np.arange(40) < 39, 1, [[0.5], [2]])
    python = [
        action_run(i, "pytest", ("slower", a, "iter/sec"), ("faster", b, "iter/sec"))
        for i, (a, b) in enumerate(rates.T)
    ]
    text = json.dumps({"lastUpdate": 1, "entries": {"C": native, "Python": python}}, indent=2)
    (path := tmp_path / "data.js").write_text(f"window.BENCHMARK_DATA = {text}")
    found = run(capsys, path, "--newest", 1, "--direction", "worse")[1]
    assert found == {"C/parse": [39], "Python/slower": [39], "Python/faster": []}
    assert run(capsys, path, "--y", "C/parse")[1] == {"C/parse": []}
    path.write_text(json.dumps(json.loads(text), sort_keys=True))
    assert run(capsys, path, "--newest", 1, "--direction", "worse")[1] == found
    path.write_text(f"window.BENCHMARK_DATA = {text[:500]}")
    assert invoke(["date", str(path)]) == 2
    assert "damaged benchmark history" in capsys.readouterr().err


def test_the_folder_of_pytest_benchmark(tmp_path, capsys):
    (machine := tmp_path / "Linux-CPython-3.11-64bit").mkdir()
    for number, row in enumerate([0, *range(40)]):
        median = TIMES[number % 3, row] * (1 + (row >= 25))
        saved = {
            "machine_info": {},
            "commit_info": {"id": COMMITS[row], "dirty": False},
            "benchmarks": [{"fullname": "test_a.py::test_sort", "stats": {"median": median}}],
            "datetime": f"2026-01-05T10:{number:02}:00+00:00",
        }
        (machine / f"{99 - number:04}.json").write_text(json.dumps(saved))
    assert run(capsys, tmp_path, *GATE) == (3, {"test_a.py::test_sort": [25]})
    assert run(capsys, tmp_path, *GATE, "--since", COMMITS[26])[0] == 0
    assert invoke(["date", str(machine / "0099.json")]) == 2
    assert "name its folder" in capsys.readouterr().err
    (machine / "0100.json").write_text("")
    assert invoke(["date", str(tmp_path)]) == 2
    assert "0100.json" in capsys.readouterr().err
