"""Dating against the stored output of R's strucchange and mbreaks."""

import json
import math

import numpy as np
import pytest

import offline
from offline.core.covariance import Covariance
from offline.core.regression import fit_segments
from offline.dating.inference import f_statistic, standard_errors
from offline.dating.intervals import Side, break_sides, date_intervals, date_margins
from offline.dating.next_break import Splitter
from offline.dating.trimming import plan_search
from offline.limits.multiple import sup_f_p_value, ud_max_p_value, wd_max
from tests.support.reference import MBREAKS, OWN_CASES, mbreaks_case, strucchange_case

KINDS = {"iid": "classical", "hac": "hac", "hac_prewhitened": "prewhitened"}


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=0)


def table(regimes, field):
    return [list(getattr(regime, field).values()) for regime in regimes]


def test_strucchange_dates_coefficients_and_standard_errors(strucchange):
    expected, sample = strucchange
    fits = expected["breakpoints"]["by_m"]
    options = {"method": "bai-perron", "min_segment": expected["breakpoints"]["h"]}
    dating = offline.date(sample, max_breaks=len(fits) - 1, **options)
    assert len(dating.breaks) == expected["breakpoints"]["m_bic"]
    assert [list(row.indices) for row in dating.by_count] == [fit["breaks"] for fit in fits]
    close([(row.rss, row.bic) for row in dating.by_count], [(f["rss"], f["bic"]) for f in fits])
    for fit in fits:
        dating = offline.date(sample, breaks=fit["m"], **options)
        assert [found.last_before for found in dating.breaks] == fit.get("periods", [])
        close(table(dating.regimes, "coefficients"), fit["coefficients"])
        close(table(dating.regimes, "standard_errors"), fit.get("se", [expected["ols"]["se"]]))


def prewhitenable(positions, sample):
    """With one row more than coefficients, sandwich's VAR fits exactly: it returns rounding."""
    return np.diff([0, *positions, sample.n]) > sample.x.shape[1] + 2


def test_strucchange_hac_standard_errors(strucchange):
    expected, sample = strucchange
    for fit in expected["breakpoints"]["by_m"][1:]:
        errors = standard_errors(
            sample.y, sample.x, sample.fixed, fit["breaks"], Covariance("kernhac")
        )
        usable = prewhitenable(fit["breaks"], sample)
        close(errors[usable], np.array(fit["se_kernHAC"])[usable])


@pytest.mark.parametrize(
    ("key", "covariance"),
    [
        ("confint", Covariance()),
        ("confint_kernHAC", Covariance("kernhac")),
        ("confint_common_variance", Covariance(pooled=True)),
    ],
)
def test_strucchange_intervals(strucchange, key, covariance):
    expected, sample = strucchange
    for fit in expected["breakpoints"]["by_m"][1:]:
        model = sample.y, sample.x, sample.fixed, fit["breaks"]
        intervals = date_intervals(*model, covariance=covariance)
        for found, (lower, position, upper) in zip(intervals, fit[key], strict=True):
            if lower is None:
                assert found[0] <= position <= found[1]
            else:
                assert found == (lower, upper)


@pytest.mark.parametrize("name", OWN_CASES)
def test_sup_f_is_that_of_rs_anova_at_the_best_dates(name):
    """Bai and Perron do not divide by the number of coefficients, and ``anova`` does."""
    expected, sample = strucchange_case(None, name)
    fits = expected["breakpoints"]["by_m"][1:]
    options = {"min_segment": expected["breakpoints"]["h"], "max_breaks": len(fits)}
    tests = offline.date(sample, method="bai-perron", pooled=True, **options).tests
    sup_f = [expected["k"] * fit["anova_f"] for fit in fits]
    close([tests[f"supF({fit['m']})"].statistic for fit in fits], sup_f)
    close(tests["UDmax"].statistic, max(sup_f))


def test_bai_and_perrons_5_percent_points_for_a_mean():
    """Those of Bai and Perron (2003) for 15% trimming, as mbreaks 1.0.1 holds them, within 3%."""
    for breaks, point in enumerate([8.58, 7.22, 5.96, 4.99, 3.91], start=1):
        above, below = (sup_f_p_value(point * by, 1, 0.15, breaks) for by in (0.97, 1.03))
        assert above > 0.05 > below
    assert ud_max_p_value(8.88 * 0.97, 1, 0.15, 5) > 0.05 > ud_max_p_value(8.88 * 1.03, 1, 0.15, 5)


def runs(expected):
    for name, run in expected["runs"].items():
        yield run, Covariance(KINDS[name], pooled=not run["settings"]["hetvar"])


@pytest.mark.parametrize("name", MBREAKS)
def test_mbreaks_dates_and_criteria(shared, name):
    expected, sample = mbreaks_case(shared, name)
    options = {"trim": expected["trim"], "max_breaks": expected["max_breaks"]}
    optimum = dict(enumerate(zip(expected["breaks_by_m"], expected["ssr_by_m"], strict=True)))
    for row in expected.get("exhaustive_search", {"by_m": []})["by_m"]:
        optimum[row["m"]] = row["breaks"], row["ssr"]
    for selection in ("bic", "lwz"):
        dating = offline.date(sample, method="bai-perron", selection=selection, **options)
        assert len(dating.breaks) == expected["runs"]["iid"][f"m_{selection.upper()}"]
    assert dating.min_segment == expected["h"]
    assert not dating.notes
    n, constant = sample.n, 1 + math.log(2 * math.pi)
    for row in dating.by_count:
        assert list(row.indices) == optimum[row.count][0]
        close(row.rss, optimum[row.count][1])
        if list(row.indices) == expected["breaks_by_m"][row.count]:
            uncounted = (expected["q"] + expected["p"] + 1) * math.log(n)
            close((row.bic - uncounted) / n - constant, expected["bic_by_m"][row.count])
            close(row.lwz, expected["lwz_by_m"][row.count])


