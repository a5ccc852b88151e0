"""The entries of the HTTP server: routes, their parameters and answers, and the metrics."""

import json
import re
from unittest import mock

from aiohttp import web
from prometheus_client.parser import text_string_to_metric_families

from monitor.config.web import WebSettings
from monitor.messages.rejections import REASONS
from monitor.metrics.telemetry import Telemetry
from monitor.sinks.webhook import OUTCOMES
from monitor.web.dashboard import dashboard_routes
from monitor.web.operational import operational_routes
from tests.interface.fields import fields_of
from tests.support.web import get, noise, serving, with_incidents

SERIES = "stepped"
# Alert rules select on the values of these labels. The others hold the user's own names.
ENUMERATED = ("detector", "kind", "outcome", "reason", "state", "status")
INSIDE_AN_EVENT = re.compile(r"(?<=\.event)\..*|(?<=\.events\[\])\.(?!event\b|published_at).*")


class RecordedQuery(dict):
    """Stands in for a request's query, to learn which parameters a handler reads."""

    def __init__(self, incident):
        super().__init__(name=SERIES, id=incident)
        self.asked = set()

    def get(self, key, default=None):
        self.asked.add(key)
        return super().get(key, default)


def entries():
    telemetry = with_incidents(
        {SERIES: noise(700, step_at=300), "late": noise(700, step_at=690)},
        Telemetry(reasons=REASONS),
    )
    telemetry.set_lag("feeds", 0, 1)
    telemetry.observe_checkpoint(0.1)
    for outcome in OUTCOMES:
        telemetry.instruments.webhook_events.labels("chat", outcome)
    telemetry.instruments.webhook_failing.labels("chat")
    parts = WebSettings(), telemetry, None
    with serving(telemetry) as url:
        for route in (*operational_routes(*parts), *dashboard_routes(*parts)):
            if isinstance(route, web.RouteDef):
                yield from _route_entries(
                    url, route, telemetry.incidents.incidents()[-1].current.id
                )
        yield from _metric_entries(get(f"{url}/metrics").body.decode())


def _route_entries(url, route, incident):
    query = RecordedQuery(incident)
    with mock.patch.object(web.Request, "query", query):
        response = get(url + route.path, method=route.method)
    assert response.status == 200, (route.path, response.body)
    kind = response.headers.get_content_type()
    yield f"route {route.method} {route.path} {kind}"
    yield from (f"route {route.method} {route.path}?{key}" for key in query.asked)
    if kind == "application/json":
        for field in fields_of(json.loads(response.body)):
            # Events have entries of their own, which do not depend on what this series raises.
            yield f"json {route.path} {INSIDE_AN_EVENT.sub('', field)}"


def _metric_entries(exposition):
    for family in text_string_to_metric_families(exposition):
        for sample in family.samples:
            yield f"metric {sample.name} {family.type}"
            for label, value in sample.labels.items():
                chosen = f"={value}" if label in ENUMERATED else ""
                yield f"metric {sample.name}{{{label}{chosen}}}"
