import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from monitor.cli import test as test_command
from monitor.cli.date import MethodOptions
from monitor.cli.main import invoke
from offline.dating.dispatch import METHODS, method_options
from offline.stability.battery import TESTS, USUAL


@pytest.fixture
def file(tmp_path):
    """Monthly sales that rise by 8 from 2010-01, and a series that never changes."""
    rng = np.random.default_rng(0)
    months = pd.period_range("2005-01", periods=120, freq="M").astype(str)
    price, noise, quiet = rng.normal(size=(3, 120))
    sales = 8 * (np.arange(120) >= 60) + 2 * price + noise
    path = tmp_path / "sales.csv"
    pd.DataFrame({"month": months, "sales": sales, "price": price, "quiet": quiet}).to_csv(
        path, index=False
    )
    return str(path)


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert invoke(arguments) == status
        captured = capsys.readouterr()
        if status:
            return captured.err.splitlines()[-1]
        if "--json" in arguments:
            return [json.loads(line) for line in captured.out.splitlines()]
        return captured.out

    return run


def test_date_on_the_nile(shared, run):
    arguments = "date", str(shared / "data/classic/nile.csv"), "--method", "bai-perron"
    assert "1898 | 1899                1896 to 1903" in run(*arguments)
    stored = json.loads((shared / "reference/expected/strucchange_nile.json").read_text())
    (result,) = run(*arguments, "--json")
    expected = [fit["rss"] for fit in stored["breakpoints"]["by_m"]]
    assert [row["rss"] for row in result["by_count"]] == pytest.approx(expected, rel=1e-8)


def test_date_passes_the_model_and_the_methods_options(file, run):
    flags = (
        "--y sales --fixed price --method bai-perron --covariance hac --pooled --level 0.9 --json"
    )
    (result,) = run("date", file, *flags.split())
    (found,) = result["breaks"]
    assert (found["last_before"], found["first_after"]) == ("2009-12", "2010-01")
    assert (result["covariance"], result["pooled"], found["interval"]["level"]) == (
        "hac",
        True,
        0.9,
    )
    slopes = {regime["coefficients"]["price"] for regime in result["regimes"]}
    assert list(slopes) == pytest.approx([2], abs=0.3)


def test_date_gives_a_line_for_each_series(file, run, tmp_path):
    long = pd.read_csv(file).melt("month", ["sales", "quiet"], var_name="shop")
    long.to_csv(tmp_path / "long.csv", index=False)
    flags = "--series shop --method bai-perron --json"
    results = run("date", str(tmp_path / "long.csv"), *flags.split())
    verdicts = {result["series"]: result["verdict"] for result in results}
    assert verdicts == {"sales": "breaks", "quiet": "no-break"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--method bai-perron --seed 1",
            "--method bai-perron does not take --seed: it takes --breaks",
        ),
        ("--method bai-perron --no-repartition", "does not take --repartition"),
        ("--method pelt", "choose from auto, bai-perron"),
        ("--method sequential --breaks 9", "ask for at most 5"),
    ],
)
def test_date_refuses_in_one_line(file, run, flags, message):
    assert message in run("date", file, "--y", "sales", *flags.split(), status=2)


def test_every_flag_belongs_to_a_method():
    taken = {name for method in METHODS for name in method_options(method)}
    assert {field.name for field in fields(MethodOptions)} <= taken


def test_test_prints_the_usual_battery(file, run):
    lines = run("test", file, "--y", "sales", "--x", "price").splitlines()
    assert [line.split()[0] for line in lines[3:] if line[:1].isalpha()] == list(USUAL)


@pytest.mark.parametrize("at", ["2010-01", "2010-01-01", "2009-12-20"])
def test_test_runs_the_named_tests_at_a_date(file, run, at):
    flags = "--y sales --test chow --test sup-f --json --at"
    (result,) = run("test", file, *flags.split(), at)
    chow, sup_f = result["tests"]
    assert (chow["name"], chow["index"], sup_f["index"]) == ("chow", 60, 60)
    assert chow["statistic"] == pytest.approx(sup_f["statistic"])


def test_the_help_names_every_test():
    assert all(name in test_command._NAMES or name[5:] in test_command._NAMES for name in TESTS)


def test_copula_pairs_two_series(file, run):
    flags = "--method", "copula", "--draws", "19", "--json"
    paired = run("date", file, "--y", "sales", "--y", "price", *flags)
    assert paired == run("date", file, "--y", "sales", "--x", "price", *flags)
    assert "needs 2 series, not 1" in run("date", file, "--y", "sales", *flags, status=2)


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ((), 3),
        (("--since", "2009-06"), 3),
        (("--since", "2010-02"), 0),
        (("--since", "2031-01"), 0),
        (("--direction", "down"), 0),
        (("--direction", "sideways"), 2),
        (("--min-percent", "1e9"), 0),
    ],
)
def test_a_break_that_matters_fails_the_build(file, flags, status):
    assert invoke(["date", file, "--y", "sales", "--fail-on-break", *flags]) == status


@pytest.mark.parametrize("command", [["test"], ["fit", "--model", "rolling"]])
def test_every_command_writes_a_report_and_a_plot(run, file, tmp_path, command):
    report, plot = tmp_path / "page.html", tmp_path / "plot.pdf"
    run(*command, file, "--y", "sales", "--report", str(report), "--plot", str(plot))
    assert plot.read_bytes().startswith(b"%PDF")
    assert all(part in report.read_text() for part in ("of sales", "<img", "<table"))
