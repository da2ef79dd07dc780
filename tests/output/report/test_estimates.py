"""The printed coefficients give back the curves."""

import numpy as np
import pandas as pd
import paper
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import inarlc
from inarlc._output.report.sections.estimates import coefficient_table, coefficients

POISSON = {"family": "poisson", "autocorrelation": False, "classes": 1}


@pytest.fixture(scope="module")
def years():
    person, step = np.divmod(np.arange(60 * 15), 15)
    mean = np.exp(0.5 + 0.3 * step - 0.02 * step**2 - 0.04 * step * (person % 2))
    count = np.random.default_rng(0).poisson(mean)
    return pd.DataFrame({"id": person, "year": 1982 + step, "count": count, "arm": person % 2 / 2})


def fit_of(data, **options):
    return paper.fit(data, id="id", time="year", count="count", **POISSON, **options)


def test_the_rounded_terms_of_calendar_years_give_the_fitted_curve(years):
    fit = fit_of(years, shape=inarlc.polynomial(3))
    table = coefficient_table(fit._fitted)
    printed = table.worded["Estimate"].str.replace("−", "-").astype(float)
    curve = np.polynomial.polynomial.polyval(np.arange(15), printed)
    assert_allclose(curve, np.log(fit.trajectories()["mean"]), atol=0.005)
    assert "time counted from year 1982" in table.note


def test_a_piecewise_shape_gives_each_pieces_slope_as_statsmodels_does(years):
    shape = inarlc.bspline(1, knots=[1989])
    fit = fit_of(years, shape=shape, covariates=["arm"], interactions=["arm"])
    found = coefficients(fit._fitted).set_index("term").drop(["share", "alpha", "phi"])
    data = years.assign(a=years["year"].clip(upper=1989) - 1982, b=years["year"].clip(1989) - 1989)
    clustered = {"groups": data["id"], "use_correction": False}
    expected = smf.poisson("count ~ (a + b) * arm", data).fit(
        disp=0, cov_type="cluster", cov_kwds=clustered
    )
    assert list(found.index[1:3]) == ["slope from 1982 to 1989", "slope from 1989 to 1996"]
    assert_allclose(found["estimate"], expected.params, atol=1e-5)
    assert_allclose(found["se"], expected.bse, rtol=0.01)
    assert_allclose(found["p_value"], expected.pvalues, atol=0.005)
