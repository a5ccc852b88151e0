"""The reports of ``test``, ``fit`` and ``effect``."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from monitor.reports.files import save_page
from monitor.reports.methods import EFFECT, MODELS, TESTS
from monitor.reports.page import MOST_PLOTS, Section, embedded, render
from offline.core.tables import probability
from offline.core.wording import counted
from offline.prediction.results import Effect
from offline.regimes.results import FittedModel
from offline.stability.results import Battery


def write_test_report(batteries: Mapping[str, Battery], path: Path) -> None:
    """One page, with a section for each series."""
    sections = [
        _test_section(name, each, i < MOST_PLOTS)
        for i, (name, each) in enumerate(batteries.items())
    ]
    sample = next(iter(batteries.values())).sample
    lead = f"{counted(sample.n, 'row')} · {sample.describe()}" if len(sections) == 1 else ""
    save_page(render(f"Stability of {_subject(batteries)}", lead, sections, [TESTS]), path)


def write_fit_report(fits: Mapping[str, FittedModel], path: Path) -> None:
    """One page, with a section for each series."""
    sections = [_fit_section(*each, i < MOST_PLOTS) for i, each in enumerate(fits.items())]
    model = next(iter(fits.values())).model
    save_page(render(f"Fit of {_subject(fits)}", f"model {model}", sections, [MODELS[model]]), path)


def write_effect_report(effects: Mapping[str, Effect], path: Path) -> None:
    """One page, with a section for each series."""
    sections = [
        replace(
            _fit_section(name, each, i < MOST_PLOTS),
            verdict="clear effect" if each.is_clear else "no clear effect",
            tone="changed" if each.is_clear else "quiet",
        )
        for i, (name, each) in enumerate(effects.items())
    ]
    save_page(render(f"Effect on {_subject(effects)}", "", sections, [EFFECT]), path)


def _fit_section(name: str, fit: FittedModel, is_plotted: bool) -> Section:
    findings = [f"{fit.headline()}.", f"Model: {fit.formula()}."]
    plot = embedded(fit.plot()) if is_plotted else None
    tables = [replace(each, title=each.title or "Estimates") for each in fit.tables()]
    return Section(name, fit.model, "unknown", findings, plot, tables, fit.all_notes)


def _subject(results: Mapping[str, object]) -> str:
    return next(iter(results)) if len(results) == 1 else f"{len(results):,} series"


def _test_section(name: str, battery: Battery, is_plotted: bool) -> Section:
    made = [test for test in battery if not math.isnan(test.statistic)]
    rejecting = sorted((t for t in made if t.rejects()), key=lambda test: test.p_value or 0.0)
    plot = embedded(battery.plot()) if is_plotted else None
    rest = plot, [battery.table()], battery.sample.notes + battery.notes
    if not made:
        return Section(name, "not tested", "unknown", ["No test could be made."], *rest)
    count = f"{len(rejecting)} of {counted(len(made), 'test')}"
    findings = [f"Stability is rejected at 5% by {count}."]
    if not rejecting:
        return Section(name, "not rejected", "quiet", findings, *rest)
    first = rejecting[0]
    findings.append(
        f"The smallest p-value, {probability(first.p_value)}, is that of {first.name}, which looks "
        f"for {first.looks_for}."
    )
    return Section(name, "rejected", "changed", findings, *rest)
