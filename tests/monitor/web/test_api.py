import json

import numpy as np
import pytest

from monitor.events import parse_event
from monitor.metrics.telemetry import Telemetry
from tests.support.web import AWKWARD_NAMES, get, get_json, noise, serving, watching

BROKEN = noise(400, step_at=300)


@pytest.fixture(scope="module")
def api():
    series = {f"web.{number}.Latency": noise(200) for number in range(10)}
    series |= {"open": noise(315, step_at=300), "db.cpu": BROKEN, "empty": [np.nan]}
    telemetry = watching(series | {name: noise(3) for name in AWKWARD_NAMES})
    telemetry.reject("not_json", 2)
    with serving(telemetry) as url:
        yield f"{url}/api/v1"


def names(api, **query):
    return [series["name"] for series in get_json(f"{api}/series", **query)["series"]]


def test_series_come_most_urgent_first_in_pages(api):
    assert names(api, limit=3) == ["db.cpu", "open", "web.0.Latency"]
    assert names(api, limit=1, offset=1) == ["open"]
    assert names(api, status="alarm") == ["open"]


def test_search_takes_every_word_in_any_case(api):
    assert names(api, search="latency WEB.3") == ["web.3.Latency"]
    assert get_json(f"{api}/series", search="latency", limit=2)["total"] == 10


def test_detail_holds_the_values_and_the_events_as_published(api):
    detail = get_json(f"{api}/detail", name="db.cpu")
    assert detail["values"] == pytest.approx(BROKEN[detail["indices"]].tolist())
    assert [parse_event(json.dumps(e)).kind for e in detail["events"]] == ["alarm", "break"]
    assert detail["events"][1]["break"]["index"] == 300
    assert detail["events"][1] in [item["event"] for item in get_json(f"{api}/events")["events"]]


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_any_name_can_be_asked_for(api, name):
    assert get_json(f"{api}/detail", name=name)["name"] == name


def test_what_is_unknown_is_null(api):
    assert get_json(f"{api}/detail", name="open")["last_break"] is None
    assert get_json(f"{api}/detail", name="empty")["last_value"] is None


def test_status_counts_series_and_rejections(api):
    status = get_json(f"{api}/status")
    assert status["series"] == {"broken": 1, "alarm": 1, "silent": 0, "learning": 6, "watching": 10}
    assert status["rejected"]["not_json"] == 2


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("detail?name=nobody", 404),
        ("detail", 400),
        ("series?limit=-1", 400),
        ("series?limit=501", 400),
        ("series?status=odd", 400),
        ("events?limit=many", 400),
    ],
)
def test_a_bad_request_names_its_cause(api, path, status):
    response = get(f"{api}/{path}")
    assert response.status == status
    assert json.loads(response.body)["error"]


def test_nothing_can_be_written(api):
    assert get(f"{api}/series", method="POST").status == 405


def test_a_daemon_without_partitions_answers():
    with serving(Telemetry()) as url:
        assert get_json(f"{url}/api/v1/series") == {"total": 0, "series": []}
        assert get_json(f"{url}/api/v1/status")["unready_because"] == "starting"
