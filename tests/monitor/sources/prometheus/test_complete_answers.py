"""Answers that look sound but lack samples, and pages that are too large, on real servers."""

import json
import time
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from monitor.config.loading import load_settings
from monitor.sources.prometheus import history, paging, polling
from monitor.sources.prometheus.client import Partial
from monitor.sources.prometheus.queries import Query
from tests.support.daemon import wait_until
from tests.support.http_server import answering
from tests.support.ports import reserve_port
from tests.support.prometheus import (
    fetch,
    load_history,
    prometheus,
    remote_write,
    victoria_metrics,
)

pytestmark = pytest.mark.programs

STEP = 10


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    receiver = "--web.enable-remote-write-receiver"
    with (
        prometheus(tmp_path_factory.mktemp("prometheus"), receiver) as first,
        victoria_metrics(tmp_path_factory.mktemp("victoria")) as second,
    ):
        yield {"prometheus": first, "victoria": second}


@pytest.fixture(params=["prometheus", "victoria"])
def url(request, servers):
    return servers[request.param]


@pytest.fixture
def now():
    return int(time.time()) // STEP * STEP


def settings_for(url, *queries, **others):
    source = {"url": url, "queries": queries, "step": STEP, "history": 900, "delay": 1}
    return load_settings(None, {"prometheus": source | others})


def count(url, name, hosts, start, stop, *, every=5, ends=False):
    """Write counters that rise by 100 a second, and wait until the server shows them."""
    times = list(range(start, stop + 1, every))
    values = [100.0 * (each % 10**7) for each in times]
    samples = ([*times, stop + every], [*values, None]) if ends else (times, values)
    remote_write(url, {(name, host): samples for host in hosts})
    query = f"count(last_over_time({name}{{host=~'{'|'.join(hosts)}'}}[1s]))"

    def shows():
        answer = json.loads(fetch(f"{url}/api/v1/query?nocache=1&time={times[-1]}&query={query}"))
        return [each["value"][1] for each in answer["data"]["result"]] == [str(len(hosts))]

    wait_until(shows, "the samples", every=0.1)


