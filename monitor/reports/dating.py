"""The report and the plot of ``date``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import offline
from detectors.errors import InputError
from monitor.reports.files import save_figure, save_page
from monitor.reports.findings import sentences
from monitor.reports.methods import INDEX, METHODS
from monitor.reports.page import MOST_PLOTS, Section, embedded, render
from offline.core.results import Dating
from offline.core.tables import Table, number, probability
from offline.core.wording import counted, short_time
from offline.dating.common import CommonBreaks
from offline.dating.many import Datings
from offline.dating.probabilistic.results import DatingWithProbabilities
from offline.plots.dating import draw_dating, height_of
from offline.plots.style import new_figure

_FEW = 3
_MOST_ROWS_TESTED = 50_000


def write_plot(datings: Mapping[str, Dating], path: Path) -> None:
    """One picture, with a part for each series; for many, a chart of when they broke."""
    shown = [*datings.values()]
    if not shown:
        raise InputError(f"cannot write {path}: no series could be dated")
    if len(shown) > MOST_PLOTS or isinstance(shown[0], CommonBreaks):
        save_figure((shown[0] if len(shown) == 1 else Datings(datings)).plot(), path)
        return
    heights = [height_of(each) for each in shown]
    figure = new_figure(sum(heights))
    parts = figure.subfigures(len(shown), height_ratios=heights, squeeze=False)[:, 0]
    for part, dating in zip(parts, shown, strict=True):
        draw_dating(part, dating)
    save_figure(figure, path)


def write_report(datings: Mapping[str, Dating], path: Path) -> None:
    """One page, with a section for each series."""
    if not datings:
        raise InputError(f"cannot write {path}: no series could be dated")
    if isinstance(shared := next(iter(datings.values())), CommonBreaks):
        datings = {f"{len(shared.series):,} series together": shared}
    plotted = _plotted(datings)
    sections = [_section(name, each, name in plotted) for name, each in datings.items()]
    name, first = next(iter(datings.items()))
    if len(datings) == 1:
        title, lead = f"Breaks in {name}", _scope(first)
    else:
        changed = sum(bool(each.breaks) for each in datings.values())
        title = f"Breaks in {len(datings):,} series"
        lead = f"{changed:,} with a break · method {first.method}"
        if len(plotted) < len(datings):
            lead += f" · {len(plotted)} are plotted, those with breaks first"
        if changed and len(datings) > _FEW:
            sections.insert(0, _overview(Datings(datings)))
    save_page(render(title, lead, sections, [METHODS[first.method], INDEX]), path)


def _overview(datings: Datings) -> Section:
    plot, finding = embedded(datings.plot()), f"{datings.headline()}."
    return Section("All series", "overview", "changed", [finding], plot, datings.tables())


def _plotted(datings: Mapping[str, Dating]) -> list[str]:
    chosen = set(sorted(datings, key=lambda name: not datings[name].breaks)[:MOST_PLOTS])
    return [name for name in datings if name in chosen]


def _scope(dating: Dating) -> str:
    sample = dating.sample
    span = ""
    if sample.n:
        span = f", {short_time(sample.label(0))} to {short_time(sample.label(sample.n - 1))}"
    return f"{counted(dating.n, 'row')}{span} · method {dating.method} · {sample.describe()}"


def _section(name: str, dating: Dating, is_plotted: bool) -> Section:
    plot = None
    if isinstance(dating, CommonBreaks):
        plot = embedded(dating.plot())
    elif is_plotted:
        figure = new_figure(height_of(dating) - 0.5)
        draw_dating(figure, dating, titled=False)
        plot = embedded(figure)
    notes = dating.all_notes
    if dating.verdict == "too-little-data":
        return Section(
            name, "too little data", "unknown", [dating.headline() + "."], plot, [], notes
        )
    tables = [replace(each, title=each.title or "Breaks") for each in dating.tables()]
    if dating.probabilities and not isinstance(dating, DatingWithProbabilities):
        tables.insert(1, _probable_dates(dating))
    if (
        is_plotted
        and dating.method not in ("copula", "common")
        and not dating.details().get("tests")
    ):
        tables += _stability_tests(dating)
    if not dating.breaks:
        finding = f"No break was found in {counted(dating.sample.n, 'usable row')}."
        return Section(name, "no break", "quiet", [finding], plot, tables, notes)
    findings = sentences(dating)
    return Section(
        name, counted(len(dating.breaks), "break"), "changed", findings, plot, tables, notes
    )


def _probable_dates(dating: Dating) -> Table:
    rows = []
    for found, chances in zip(dating.breaks, dating.probabilities, strict=False):
        possible = np.flatnonzero(chances >= min(0.01, chances.max()))
        likeliest = possible[np.argsort(-chances[possible], kind="stable")[:5]]
        dates = ", ".join(
            f"{short_time(dating.sample.label(at))} ({chances[at]:.0%})" for at in likeliest
        )
        rows.append((str(found.index), dates))
    return Table(
        "Date probabilities", ("index", "most probable first rows of the new regime"), rows
    )


def _stability_tests(dating: Dating) -> list[Table]:
    """The usual battery, for a method that brings no tests of its own."""
    if dating.sample.n > _MOST_ROWS_TESTED:
        return []
    try:
        battery = offline.test(dating.sample)
    except InputError:
        return []
    rows = [
        (each.name, each.looks_for, number(each.statistic, 4), probability(each.p_value))
        for each in battery
    ]
    title = "Classical tests that nothing changed (most assume independent noise without spikes)"
    return [Table(title, ("test", "looks for", "statistic", "p-value"), rows)]
