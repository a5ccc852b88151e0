"""A command's input: a file, or a query to Prometheus in its place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.options import FileOptions
from monitor.sources.files.request import Dialect, Selection

if TYPE_CHECKING:
    from monitor.config.settings import Settings
    from monitor.sources.prometheus.history import History
    from monitor.sources.stream import Stream

Progress = Callable[[float], None]


def _option(flag: str, metavar: str, explanation: str, default: str | bool = False) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=explanation, show_default=default, rich_help_panel="Prometheus"
    )


@dataclass(frozen=True, kw_only=True)
class PrometheusOptions:
    """The keys of the ``[prometheus]`` section that have a flag."""

    url: Annotated[
        str | None, _option("--prometheus", "URL", "Prometheus, or a server with its API.")
    ] = None
    queries: Annotated[
        list[str] | None, _option("--query", "EXPR", "PromQL, or NAME=PromQL; repeatable.")
    ] = None
    since: Annotated[
        str | None, _option("--since", "DURATION|TIME", "How far back to start.", "30d")
    ] = None
    step: Annotated[
        str | None, _option("--step", "DURATION", "The time between observations.", "5m")
    ] = None

    @property
    def names_prometheus(self) -> bool:
        return self.url is not None or bool(self.queries)

    def overrides(self) -> dict[str, Any]:
        """The flags that were given, as config keys for ``load_settings``."""
        return {"prometheus": {"url": self.url, "queries": self.queries or None, "step": self.step}}


def check_prometheus(settings: "Settings", selection: Selection) -> None:
    """Refuse a request that lacks a part, or that names columns."""
    if settings.prometheus.url is None:
        raise InputError("name the server with --prometheus URL")
    if not settings.prometheus.queries:
        raise InputError("say what to read from Prometheus with --query EXPR")
    if selection.regressors:
        raise InputError("a query to Prometheus gives no regressors")
    if selection != Selection():
        raise InputError("--time, --y and --series do not apply to Prometheus: --query decides")


@dataclass(frozen=True, kw_only=True)
class SourceOptions(PrometheusOptions, FileOptions):
    """With no file, the config may name the server and the queries."""

    path: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV, JSON, Parquet, a workbook or Stata; - for stdin. Or give --prometheus.",
            show_default=False,
        ),
    ] = ""
    until: Annotated[str | None, _option("--until", "DURATION|TIME", "Where to end.", "now")] = None

    def settings(self, config: Path | None, overrides: dict[str, Any]) -> "Settings":
        from monitor.config.loading import load_settings

        return load_settings(config, overrides | self.overrides())

    def check_file(self) -> None:
        """Refuse what applies to Prometheus alone."""
        if self.names_prometheus:
            raise InputError("give a FILE or --prometheus with --query, not both")
        for flag, value in {"since": self.since, "until": self.until, "step": self.step}.items():
            if value is not None:
                raise InputError(f"--{flag} applies to --prometheus, and not to a file")

    @contextmanager
    def open(
        self, settings: "Settings", selection: Selection, on_progress: Progress = lambda share: None
    ) -> "Iterator[Stream]":
        if self.path:
            from monitor.sources.files.stream import open_stream

            self.check_file()
            with open_stream(self.path, selection, self.dialect, on_progress=on_progress) as stream:
                yield stream
        else:
            with self.open_history(settings, selection, on_progress) as history:
                yield history

    @contextmanager
    def open_history(
        self, settings: "Settings", selection: Selection, on_progress: Progress
    ) -> "Iterator[History]":
        from monitor.sources.prometheus.history import open_history

        if not (self.names_prometheus or settings.prometheus.queries):
            raise InputError("name a FILE, or give --prometheus URL --query EXPR")
        if self.dialect != Dialect():
            raise InputError("the flags that say how a file is written do not apply to Prometheus")
        check_prometheus(settings, selection)
        with open_history(settings, self.since, self.until, on_progress=on_progress) as history:
            yield history


@dataclass(frozen=True, kw_only=True)
class SeriesSourceOptions(SourceOptions):
    """For the commands that have no other use for a config."""

    config: Annotated[
        Path | None, _option("--config", "FILE", "A TOML config, for its prometheus section.")
    ] = None

    def check_file(self) -> None:
        super().check_file()
        if self.config:
            raise InputError("--config applies to --prometheus here, and not to a file")
