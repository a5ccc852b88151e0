"""The copula test's size, power and coverage: ``python -m benchmarks.papers.dias_embrechts``.

The samples come from statsmodels' copulas, and each is tested with its own family.
"""

import numpy as np
from scipy.special import ndtri
from statsmodels.distributions.copula import api as copulas

import offline
from offline.dating.copula.families import FAMILIES

ROWS, CHANGE = 300, 150
COPULAS = {
    "gaussian": copulas.GaussianCopula,
    "clayton": copulas.ClaytonCopula,
    "gumbel": copulas.GumbelCopula,
    "frank": copulas.FrankCopula,
}


def draw(generator, family, before, after, scale=1.0):
    """Two normal columns whose Kendall's tau, and the second's scale, change in the middle."""
    parts = []
    for tau, rows in ((before, CHANGE), (after, ROWS - CHANGE)):
        parts.append(COPULAS[family](FAMILIES[family].parameter(tau)).rvs(rows, rng=generator))
    first, second = ndtri(np.vstack(parts)).T
    return first, second * np.where(np.arange(ROWS) >= CHANGE, scale, 1.0)


def datings(family, before, after, scale=1.0, *, runs, draws, fitted=None):
    generator = np.random.default_rng(2004)
    options = {"method": "copula", "family": fitted or family, "draws": draws}
    return [
        offline.date(*draw(generator, family, before, after, scale), seed=run, **options)
        for run in range(runs)
    ]


def rejected(found):
    return np.mean([bool(dating.breaks) for dating in found])


def covered(found):
    intervals = [dating.breaks[0].interval for dating in found if dating.breaks]
    return np.mean([each.from_index <= CHANGE <= each.to_index for each in intervals])


def main():
    print("family    size   auto   x1.3   x2     x5     power  coverage")
    for family in COPULAS:
        size = {"runs": 500, "draws": 39}
        figures = [rejected(datings(family, 0.5, 0.5, **size))]
        figures += [rejected(datings(family, 0.5, 0.5, fitted="auto", **size))]
        figures += [rejected(datings(family, 0.5, 0.5, scale, **size)) for scale in (1.3, 2, 5)]
        changed = datings(family, 0.3, 0.6, runs=200, draws=199)
        figures += [rejected(changed), covered(changed)]
        print(f"{family:9}", *(f"{each:<6.1%}" for each in figures), flush=True)


if __name__ == "__main__":
    main()
