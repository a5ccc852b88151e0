"""Benchmark histories, as pytest-benchmark and github-action-benchmark save them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

import msgspec
import numpy as np

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.formats.source import Source, open_source
from monitor.sources.files.formats.text import Text
from monitor.sources.files.request import Selection
from monitor.sources.files.series import FileSeries
from offline.core.wording import listed

_SCRIPT = re.compile(r"\s*window\.BENCHMARK_DATA\s*=")
# Keys may have been sorted, so each tool's file is known by either of its two openings.
_START = rb"(\xef\xbb\xbf)?\s*"
_ACTION = re.compile(
    _START + rb'(window\.BENCHMARK_DATA\b|\{\s*"(lastUpdate|entries)"\s*:.*?"benches"\s*:)', re.S
)
_PYTEST = re.compile(_START + rb'\{\s*"(machine_info"\s*:|benchmarks"\s*:.*?"fullname"\s*:)', re.S)
_RATE = re.compile(r"(ops|iter|B)/s(ec)?$")
_RATE_TOOLS = ("benchmarkjs", "pytest", "customBiggerIsBetter")
# Some tools choose a unit to suit each result, and so change it just when a benchmark slows.
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
_HASH_LENGTH = 12

_Document = TypeVar("_Document")


class _Commit(msgspec.Struct):
    id: str = ""
    dirty: bool = False


class _Bench(msgspec.Struct):
    name: str
    value: float | None
    unit: str = ""


class _ActionRun(msgspec.Struct):
    commit: _Commit
    benches: list[_Bench]
    tool: str = ""


class _ActionFile(msgspec.Struct):
    entries: dict[str, list[_ActionRun]]


class _Statistics(msgspec.Struct):
    median: float


class _Benchmark(msgspec.Struct):
    fullname: str
    stats: _Statistics


class _PytestRun(msgspec.Struct):
    commit_info: _Commit
    benchmarks: list[_Benchmark]
    datetime: str


class _Run(NamedTuple):
    commit: str
    benches: list[_Bench]
    is_rate: bool = False


def is_history(source: Source) -> bool:
    """Whether one of the two tools wrote this file."""
    return bool(_ACTION.match(source.head) or _PYTEST.match(source.head))


def read_history(source: Source, selection: Selection) -> list[FileSeries]:
    """The action's ``data.js``, or its JSON. Its runs are in the order in which they were added."""
    if _PYTEST.match(source.head):
        raise InputError(f"{source.name} is only one run of pytest-benchmark: name its folder")
    suites = {
        suite: [_Run(r.commit.id[:_HASH_LENGTH], r.benches, r.tool in _RATE_TOOLS) for r in runs]
        for suite, runs in _decode(source, _ActionFile).entries.items()
    }
    return _selected(suites, selection, source.name)


def read_saved_runs(folder: Path, selection: Selection) -> list[FileSeries]:
    """A folder of pytest-benchmark, such as ``.benchmarks``: the median seconds of each run."""
    machines: dict[str, list[tuple[str, _Run]]] = {}
    for path in sorted([*folder.glob("*.json"), *folder.glob("*/*.json")]):
        with open_source(path) as source:
            # Once a run has been seen, a file that is cut short must not be passed over.
            if not (path.parent.name in machines or _PYTEST.match(source.head)):
                continue
            saved = _decode(source, _PytestRun)
        commit = saved.commit_info
        # Uncommitted changes are no repeat of the commit under them.
        is_commit = re.fullmatch("[0-9a-f]{7,}", commit.id) and not commit.dirty
        benches = [_Bench(each.fullname, each.stats.median, "s") for each in saved.benchmarks]
        run = _Run(commit.id[:_HASH_LENGTH] if is_commit else path.stem, benches)
        machines.setdefault(path.parent.name, []).append((saved.datetime, run))
    if not machines:
        raise InputError(
            f"cannot read {folder}: it is a directory with no runs of pytest-benchmark"
        )
    suites = {
        machine: [run for _, run in sorted(runs, key=lambda each: each[0])]
        for machine, runs in machines.items()
    }
    return _selected(suites, selection, str(folder))


def _decode(source: Source, kind: type[_Document]) -> _Document:
    content = Text(source, None).whole(limits.MAX_JSON_ARRAY_BYTES)
    if content is None:
        raise InputError(
            f"{source.name} is over the limit of {limits.MAX_JSON_ARRAY_BYTES:,} bytes"
        )
    script = _SCRIPT.match(content)
    try:
        return msgspec.json.decode(
            content[script.end() if script else 0 :].rstrip("; \r\n"), type=kind
        )
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{source.name} is a damaged benchmark history: {error}") from None


def _selected(suites: dict[str, list[_Run]], selection: Selection, name: str) -> list[FileSeries]:
    if selection != Selection(values=selection.values):
        raise InputError(
            f"{name} is a benchmark history, and has no columns for times, names or regressors"
        )
    every = {
        each.name: each
        for suite, runs in suites.items()
        for each in _series(f"{suite}/" * (len(suites) > 1), runs)
    }
    if not every:
        raise InputError(f"{name} holds no benchmark result")
    if unknown := [each for each in selection.values if each not in every]:
        raise InputError(f"there is no benchmark {unknown[0]}, only {listed([*every])}")
    return [every[each] for each in selection.values or every]


def _series(prefix: str, runs: list[_Run]) -> Iterator[FileSeries]:
    """Each runs from its first result to the newest commit, so that one that is gone shows it."""
    ranks = {commit: i for i, commit in enumerate(dict.fromkeys(run.commit for run in runs))}
    runs = sorted(runs, key=lambda run: ranks[run.commit])
    results: dict[str, dict[int, _Bench]] = {}
    for row, run in enumerate(runs):
        for bench in run.benches:
            results.setdefault(bench.name, {})[row] = bench
    if len(results) * len(runs) > limits.MAX_VALUES_IN_MEMORY:
        raise InputError(f"the history has over {limits.MAX_VALUES_IN_MEMORY:,} values")
    for name, benches in results.items():
        first, last, values = min(benches), max(benches), np.full(len(runs), np.nan)
        unit = benches[last].unit
        for row, bench in benches.items():
            values[row] = np.nan if bench.value is None else bench.value * _ratio(bench.unit, unit)
        is_rate = runs[last].is_rate or _RATE.search(unit)
        worse: Literal["up", "down"] = "down" if is_rate else "up"
        lost = {each.unit for each in benches.values() if np.isnan(_ratio(each.unit, unit))}
        yield FileSeries(
            name=prefix + name,
            values=values[first:],
            regressors={},
            seconds=np.array([float(ranks[run.commit]) for run in runs[first:]]),
            labels=[run.commit for run in runs[first:]],
            is_calendar=False,
            is_one_of_several=len(results) > 1 or bool(prefix),
            notes=tuple(
                f"left out the results in {each}, since the newest is in {unit}"
                for each in sorted(lost)
            ),
            worse=worse,
        )


def _ratio(unit: str, target: str) -> float:
    """What turns a value in one unit into the other; NaN if nothing does."""
    (own, _, per), (wanted, _, wanted_per) = unit.partition("/"), target.partition("/")
    if per == wanted_per and own in _SECONDS and wanted in _SECONDS:
        return _SECONDS[own] / _SECONDS[wanted]
    return 1.0 if unit == target else np.nan
