"""``breakline run``."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.options import Config, ModelOptions
from monitor.cli.source import PrometheusOptions, check_prometheus

if TYPE_CHECKING:
    from monitor.config.settings import Settings


def _kafka(flag: str, metavar: str, explanation: str, default: str | bool = False) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=explanation, show_default=default, rich_help_panel="Kafka"
    )


@dataclass(frozen=True, kw_only=True)
class KafkaOptions:
    """The keys of the ``[kafka]`` section that have a flag."""

    brokers: Annotated[
        str | None, _kafka("--kafka", "HOST:PORT", "A broker, or several with commas.")
    ] = None
    topics: Annotated[list[str] | None, _kafka("--topic", "NAME", "To read; repeatable.")] = None
    pattern: Annotated[
        str | None, _kafka("--topic-pattern", "REGEX", "Read every topic that matches.")
    ] = None
    group: Annotated[
        str | None, _kafka("--group", "NAME", "Members of a group share the work.", "breakline")
    ] = None
    events_topic: Annotated[
        str | None, _kafka("--events-topic", "NAME", "Where events go.", "GROUP-events")
    ] = None
    repartition: Annotated[
        bool | None, _kafka("--repartition", "", "For messages that are not keyed by series.")
    ] = None
    read_only: Annotated[
        bool | None, _kafka("--read-only", "", "Write nothing to Kafka, and keep state in --state.")
    ] = None

    def overrides(self) -> dict[str, Any]:
        """The flags that were given, as config keys for ``load_settings``."""
        return {"kafka": vars(self) | {"topics": ",".join(self.topics or ()) or None}}


def command(
    kafka: KafkaOptions,
    prometheus: PrometheusOptions,
    model: ModelOptions,
    config: Config = None,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="Read messages as lines, until the input ends.")
    ] = False,
    incidents: Annotated[
        bool, typer.Option("--incidents", help="Write notices of incidents in place of events.")
    ] = False,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Where to serve the dashboard and metrics.",
            show_default="127.0.0.1:9733",
        ),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="State for --stdin, --read-only or --prometheus."),
    ] = None,
    false_alarm_every: Annotated[
        int | None,
        typer.Option(metavar="N", help="Mean observations between false alarms of a series."),
    ] = None,
    warmup: Annotated[
        int | None, typer.Option(metavar="N", help="Observations to learn from before watching.")
    ] = None,
) -> None:
    """Watch a live feed, and write events to stdout as JSON lines."""
    from monitor.config.loading import load_settings

    if stdin and kafka != KafkaOptions():
        raise InputError("--stdin cannot be combined with the Kafka flags")
    if prometheus != PrometheusOptions() and (stdin or kafka != KafkaOptions()):
        raise InputError("the Prometheus flags cannot be combined with --stdin or the Kafka flags")
    flags: dict[str, Any] = prometheus.overrides() | {
        "web": {"listen": listen},
        "state": {"directory": state},
        "false_alarm_every": false_alarm_every,
        "warmup": warmup,
    }
    if prometheus.since:
        from monitor.sources.prometheus.span import time_before

        now = time.time()
        flags["prometheus"]["history"] = max(now - time_before(prometheus.since, now, "--since"), 1)
    settings = load_settings(config, model.overrides() | kafka.overrides() | flags)
    source = "stdin" if stdin else _source(settings, kafka, prometheus)
    if source == "prometheus":
        check_prometheus(
            settings, replace(model.selection, regressors=settings.regressors_in_use())
        )
    raise typer.Exit(_run(settings, source, incidents=incidents))


def _source(settings: "Settings", kafka: KafkaOptions, prometheus: PrometheusOptions) -> str:
    """Flags decide before the config does."""
    has_topics = settings.kafka.topics or settings.kafka.pattern
    if prometheus != PrometheusOptions():
        return "prometheus"
    if kafka == KafkaOptions() and settings.prometheus.queries and not has_topics:
        return "prometheus"
    if not settings.kafka.brokers:
        raise InputError(
            "name a source: --kafka HOST:PORT --topic NAME, --prometheus URL --query EXPR, "
            "or --stdin"
        )
    if not has_topics:
        raise InputError("name the topic to read with --topic NAME")
    return "kafka"


def _run(settings: "Settings", source: str, *, incidents: bool) -> int:
    from monitor.daemon.stopping import stopping_on_signals

    # First, so that a signal during the slow imports is a clean stop too.
    with stopping_on_signals(settings.state.stop_timeout) as stop:
        from monitor.daemon.lifecycle import run_daemon

        if source == "prometheus":
            from monitor.sources.prometheus.daemon import watch_prometheus

            return run_daemon(settings, watch_prometheus, stop, prints_incidents=incidents)
        if source == "stdin":
            from monitor.sources.stdin.daemon import watch_stdin

            return run_daemon(settings, watch_stdin, stop, prints_incidents=incidents)
        from monitor.sources.kafka.supervisor import watch_kafka

        return run_daemon(settings, watch_kafka, stop, prints_incidents=incidents)
