"""Scores the pager on the labelled sets and the situations: ``python -m training.scoreboard DATA``.

The shipped model has seen every real series. So the figures that count are the held-out ones, of
models that were trained in the same way without a quarter of the series, or without any KPI.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from monitor.config.incidents import IncidentSettings
from monitor.engine.score.trees import Trees, compiled_form, shipped_trees
from monitor.incidents.signals import Signal
from training.bands import band_tallies, best_band
from training.cases import DAY, Case
from training.command import opened, parser_for
from training.corpus import build_corpus
from training.datasets import LABELLED
from training.fitting import fit
from training.generators.catalogue import FRESH_SEEDS, SITUATIONS, generate
from training.judging import Tally, is_right
from training.paging import pages_of, signals_of
from training.recording import Recordings, rescore
from training.sheets import draw_curves, draw_sheet

FOLDS, SEEDS = 4, 40
# In days. The default is among them.
BUDGETS = (1, 4, 7, 14, 28, 90)
SHIPPED, HELD_OUT, NO_KPI = "shipped", "held out", "saw no KPI"

# For each kind of model, the trees that score each case.
Models = dict[str, dict[str, Trees]]


def held_out_models(real: dict[str, list[Case]], recordings: Recordings) -> Models:
    corpus = build_corpus(real, recordings)
    folds = [{c.source for cases in real.values() for c in cases[n::FOLDS]} for n in range(FOLDS)]
    folds.append({case.source for case in real["kpi"]})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        trees = list(pool.map(lambda fold: compiled_form(fit(corpus, corpus.without(fold))), folds))
    return {
        HELD_OUT: {source: trees[n] for n in range(FOLDS) for source in folds[n]},
        NO_KPI: dict.fromkeys(folds[-1], trees[-1]),
    }


def _signals(case: Case, recordings: Recordings, trees: Trees) -> list[Signal]:
    return signals_of([rescore(readings, trees)[0] for readings in recordings.of(case)])


def _curve(cases: list[Case], recordings: Recordings, trees: dict[str, Trees]) -> list[Tally]:
    tallies = [Tally() for _ in BUDGETS]
    for case in cases:
        signals = _signals(case, recordings, trees[case.source])
        for days, tally in zip(BUDGETS, tallies, strict=True):
            tally.add(case, pages_of(case, signals, IncidentSettings(false_every=days * DAY)))
    return tallies


def score_sets(
    real: dict[str, list[Case]], recordings: Recordings, models: Models, folder: Path
) -> None:
    """Print the table, and draw the curves and each set's sheets at the default budget."""
    print("| Set | Model | `false_every` | Caught | Other pages a week | Delay | Best band |")
    curves: dict[str, dict[str, list[Tally]]] = {name: {} for name in LABELLED}
    bands = {name: band_tallies(real[name]) for name in LABELLED}
    for name in LABELLED:
        for model, trees in models.items():
            if real[name][0].source in trees:
                curves[name][model] = _curve(real[name], recordings, trees)
                for days, each in zip(BUDGETS, curves[name][model], strict=True):
                    caught = f"{each.caught} of {each.incidents} ({each.share:.1%})"
                    delay = f"{np.median(each.delays):g}" if each.delays else ""
                    band = f"{best_band(bands[name], each.rate):.1%}"
                    cells = name, model, f"{days}d", caught, f"{each.rate:.2f}", delay, band
                    print(f"| {' | '.join(cells)} |", flush=True)
        default = BUDGETS.index(round(IncidentSettings().false_every / DAY))
        tally = curves[name].get(HELD_OUT, curves[name][SHIPPED])[default]
        missed = [(case, trouble.first) for case, trouble in tally.missed]
        draw_sheet(missed, f"Missed in {name}", folder / f"{name}-missed.png")
        draw_sheet(tally.others, f"Other pages in {name}", folder / f"{name}-other.png")
    draw_curves(curves, bands, folder / "curves.png")


def score_situations(recordings: Recordings, first_seed: int) -> None:
    """Print how often the shipped model gives exactly the right pages."""
    print("\n| Situation | Right |")
    for name in SITUATIONS:
        cases = [generate(name, seed) for seed in range(first_seed, first_seed + SEEDS)]
        recordings.add(cases)
        pages = (
            pages_of(case, _signals(case, recordings, shipped_trees()), IncidentSettings())
            for case in cases
        )
        print(f"| {name} | {sum(map(is_right, cases, pages))} of {SEEDS} |", flush=True)


def main() -> None:
    parser = parser_for(__doc__, Path("build/scoreboard"))
    parser.add_argument("--shipped-only", action="store_true", help="train no held-out models")
    parser.add_argument("--first-seed", type=int, default=FRESH_SEEDS, help="of the situations")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    with opened(options) as (real, recordings):
        cases = [case for name in LABELLED for case in real[name]]
        recordings.add(cases)
        models = {SHIPPED: {case.source: shipped_trees() for case in cases}}
        if not options.shipped_only:
            models |= held_out_models(real, recordings)
        score_sets(real, recordings, models, options.out)
        score_situations(recordings, options.first_seed)
    print(f"\nThe curves and sheets are in {options.out}")


if __name__ == "__main__":
    main()
