"""Both ends of HTTP on loopback: a client, the daemon's server and a receiver of webhooks."""

import json
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from monitor.config.detection import Detection
from monitor.config.settings import Settings
from monitor.config.web import WebSettings
from monitor.dispatch.local import LocalDispatch
from monitor.dispatch.reports import Report
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.metrics.telemetry import Telemetry
from monitor.web.server import serve
from tests.support.http_server import answering

AWKWARD_NAMES = [
    '<img src=x onerror="document.title=1">',
    'quote " backslash \\ newline \n brace }',
    "a/../b?c=d&e#f%20g+h",
    "température ☃ 気温",
    "long." * 100,
]
MARCH_FIRST = 1_772_323_200


def get(url, headers=None, tls=None, method="GET", **query):
    address = f"{url}?{urlencode(query)}" if query else url
    request = urllib.request.Request(address, headers=headers or {}, method=method)
    try:
        response = urllib.request.urlopen(request, timeout=60, context=tls)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return SimpleNamespace(
            status=response.status, headers=response.headers, body=response.read()
        )


def get_json(url, **query):
    response = get(url, **query)
    assert response.status == 200, response.body
    return json.loads(response.body)


def samples(exposition, name):
    """One metric's values, by its label values in the order of the labels' names."""
    return {
        tuple(value for _, value in sorted(sample.labels.items())): sample.value
        for family in text_string_to_metric_families(exposition)
        for sample in family.samples
        if sample.name == f"breakline_{name}"
    }


def noise(rows, step_at=None):
    """Gaussian noise around 10 that, from ``step_at``, is around 18."""
    values = np.random.default_rng(0).normal(10, 1, rows)
    if step_at is not None:
        values[step_at:] += 8
    return values


def batch_of(series, first_row=0):
    """Each name's values, a minute apart from 2026-03-01."""
    rows = np.concatenate([first_row + np.arange(len(values)) for values in series.values()])
    seconds = MARCH_FIRST + 60 * rows
    return Batch(
        series=[name for name, values in series.items() for _ in values],
        times=seconds * 10**6,
        values=np.concatenate(list(series.values()), dtype=float),
        spellings=np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC").tolist(),
    )


def watching(series, telemetry=None, source="feeds/0"):
    """Telemetry with a new engine attached that has been fed ``series``."""
    telemetry = telemetry or Telemetry()
    engine = Engine(Detection(), on_reestimation=telemetry.observe_reestimation)
    telemetry.attach(source, engine)
    telemetry.publish(engine.feed(batch_of(series)))
    telemetry.set_ready()
    return telemetry


def with_incidents(series, telemetry=None, labels=None, **settings):
    """As ``watching``, with the series fed side by side and their incidents on the board."""
    telemetry, settings = telemetry or Telemetry(), Settings(**settings)
    engine = Engine(settings, incidents=settings.incidents, source="feeds/0")
    telemetry.attach("feeds/0", engine)
    dispatch = LocalDispatch(settings, telemetry, [], lambda notices: None)
    for row in range(max(map(len, series.values()))):
        batch = batch_of({name: values[row : row + 1] for name, values in series.items()}, row)
        telemetry.publish(engine.feed(replace(batch, series_labels=labels or {})))
        dispatch.send(Report("feeds/0", "", row, row + 1, "live", signals=engine.take_signals()))
    dispatch.step()
    telemetry.set_ready()
    return telemetry


def serving(telemetry, port=0, **settings):
    return serve(WebSettings(listen=f"127.0.0.1:{port}", **settings), telemetry)


@contextmanager
def receiver(answer=lambda count: (200, {})):
    """Keeps what is posted to it. ``answer`` maps a request's number to a status and headers."""
    posts = []

    def keep(request):
        body = json.loads(request.body)
        posts.append(SimpleNamespace(body=body, headers=request.headers, at=time.monotonic()))
        return *answer(len(posts)), b""

    with answering(keep) as url:
        yield SimpleNamespace(url=f"{url}/hook", posts=posts)