@pytest.mark.parametrize("name", MBREAKS)
def test_mbreaks_statistics_at_its_own_dates(shared, name):
    expected, sample = mbreaks_case(shared, name)
    dates = expected["breaks_by_m"]
    for run, covariance in runs(expected):
        sup_f = [f_statistic(sample.y, sample.x, sample.fixed, p, covariance) for p in dates[1:]]
        close(sup_f, run["supF"])
        splitter = Splitter(sample, plan_search(sample, trim=expected["trim"]), covariance)
        splits = [[split.statistic for split in splitter.splits(p)] for p in dates[:-1]]
        close([max(each, default=0) for each in splits], run["supF_next"])
        # The weights are ratios of critical values, and ours are simulated afresh.
        weighted = [
            wd_max(sup_f, expected["q"], expected["trim"], a) for a in (0.1, 0.05, 0.025, 0.01)
        ]
        np.testing.assert_allclose(weighted, run["WDmax"], rtol=0.03)


@pytest.mark.parametrize("name", ["realint", "nkpc", "phillips_partial"])
def test_mbreaks_statistics_as_date_reports_them(shared, name):
    expected, sample = mbreaks_case(shared, name)
    options = {"trim": expected["trim"], "max_breaks": expected["max_breaks"]}
    counts = range(expected["max_breaks"])
    for run, covariance in runs(expected):
        errors = {"covariance": covariance.kind, "pooled": covariance.pooled}
        tests = offline.date(sample, method="bai-perron", **options, **errors).tests
        close([tests[f"supF({i + 1})"].statistic for i in counts], run["supF"])
        # mbreaks prints 0 for a test that no regime has room for.
        following = [each or np.nan for each in run["supF_next"]]
        close([tests[f"supF({i + 1}|{i})"].statistic for i in counts], following)
        assert f"{tests['UDmax'].statistic:.3f}" == run["UDmax"]["UDMax"]
        assert tests["UDmax"].rejects() == (max(run["supF"]) > float(run["UDmax"]["5% CV"]))


@pytest.mark.parametrize("name", MBREAKS)
def test_mbreaks_sequential_procedure(shared, name):
    expected, sample = mbreaks_case(shared, name)
    options = {"trim": expected["trim"], "max_breaks": expected["max_breaks"], "repartition": False}
    for run, covariance in runs(expected):
        errors = {"covariance": covariance.kind, "pooled": covariance.pooled}
        dating = offline.date(sample, method="sequential", **options, **errors)
        assert list(dating.indices) == run["sequential_5pct"].get("breaks", [])


def fits_of(run):
    return [fit for fit in (*run["fits"], run["sequential_5pct"]) if fit["m"]]


@pytest.mark.parametrize("name", MBREAKS)
def test_mbreaks_coefficients_and_standard_errors(shared, name):
    expected, sample = mbreaks_case(shared, name)
    q = expected["q"]
    for run, covariance in runs(expected):
        for stored in fits_of(run):
            model = sample.y, sample.x, sample.fixed, stored["breaks"]
            fit, errors = fit_segments(*model), standard_errors(*model, covariance)
            close(fit.rss, stored["ssr"])
            own = [regime.coefficients for regime in fit.fits]
            close(np.concatenate([fit.fixed.coefficients, *own]), stored["beta"])
            close(np.r_[errors[0, q:], errors[:, :q].ravel()], stored["se"])


@pytest.mark.parametrize("name", MBREAKS)
def test_mbreaks_intervals_follow_from_ours_by_its_conventions(shared, name):
    """mbreaks rounds to the nearest row, and pools the variance only in its sequential procedure.

    Its HAC intervals also divide the new regime's long-run variance by the old regime's moments.
    Bai's formula and strucchange do not, so that is put in here and not in the product.
    """
    expected, sample = mbreaks_case(shared, name)
    for run, covariance in runs(expected):
        for stored in fits_of(run):
            pooled = covariance.pooled and stored is run["sequential_5pct"]
            model = sample.y, sample.x, sample.fixed, stored["breaks"]
            sides = break_sides(*model, Covariance(covariance.kind, pooled))
            found = []
            for position, (old, new) in zip(stored["breaks"], sides, strict=True):
                if covariance.robust:
                    new = Side(new.signal, new.noise * new.signal / old.signal)
                margins = [date_margins(old, new, level) for level in (0.95, 0.90)]
                found.append(
                    [
                        end
                        for a, b in margins
                        for end in (round(position - a), round(position + b) + 1)
                    ]
                )
            assert found == stored["ci_upper_fixed"]


def test_the_nile_is_dated_as_the_design_shows_it():
    from statsmodels.datasets import nile

    data = nile.load_pandas().data
    result = offline.date(data["volume"], time=data["year"].astype(int), method="bai-perron")
    (found,) = json.loads(json.dumps(result.to_dict(), allow_nan=False))["breaks"]
    assert found == {
        "index": 28,
        "last_before": "1898",
        "first_after": "1899",
        "changed": ["level"],
        "interval": {"level": 0.95, "from_index": 25, "to_index": 32},
        "before": pytest.approx({"mean": 1097.75, "sd": 135.0}, abs=0.05),
        "after": pytest.approx({"mean": 849.97, "sd": 124.8}, abs=0.05),
    }