@contextmanager
def polled(settings):
    """Yields a function that reads on up to a time, and gives each series' values by time."""
    rows = {}

    def read(to=0):
        def has_read():
            piece = poller.take(1)
            if isinstance(piece, Exception):
                raise piece
            if piece:
                page = piece.page
                for code, ms, value in zip(page.codes, page.times, page.values, strict=True):
                    assert ms // 1000 not in rows.setdefault(page.names[code], {})
                    rows[page.names[code]][ms // 1000] = value
            return piece and not piece.is_behind and min(piece.read_to.values()) >= to * 1000

        wait_until(has_read, "the steps", every=0)
        return rows

    with pytest.MonkeyPatch.context() as patch, closing(polling.Poller(settings)) as poller:
        patch.setattr(polling, "MOST_RETRY_SECONDS", 0.1)
        poller.start({})
        yield read


@pytest.mark.parametrize(("late", "behind"), [("ab", 150), ("ab", 600), ("b", 150)])
def test_steps_wait_for_samples_that_are_late(url, now, late, behind):
    name, stalled = f"{late}_{behind}_total", now - behind
    count(url, name, "ab", now - 1_200, stalled)
    if late == "b":
        count(url, name, "a", stalled + 5, now)
    with polled(settings_for(url, f"sum=sum(increase({name}[1m])) / 60")) as read:
        assert max(read()["sum"]) == stalled
        count(url, name, late, stalled + 5, now)
        rates = read(now - 40)["sum"]
    assert set(np.diff(list(rates))) == {STEP}
    assert list(rates.values()) == pytest.approx([200] * len(rates))


def test_a_replay_ends_where_the_samples_do(url, now):
    count(url, "replayed_total", "a", now - 1_200, now - 150)
    with history.open_history(settings_for(url, "increase(replayed_total[1m])")) as past:
        (series,) = past.series()
    assert series.seconds[-1] == now - 150
    assert series.values == pytest.approx(6_000)


@pytest.mark.parametrize(("behind", "waits"), [(150, True), (600, False)])
def test_other_queries_wait_with_a_late_one_for_five_minutes(servers, now, behind, waits):
    url, name = servers["prometheus"], f"beside_{behind}"
    count(url, f"{name}_late", "a", now - 1_200, now - behind)
    count(url, name, "a", now - 1_200, now)
    with polled(settings_for(url, f"late=sum({name}_late)", f"other=sum({name})")) as read:
        rows = read()
    assert max(rows["late"]) == now - behind
    assert max(rows["other"]) == now - behind if waits else max(rows["other"]) >= now - STEP


@pytest.mark.parametrize(
    ("name", "writing"), [("ended", {"ends": True}), ("sparse", {"every": 300})]
)
@pytest.mark.parametrize("behind", [150, 600])
def test_no_step_waits_for_a_target_that_is_down_or_seldom_read(url, now, name, writing, behind):
    name = f"{name}_{behind}_total"
    count(url, name, "a", now - behind - 900, now - behind, **writing)
    with polled(settings_for(url, f"sum=sum(rate({name}[1m])) or vector(0)")) as read:
        rates = read()["sum"]
    assert max(rates) >= now - 40
    if "ends" in writing:
        assert rates[max(rates)] == 0


def test_no_step_waits_for_a_few_pods_that_end_without_a_mark(url, now):
    count(url, "pods_total", "z", now - 1_200, now - 150)
    count(url, "pods_total", "abcdefghijk", now - 1_200, now)
    with polled(settings_for(url, "sum=sum(rate(pods_total[1m]))")) as read:
        assert max(read()["sum"]) >= now - 40


@pytest.mark.parametrize("query", ["offset_total", "sum(offset_total)"])
def test_no_value_is_repeated_within_the_latency_offset(servers, now, query):
    count(servers["victoria"], "offset_total", "a", now - 100, now + 100, every=1)
    with polled(settings_for(servers["victoria"], query, step=1, history=90)) as read:
        (values,) = read().values()
    assert max(values) >= now - 32
    assert values == {second: 100 * (second % 10**7) for second in values}


@pytest.mark.parametrize(
    ("expression", "selectors"),
    [
        ("1 - avg by (a, b) (rate(cpu{mode='}'}[5m] )) * 1e2", ["cpu{mode='}'}"]),
        ("sum(a:b) without (c) / on (d) group_left e > bool 0 or NaN", ["a:b", "e"]),
        ('label_replace({"a.b"}, "c", "d", "e", "(f)") # g', ['{"a.b"}']),
        ("orders - orders offset 1d + max_over_time(by_day[1h:5m] @ end())", ["orders"]),
        ("vector(time())", []),
    ],
)
def test_the_selectors_of_an_expression(expression, selectors):
    assert Query(expression).selectors() == selectors


def test_a_sum_that_lacks_a_store_is_asked_for_again(tmp_path, now, monkeypatch):
    """Prometheus warns as Thanos does, when a store that it reads from is down."""
    times, port = np.arange(now - 900, now + 600, 5), reserve_port()
    for host in "ab":
        load_history(tmp_path / host, {f'load{{host="{host}"}}': (times, np.full(300, 50))})
    store = {"url": f"http://127.0.0.1:{port}/api/v1/read", "read_recent": True}
    with ExitStack() as stack:
        url = stack.enter_context(prometheus(tmp_path / "a", config={"remote_read": [store]}))
        settings = settings_for(url, "sum(load)", history=600)
        with polled(settings) as read, pytest.raises(Partial, match="remote_read"):
            read()

        def start_the_store(*_):
            stack.enter_context(prometheus(tmp_path / "b", port=port))

        monkeypatch.setattr(history, "RETRY_SECONDS", [0])
        monkeypatch.setattr(history.log, "warning", start_the_store)
        with history.open_history(settings) as past:
            assert set(past.series()[0].values) == {100}


@pytest.mark.parametrize("limit", ["maxSamplesPerQuery", "maxSamplesPerSeries"])
def test_a_page_shrinks_to_the_sample_limits_of_victoria_metrics(tmp_path, now, limit):
    with victoria_metrics(tmp_path, f"-search.{limit}=30000") as url:
        count(url, "dense", "a", now - 40_000, now - 100, every=1)
        settings = settings_for(url, "dense", step=1_000, history=50_000)
        with history.open_history(settings) as past:
            assert past.observations >= 39


@pytest.mark.parametrize("has_ended", [False, True])
def test_empty_pages_do_not_make_the_next_too_large(servers, now, monkeypatch, has_ended):
    url, name, sizes = servers["prometheus"], f"young_{has_ended}", []
    count(url, name, "abcdefghij", now - 3_000, now - 500 * has_ended, every=STEP)
    monkeypatch.setattr(paging, "POINTS_A_PAGE", 1_000)
    monkeypatch.setattr(paging, "BYTES_A_PAGE", 40_000)
    add = history.History.add
    monkeypatch.setattr(history.History, "add", lambda h, p: (sizes.append(len(p)), add(h, p)))
    with history.open_history(settings_for(url, name, history=30_000)) as past:
        assert past.observations >= 2_500
    assert max(sizes) <= (1_500 if has_ended else 1_000)


def test_steps_that_are_asked_for_again_come_in_pages_too():
    def answer(request):
        form = {name: values[0] for name, values in parse_qs(urlsplit(request.path).query).items()}
        if form["query"] != "time()" and float(form["end"]) - float(form["start"]) > 50 * STEP:
            return 422, {}, b"too many samples"
        return 200, {}, b'{"status": "success", "data": {"result": []}}'

    with answering(answer) as url, polled(settings_for(url, "absent", history=3_000)) as read:
        assert read() == {}
