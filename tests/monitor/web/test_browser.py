import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.metrics.telemetry import Telemetry
from tests.support.daemon import PATIENCE_SECONDS
from tests.support.ports import reserve_port
from tests.support.programs import program
from tests.support.web import AWKWARD_NAMES, batch_of, noise, serving, watching, with_incidents

pytestmark = pytest.mark.programs
expect.set_options(timeout=60_000)

ROWS = np.arange(400)
BROKEN = noise(400, step_at=300)
SENTENCE = (
    r"^Level rose from [\d.]+ to [\d.]+ \(\+\d+%\) at 2026-03-01 05:00, confirmed at \d\d:\d\d$"
)
MOVED, GONE = [*AWKWARD_NAMES[:3], AWKWARD_NAMES[-1]], ["gone.a", "gone.b", "gone.c"]
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a malformed drawing or a request that leaves loopback."""
    faults = []
    with browser.new_context(http_credentials={"username": "", "password": "s3cret"}) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1_000)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Failed to load" in m.text or faults.append(m.text))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def url():
    crowd = {f"host-{number}.load": noise(3) for number in range(10_000)}
    odd = {
        "constant": np.full(150, 7.0),
        "single": [1.0],
        "empty": [np.nan],
        "huge": 1e300 * noise(50),
        "offset": 1e12 + noise(150),
        "open": noise(315, step_at=300),
    }
    # A step this small takes the detectors a few rows to notice.
    broken = dict.fromkeys(AWKWARD_NAMES, BROKEN) | {"db.cpu": noise(400) + 2 * (ROWS >= 300)}
    with serving(watching(crowd | odd | broken), silent_after="1h") as url:
        yield url


@pytest.fixture(scope="module")
def incidents_url():
    """One incident that has recovered, and an open one in which some series have fallen silent."""
    rng = np.random.default_rng(1)
    fleet = {name: rng.normal(100, 1, 500) for name in ["disk", *MOVED, "calm", *GONE]}
    fleet["calm"][250:260] += 30
    fleet["disk"][480:] = 0
    fleet |= {name: fleet[name][:480] for name in GONE}
    for name in MOVED:
        fleet[name][480:] += 20
    labels = {name: {"team": AWKWARD_NAMES[0]} for name in fleet}
    telemetry = with_incidents(fleet, labels=labels, incidents={"group_by": ["team"]})
    with serving(telemetry) as url:
        yield url


def open_the_incident(page, url):
    page.goto(url)
    page.locator("a.incident.open").click()
    expect(page.locator("#stack svg").first).to_be_visible()


def test_the_dashboard_opens_on_incidents_and_stacks_their_series(page, incidents_url):
    page.goto(incidents_url)
    expect(page.locator("main > :first-child .incident .pill")).to_have_text(["Open", "Recovered"])
    expect(page).to_have_title("(1) Breakline")
    open_the_incident(page, incidents_url)
    names = page.locator(".affected .name").all_text_contents()
    assert sorted(names) == sorted(["disk", *GONE, *MOVED])
    assert names.index("disk") < min(map(names.index, MOVED))
    assert page.locator("main img").count() == 0
    expect(page.locator("#stack .band.expected")).to_have_count(8)
    expect(page.locator("#stack .band.silent")).to_have_count(3)
    assert len({centre(mark) for mark in page.locator("#stack .mark.alarm").all()}) == 1
    disk = page.locator("#stack svg").nth(names.index("disk"))
    assert 20 <= disk.locator(".outside").count() <= 23
    disk.hover()
    expect(page.locator(".readout-text")).to_have_count(8)
    assert not re.search("NaN|undefined|Infinity", page.locator("main").inner_html())


def points_in(path):
    return len(re.findall("[ML]", path.get_attribute("d")))


@pytest.mark.parametrize("card", ["stack", "history"])
def test_a_chart_zooms_by_dragging_and_by_its_buttons(page, incidents_url, card):
    open_the_incident(page, incidents_url)
    if card == "history":
        page.get_by_role("link", name="disk", exact=True).click()
    chart, path = page.locator(f"#{card} svg").last, page.locator(f"#{card} path.values").last
    chart.scroll_into_view_if_needed()
    whole, drawn, box = points_in(path), path.get_attribute("d"), chart.bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 50, steps=3)
    expect(chart.locator(".selection")).to_be_visible()
    page.mouse.up()
    expect(path).not_to_have_attribute("d", drawn)
    assert points_in(path) == pytest.approx(0.27 * whole, rel=0.1)
    page.get_by_label("Show everything").click()
    expect(path).to_have_attribute("d", drawn)
    page.get_by_label("Zoom in").click()
    expect(path).not_to_have_attribute("d", drawn)
    assert points_in(path) == pytest.approx(whole / 2, abs=2)
    page.go_back()
    expect(path).to_have_attribute("d", drawn)


def test_no_incident_overflows_a_phone(page, incidents_url):
    page.set_viewport_size({"width": 360, "height": 740})
    for card in ("#incidents", "#stack"):
        page.goto(incidents_url) if card == "#incidents" else open_the_incident(page, incidents_url)
        expect(page.locator(card)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator(card).evaluate("card => card.scrollWidth <= card.clientWidth")


def centre(locator):
    return locator.evaluate("mark => mark.getBBox().x + mark.getBBox().width / 2")


def test_among_ten_thousand_series_the_urgent_come_first_and_any_can_be_found(page, url):
    page.goto(url)
    expect(page.locator("#series .aside")).to_contain_text("of 10,012")
    assert page.locator("a.row .pill").all_inner_texts()[:7] == ["Broken"] * 6 + ["In alarm"]
    page.get_by_text("Next").click()
    expect(page.locator("#series .aside")).to_contain_text("26\N{EN DASH}50")
    page.keyboard.press("/")
    page.keyboard.type("host-9876")
    expect(page.locator("a.row .name")).to_have_text(["host-9876.load"])
    page.get_by_role("searchbox").clear()
    expect(page.locator("a.row")).to_have_count(25)
    page.locator(".tile.alarm").click()
    expect(page.locator("a.row .name")).to_have_text(["open"])


def test_a_break_shows_its_sentence_its_date_and_its_alarm_apart(page, url):
    page.goto(url)
    page.locator("a.row", has_text="db.cpu").click()
    expect(page.locator("#sentence")).to_contain_text(re.compile(SENTENCE))
    onset, alarm, verdict = (
        centre(page.locator(f"#close-up .mark.{kind}")) for kind in ("onset", "alarm", "verdict")
    )
    assert onset < alarm < verdict
    bar = page.locator("#close-up .probability", has_text="05:00")
    assert centre(bar) == pytest.approx(onset, abs=0.1)
    assert page.locator("#history path.fitted").get_attribute("d").count("M") == 2
    expect(page.locator(".detector b")).to_contain_text(["cusum", "cusumsq", "nyblom", "hansen"])
    page.locator("#history svg").hover()
    expect(page.locator(".readout-text")).to_contain_text("2026-03-01 03:")


def test_names_stay_text_and_lead_to_their_own_page(page, url):
    for name in AWKWARD_NAMES:
        page.goto(url)
        page.locator("a.row", has_text=name).click()
        expect(page.locator("#sentence")).to_contain_text("Level rose")
        assert page.locator("h1").text_content() == name
        assert page.locator("main img").count() == 0


@pytest.mark.parametrize("name", ["constant", "single", "empty", "huge", "offset", "open"])
def test_an_odd_series_is_drawn_without_error(page, url, name):
    page.goto(f"{url}/#series={name}")
    expect(page.locator("h1")).to_have_text(name)
    assert not re.search("NaN|undefined|Infinity", page.locator("main").inner_html())


def test_an_unknown_series_is_explained(page, url):
    page.goto(f"{url}/#series=nobody")
    expect(page.locator("main")).to_contain_text("is not watched by this instance")
    page.goto(f"{url}/#incident=nothing")
    expect(page.locator("main")).to_contain_text("No incident with this id")


@pytest.mark.parametrize("route", ["", "series=db.cpu", f"series={'long.' * 100}"], ids=len)
def test_nothing_overflows_a_phone(page, url, route):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{url}/#{route}")
    expect(page.locator("#events")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_behind_a_token_the_page_follows_the_feed_and_says_when_it_cannot(page):
    telemetry = watching({"db.cpu": BROKEN[:300]})
    with serving(telemetry, reserve_port(), token="s3cret") as url:
        page.goto(url)
        expect(page.locator("a.row .pill")).to_have_text("Steady")
        page.locator("a.row").focus()
        rest = batch_of({"db.cpu": BROKEN[300:]}, first_row=300)
        telemetry.publish(telemetry.engines()["feeds/0"].feed(rest))
        expect(page.locator("a.row .pill")).to_have_text("Broken")
        expect(page.locator("#events .pill")).to_have_text(["break", "alarm"])
        expect(page.locator("a.row")).to_be_focused()
    expect(page.get_by_role("status")).to_have_text("No answer from the daemon")


def test_an_empty_daemon_says_why(page):
    with serving(Telemetry()) as url:
        page.goto(url)
        expect(page.get_by_role("status")).to_have_text("Not ready: starting")
        expect(page.locator("#series")).to_contain_text("No series yet")
