"""Results as tables for a paper, a page or a spreadsheet."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from markdown_it import MarkdownIt

import offline

X, NOISE = np.random.default_rng(0).normal(size=(2, 200))
LATE = np.arange(200) >= 120
Y = 2 + X * (1 + 2 * LATE) + NOISE
NAME = r"=a|b_c *d* <i>&[e](f) 5% $\input{g}"


def test_sizes_coefficients_and_covariance_match_a_regression_on_dummies():
    z = np.cos(np.arange(200))
    dating = offline.date(Y + z, {"x": X}, fixed={"z": z}, method="bai-perron", pooled=True)
    late = np.arange(200) >= dating.indices[0]
    peer = sm.OLS(Y + z, np.column_stack([~late, X * ~late, late, X * late, z])).fit()
    # With breaks, variances are divided by the number of rows.
    matrix = peer.cov_params()[:4, :4] * peer.df_resid / 200
    assert dating.to_frame("covariance").to_numpy() == pytest.approx(matrix)
    size, contrast = dating.to_frame("sizes").iloc[-1], np.array([0, -1, 0, 1])
    assert size["change"] == pytest.approx(contrast @ peer.params[:4])
    assert size["high"] - size["change"] == pytest.approx(
        1.96 * np.sqrt(contrast @ matrix @ contrast), rel=1e-4
    )
    stable = offline.date(NOISE, X, method="bai-perron", breaks=0).to_frame("coefficients")
    assert stable["p_value"].to_numpy() == pytest.approx(
        sm.OLS(NOISE, sm.add_constant(X)).fit().pvalues
    )


@pytest.mark.parametrize(
    ("kind", "truth", "series"),
    [
        ("level", 4, lambda noise: noise + 4 * LATE),
        ("level", 9, lambda noise: noise + 9 * LATE + np.arange(200)),
        ("variance", 2, lambda noise: noise * (1 + 2 * LATE)),
    ],
)
def test_the_interval_of_a_size_covers(kind, truth, series):
    draws = np.random.default_rng(1).normal(size=(60, 200))
    sizes = pd.concat(offline.date(series(noise)).to_frame("sizes") for noise in draws)
    sizes = sizes[sizes["changed"] == kind]
    assert ((sizes["low"] < truth) & (truth < sizes["high"])).mean() >= 0.85
    assert (sizes["high"] - sizes["low"]).median() < 1.5


def test_names_stay_text():
    dating = offline.date(Y, {NAME: X}, method="bai-perron")
    html = MarkdownIt("commonmark").enable("table").render(dating.to_markdown())
    assert r"<td>=a|b_c *d* &lt;i&gt;&amp;[e](f) 5% $\input{g}</td>" in html
    latex = dating.to_latex()
    assert r"=a$|$b\_c {*}d{*} $<$i$>$\&{[}e{]}(f) 5\% \$\textbackslash{}input\{g\} &" in latex
    assert "classical covariance). R-squared 0." in latex
    frame = pd.read_csv(io.StringIO(dating.to_csv("coefficients")))
    assert frame["term"][1] == "'" + NAME
    assert frame["estimate"][1] == pytest.approx(dating.regimes[0].coefficients[NAME], rel=1e-14)


@pytest.mark.parametrize(
    "call",
    [
        lambda y: offline.date(y, method="joint", max_breaks=1),
        lambda y: offline.date(y, method="probabilistic"),
        lambda y: offline.date(y, method="bayesian", draws=200),
        lambda y: offline.date(y, newest=1),
        lambda y: offline.date({"a": y, "b": X}),
        lambda y: offline.date({"a": y, "b": y + X}, common=True, draws=19),
        lambda y: offline.test(y, tests="sup-f"),
        lambda y: offline.fit(y, model="intervention", at=120),
        lambda y: offline.effect(y, at=120, placebos=0),
    ],
)
def test_every_result_has_the_three_forms(call):
    result = call(NOISE + 5 * LATE)
    assert "120" in result.to_markdown()
    assert result.to_latex().count(r"\begin{tabular}") == result.to_markdown().count("\n| --") > 0
    assert len(pd.read_csv(io.StringIO(result.to_csv()))) == len(result.to_frame())
