"""A query in place of a file, against real servers."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from detectors.errors import InputError
from monitor.cli.main import invoke
from monitor.config.loading import load_settings
from monitor.sources.prometheus.history import open_history
from tests.support.daemon import wait_until
from tests.support.feeds import rows_of, stepped
from tests.support.prometheus import import_history, load_history, prometheus, victoria_metrics

pytestmark = pytest.mark.programs

START = 1_740_787_200  # 2025-03-01
LONG = START + 60 * np.arange(25_000)
SHORT = START + 300 * np.arange(600)
ODD = 'load{host="a \\"b\\" é",zone="eu"}'
SERIES = {
    "long": (
        np.delete(LONG, range(12_000, 12_010)),
        np.delete(np.arange(25_000), range(12_000, 12_010)),
    ),
    ODD: (SHORT, (50 + stepped(seed=1)).round(2)),
    'load{host="b",zone="us"}': (SHORT[100:], (50 + stepped(size=0, seed=2)[100:]).round(2)),
    "odd_total": (SHORT[:4], ["1", "NaN", "+Inf", "4"]),
}
RANGE = ["--since", "2025-03-01", "--until", "2025-03-20"]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """With so low a limit that the first guess at a page is refused."""
    folder = tmp_path_factory.mktemp("prometheus")
    load_history(folder, SERIES)
    with prometheus(folder, "--query.max-samples=5000") as url:
        yield url


@pytest.fixture(scope="module")
def victoria(tmp_path_factory):
    with victoria_metrics(tmp_path_factory.mktemp("victoria")) as url:
        import_history(url, SERIES)
        wait_until(lambda: shows_all(url), "the import", every=0.5)
        yield url


def shows_all(url):
    try:
        return len({name for name, *_ in read(url, "long", "load")}) == 3
    except InputError:
        return False


def read(url, *queries, step="5m"):
    settings = load_settings(None, {"prometheus": {"url": url, "queries": queries, "step": step}})
    with open_history(settings, RANGE[1], RANGE[3]) as history:
        return [row for batch in history.batches() for row in rows_of(batch)]


def expected(*names):
    rows = [(n, t * 10**6, v) for n in names for t, v in zip(*SERIES[n], strict=True)]
    return sorted(rows, key=lambda row: (row[1], row[0]))


@pytest.mark.parametrize("server", ["url", "victoria"])
def test_pages_give_each_sample_once_and_a_gap_stays_a_gap(server, request, caplog):
    url = request.getfixturevalue(server)
    assert read(url, "long", step="1m") == expected("long")
    assert "long, between 2025-03-09T07:59:00Z and 2025-03-09T08:10:00Z" in caplog.text
    assert read(url, "load") == expected(ODD, 'load{host="b",zone="us"}')


def test_a_step_finer_than_the_samples_repeats_none(url):
    assert read(url, 'load{zone="eu"}', step="1m") == expected(ODD)


def test_what_is_no_number_is_a_missing_row_and_a_counter_is_pointed_out(url, caplog):
    np.testing.assert_equal([row[2] for row in read(url, "odd_total")], [1, np.nan, np.nan, 4])
    assert "odd_total looks like a counter" in caplog.text


def test_a_result_without_a_metric_is_named_by_its_query(url, caplog):
    rows = read(url, "max by (zone) (load)", "least = min(load)", "least=max(load)", "absent")
    assert {name for name, *_ in rows} == {
        'max by (zone) (load){zone="eu"}',
        'max by (zone) (load){zone="us"}',
        "least",
    }
    assert "'least=max(load)' gives series whose names are taken" in caplog.text
    assert "'absent' matched no series" in caplog.text


def test_a_long_query_is_posted(url):
    assert read(url, f'load{{zone=~"eu|{"x" * 9_000}"}}') == expected(ODD)


@pytest.mark.parametrize(
    "command",
    [["date"], ["test", "--test", "ols-cusum"], ["replay"], ["replay", "--incidents"]],
    ids=" ".join,
)
def test_the_result_is_that_of_the_same_data_in_a_file(url, tmp_path, capsys, command):
    def results(*source):
        assert invoke([*command, "--json", *source]) == 0
        lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        return [{key: value for key, value in line.items() if key != "labels"} for line in lines]

    with open(tmp_path / "load.jsonl", "w") as file:
        for name, time_us, value in expected(ODD):
            time = f"{datetime.fromtimestamp(time_us / 1e6, UTC):%Y-%m-%dT%H:%M:%SZ}"
            print(json.dumps({"series": name[:4], "time": time, "value": value}), file=file)
    query = 'load=sum(last_over_time(load{zone="eu"}[1m]))'
    queried = results("--prometheus", url, "--query", query, *RANGE)
    assert queried == results(str(tmp_path / "load.jsonl"))
    assert queried or "--incidents" in command


def test_events_carry_the_labels(url, capsys):
    assert invoke(["replay", "--json", "--prometheus", url, "--query", "load", *RANGE]) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    (found,) = [event for event in events if event["kind"] == "break"]
    assert found["labels"] == {"__name__": "load", "host": 'a "b" é', "zone": "eu"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--query", "sum(load"], "unclosed left parenthesis"),
        (["--query", "load{zone=eu}"], "1:11: parse error"),
        (["--query", "absent"], "matched no series"),
        (["--query", "load", "--since", "30"], "a duration such as 30d"),
        (["--query", "load", "--since", "2025-03-02", "--until", "2025-03-01"], "no step of 5m"),
        (["--query", "load", "--step", "often"], "step: 'often' is not a duration"),
        (["--query", "load", "--y", "load"], "do not apply to Prometheus"),
        (["--query", "load", "file.csv"], "not both"),
        ([], "--query EXPR"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(url, capsys, flags, cause):
    assert invoke(["replay", "--prometheus", url, *flags]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.kafka
@pytest.mark.parametrize("form", ["json", "prometheus-json"])
def test_send_puts_the_history_on_a_topic_in_its_format(url, broker, monkeypatch, form):
    from monitor.messages.decoder import Decoder

    monkeypatch.setenv("BREAKLINE_MESSAGES__FORMAT", form)
    topic = broker.create_topic()
    target = ["--kafka", broker.address, "--topic", topic]
    assert invoke(["send", "--prometheus", url, "--query", 'load{zone="eu"}', *RANGE, *target]) == 0
    batch, _ = Decoder(load_settings(), topic).decode(broker.read(topic))
    assert rows_of(batch) == expected(ODD)
    assert batch.series_labels[ODD]["zone"] == "eu"
