import csv

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.papers import perron_zhou as paper
from offline.dating.joint.breaks import JointBreaks
from offline.dating.joint.kurtosis import hybrid_psi
from offline.dating.joint.laws import joint_roots
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.wald import coefficient_wald
from offline.limits.simulated import critical_value

REPLICATIONS = 200


def assert_agreement(ours, papers):
    for mine, theirs in zip(ours, papers, strict=True):
        assert paper.agrees(mine, theirs, REPLICATIONS), (ours, papers)


def test_table_1():
    assert_agreement(paper.table_1_row(0.5, REPLICATIONS), [paper.TABLE_1[0.5]])


@pytest.mark.parametrize("rise", [0.0, 1.0])
def test_table_5(rise):
    assert_agreement(paper.table_5_row(rise, 200, REPLICATIONS), paper.TABLE_5[rise][3:])


def test_table_7():
    published = [each / 1000 for each in paper.TABLE_7[1.5][6:9]]
    assert_agreement(paper.table_7_row(1.5, 0.2, REPLICATIONS), published)


def test_table_10():
    assert_agreement(paper.table_10_row(100, 0.2, REPLICATIONS), paper.TABLE_10[100, 0.2])


def test_table_14_and_the_gain_in_its_weak_case():
    stable, weak = (paper.table_14_row(each, REPLICATIONS) for each in (paper.STABLE, paper.WEAK))
    published = [paper.TABLE_14[each][0] for each in (paper.STABLE, paper.WEAK)]
    assert_agreement([stable["sequential"], weak["sequential"]], published)
    assert weak["penalised"] >= 0.45
    assert stable["penalised"] >= 0.93


@pytest.mark.parametrize("table", ["pyz_suplr4", "pyz_udmax4"])
def test_the_laws_give_the_published_critical_values(shared, table):
    with (shared / "reference/critical" / f"{table}.csv").open() as file:
        rows = [list(map(float, row)) for row in list(csv.reader(file))[1:]]
    checked = [row for row in rows if row[2] in (1, 5) and row[0] in (0.1, 0.15)]
    assert checked
    for trim, alpha, q, m, n, value in checked:
        counts = [range(int(k) if table == "pyz_suplr4" else 1, int(k) + 1) for k in (m, n)]
        assert critical_value(alpha, joint_roots(int(q), trim, *counts)) == pytest.approx(
            value, rel=0.04
        )


def test_psi_is_the_papers_double_sum():
    rng = np.random.default_rng(0)
    null, alternative = rng.standard_t(5, size=(2, 80)) * np.repeat([1, 2], 40)
    eta, other = (each**2 / np.mean(each**2) - 1 for each in (null, alternative))
    rho = other[1:] @ other[:-1] / (other[:-1] @ other[:-1])
    bandwidth = 1.3221 * (4 * rho**2 / (1 - rho) ** 4 * 80) ** 0.2
    angles = 6 * np.pi / 5 * np.arange(1, 80) / bandwidth
    weights = 3 * (np.sin(angles) / angles - np.cos(angles)) / angles**2
    covariances = np.correlate(eta, eta, "full")[79:] / 80
    assert hybrid_psi(null, alternative) == pytest.approx(
        covariances[0] + 2 * weights @ covariances[1:]
    )


def test_wald_statistics_equal_their_textbook_forms():
    rng, rows = np.random.default_rng(0), np.arange(90)
    x, fixed = sm.add_constant(rng.normal(size=90)), rng.normal(size=(90, 1))
    y, breaks = rng.normal(size=90) * np.where(rows < 45, 1, 3), JointBreaks((30, 60), (45,))
    fit = Likelihood(y, x, fixed).fit(breaks)
    design = np.hstack([x, x * (rows >= 30)[:, None], x * (rows >= 60)[:, None], fixed])
    peer = sm.WLS(y, design, weights=fit.sd**-2).fit(cov_type="fixed scale")
    for which, columns in ((range(2), [2, 3, 4, 5]), (range(1), [2, 3]), (range(1, 2), [4, 5])):
        expected = peer.wald_test(np.eye(7)[columns], use_f=False, scalar=True).statistic
        assert coefficient_wald(fit, 2, which, False) == pytest.approx(expected)


@pytest.mark.parametrize("root", [0.0, 0.5])
def test_the_wald_forms_hold_their_size(root):
    assert max(paper.wald_row(root, REPLICATIONS)) < 0.05 + 3 * np.sqrt(0.05 / REPLICATIONS)


@pytest.mark.parametrize("shift", [2, 20, 2000])
def test_the_wald_form_keeps_its_power_as_the_break_grows(shift):
    y = np.random.default_rng(0).normal(size=200) + np.repeat([0, shift], 100)
    assert paper.wald_tests(y).coefficients(1).p_value < 0.001


def test_a_dummy_that_is_zero_in_one_regime_is_not_a_change():
    rng = np.random.default_rng(0)
    dummy = (rng.random(200) < 0.5) * (np.arange(200) >= 100)
    y, x = 20 * dummy + rng.normal(size=200), np.column_stack([np.ones(200), dummy])
    fit = Likelihood(y, x).fit(JointBreaks((100,)))
    gain = sm.OLS(y, x).fit().ssr - fit.residuals @ fit.residuals
    assert coefficient_wald(fit, 2, range(1), False) == pytest.approx(gain / fit.sd[0] ** 2)
