"""``--report`` and ``--plot`` of ``date`` and ``replay``, through the command."""

import base64
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from monitor.cli.main import invoke
from monitor.engine.batch import Batch
from monitor.reports.recording import outlines
from tests.support.programs import program

HOSTILE = "<script>alert(1)</script> $\\frac{ 東京"
COMMANDS = ["date", "replay"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def svg_texts(content):
    return [each.text for each in ElementTree.fromstring(content).findall(".//{*}text")]


@pytest.fixture
def feed(tmp_path):
    """One series with a step at 400, one with nothing, and one that is too short."""
    noise = np.random.default_rng(1).normal(size=(2, 700))
    series = {HOSTILE: noise[0] + 9 * (np.arange(700) >= 400), "calm": noise[1], "new": [1.0, 2.0]}
    times = pd.date_range("2026-01-01", periods=700, freq="h")
    frames = [
        pd.DataFrame({"time": times[: len(values)], "host": name, "value": values})
        for name, values in series.items()
    ]
    pd.concat(frames).sort_values("time", kind="stable").to_csv(tmp_path / "feed.csv", index=False)
    return [str(tmp_path / "feed.csv"), "--series", "host"]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_page_is_self_contained_and_agrees_with_the_json(command, feed, tmp_path, capsys):
    assert invoke([command, *feed, "--json", "--report", str(tmp_path / "page.html")]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    (found,) = [each for line in lines for each in line.get("breaks", [line.get("break")]) if each]
    page = Page(tmp_path / "page.html")
    assert "script" not in page.tags
    assert all(each.startswith(("data:", "#")) for each in page.addresses)
    assert {HOSTILE, "1 break", "no break", "too little data", "400", "Method"} <= set(page.texts)
    pictures = [each.split(",")[1] for each in page.addresses if each.startswith("data:image")]
    drawn = [svg_texts(base64.b64decode(each)) for each in pictures]
    of_incidents = sum("expected range" in texts for texts in drawn)
    assert (len(drawn) - of_incidents, of_incidents) == (3, command == "replay")
    assert sum(found["first_after"] in texts for texts in drawn) == 1


@pytest.mark.parametrize("method", ["auto", "bai-perron", "probabilistic"])
def test_a_report_has_regimes_and_tests_whatever_the_method(method, feed, tmp_path):
    assert invoke(["date", *feed, "--method", method, "--report", str(tmp_path / "a.html")]) == 0
    texts = Page(tmp_path / "a.html").texts
    assert "p-value" in texts
    assert any(each.startswith("Regimes") for each in texts)
    assert any(each.startswith("most probable") for each in texts) == (method != "bai-perron")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("command", COMMANDS)
def test_plots_in_both_formats(command, feed, tmp_path):
    for name in ("plot.svg", "plot.PNG"):
        assert invoke([command, *feed, "--plot", str(tmp_path / name)]) == 0
    assert {HOSTILE, "calm", "new"} <= set(svg_texts((tmp_path / "plot.svg").read_bytes()))
    assert imread(tmp_path / "plot.PNG").shape[1] == 1500


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("flag", "name", "cause"),
    [
        ("--plot", "plot.gif", ".png or .svg"),
        ("--report", "feed.csv", ".html or .htm"),
        ("--report", "absent/page.html", "no folder"),
        ("--plot", "folder.png", "directory"),
    ],
)
def test_a_bad_target_is_refused_in_one_line(command, flag, name, cause, feed, tmp_path, capsys):
    (tmp_path / "folder.png").mkdir()
    before = (tmp_path / "feed.csv").read_bytes()
    assert invoke([command, *feed, flag, str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert (tmp_path / "feed.csv").read_bytes() == before


def test_an_outline_is_small_and_keeps_indices_and_spikes():
    values = np.random.default_rng(0).normal(size=(100_000, 2))
    values[::10, 0], values[54_321, 0] = np.nan, 99.0
    batches = [
        Batch(["a", "b"] * 5000, np.zeros(10_000, np.int64), part.ravel(), [None] * 10_000)
        for part in np.split(values, 20)
    ]
    outline = outlines(batches, {"a": 90_000})["a"]
    assert outline.rows == 100_000
    assert len(outline.values) < 7000
    assert 54_321 in outline.indices
    assert outline.values == values[outline.indices, 0].tolist()


@pytest.mark.programs
def test_in_a_browser_the_page_fetches_nothing_and_fits_a_phone(feed, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    chromium = program("chromium", "chromium-browser", "google-chrome")
    assert invoke(["date", *feed, "--report", str(tmp_path / "page.html")]) == 0
    with api.sync_playwright() as playwright:
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=chromium, args=offline)
        page, requests = browser.new_page(viewport={"width": 380, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := (tmp_path / "page.html").as_uri(), timeout=120_000)
        assert [each for each in requests if not each.startswith("data:")] == [address]
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert HOSTILE in page.inner_text("nav")
