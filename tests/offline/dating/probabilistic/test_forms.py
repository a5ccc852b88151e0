import numpy as np
import pytest
from scipy import stats

from offline.dating.probabilistic.baselines import baseline_date
from offline.dating.probabilistic.coverage import normalise
from offline.dating.probabilistic.density import KernelRegimes
from offline.dating.probabilistic.forms import iterated, one_shot, sequential
from offline.dating.probabilistic.gaussian import GaussianRegimes

ROWS, REFERENCE = 50, 9
BANDWIDTHS = np.array([0.5, 0.9])


def regression(seed):
    rng = np.random.default_rng(seed)
    x, after = np.column_stack([np.ones(ROWS), rng.normal(size=ROWS)]), np.arange(ROWS) >= 30
    return x[:, 1] * after + rng.normal(size=ROWS) * (1 + after), x


def gaussian_densities(y, x, change, head, tail):
    ends = slice(head), slice(tail, None)
    fitted_on = (slice(None),) * 2 if change == "variance" else ends
    errors = [y - x @ np.linalg.lstsq(x[rows], y[rows])[0] for rows in fitted_on]
    own = [each[rows] for each, rows in zip(errors, ends, strict=True)]
    if change == "coefficients":
        own = [np.concatenate(own)] * 2
    return [stats.norm.logpdf(errors[i], scale=np.sqrt(np.mean(own[i] ** 2))) for i in (0, 1)]


def kernel_densities(errors, pooled, head, tail):
    own = [errors[0, :head], errors[1, tail:]]
    if pooled:
        own = [np.concatenate(own)] * 2
    return [
        np.log(stats.norm.pdf(errors[i, :, None], own[i], BANDWIDTHS[i]).mean(axis=1))
        for i in (0, 1)
    ]


def equation_4(densities):
    first, second = densities
    curve = np.array([first[:date].sum() + second[date:].sum() for date in range(ROWS)])
    curve[:REFERENCE] = curve[ROWS - REFERENCE + 1 :] = -np.inf
    return curve


def check_against_the_papers_steps(regimes, densities):
    head, tail = REFERENCE, ROWS - REFERENCE
    expected = normalise(equation_4(densities(head, tail)))
    assert normalise(one_shot(regimes, REFERENCE)[1]) == pytest.approx(expected)
    while head < tail:
        curve = equation_4(densities(head, tail))
        head, tail = (head + 1, tail) if curve[head] < curve[tail] else (head, tail - 1)
    date, curve = sequential(regimes, REFERENCE)
    assert date == head
    assert normalise(curve) == pytest.approx(normalise(equation_4(densities(date, date))))
    settled = iterated(regimes, REFERENCE)[0]
    assert equation_4(densities(settled, settled)).argmax() == settled


@pytest.mark.parametrize("change", ["variance", "coefficients", "both"])
def test_gaussian_forms_follow_the_paper(change):
    for seed in range(4):
        y, x = regression(seed)
        check_against_the_papers_steps(
            GaussianRegimes(y, x, change),
            lambda *ends, y=y, x=x: gaussian_densities(y, x, change, *ends),
        )


@pytest.mark.parametrize("pooled", [False, True])
def test_kernel_forms_follow_the_paper(pooled):
    for seed in range(4):
        y, x = regression(seed)
        errors = np.array([y, y - x[:, 1]])
        check_against_the_papers_steps(
            KernelRegimes(errors, BANDWIDTHS, pooled),
            lambda *ends, errors=errors: kernel_densities(errors, pooled, *ends),
        )


def test_baselines_equal_equations_2_and_3():
    dates = range(REFERENCE, ROWS - REFERENCE + 1)
    for seed in range(10):
        errors = regression(seed)[0]

        def wald(date, errors=errors):
            a, b = np.split(errors**2, [date])
            return (a.mean() - b.mean()) ** 2 / (a.var() / len(a) + b.var() / len(b))

        assert baseline_date(errors, "sup-wald", REFERENCE) == max(dates, key=wald)
        for form, sizes in (("squares", errors**2), ("absolute", np.abs(errors))):
            costs = [sum(len(s) * s.var() for s in np.split(sizes, [date])) for date in dates]
            assert baseline_date(errors, form, REFERENCE) == dates[np.argmin(costs)]
