"""Shapes against patsy and statsmodels, and the designs that are refused."""

import numpy as np
import paper
import patsy
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import inarlc

COLUMNS = {"id": "id", "time": "time", "count": "count"}
GLM = {**COLUMNS, "classes": 1, "family": "poisson", "autocorrelation": False}


@pytest.mark.parametrize(
    ("shape", "formula", "same_basis"),
    [
        (inarlc.polynomial(0), "1", True),
        (None, "time + I(time ** 2)", True),
        (inarlc.polynomial(3), "time + I(time ** 2) + I(time ** 3)", True),
        (inarlc.bspline(3), "bs(time, df=3)", True),
        (inarlc.bspline(2, knots=[0.6, 1.3]), "bs(time, degree=2, knots=[0.6, 1.3])", True),
        (inarlc.bspline(3, df=5), "bs(time, df=5)", True),
        (inarlc.natural_spline(3), "cr(time, knots=[0.75, 1.5]) - 1", False),
        (inarlc.per_wave(), "C(time)", True),
    ],
)
def test_shapes_agree_with_patsy(scenario1, shape, formula, same_basis):
    x = patsy.dmatrix(formula, scenario1)
    glm = sm.GLM(scenario1["count"], np.asarray(x), sm.families.Poisson()).fit(tol=1e-12)
    fit = paper.fit(scenario1, shape=shape, **GLM)
    assert_allclose(fit.trajectories()["mean"], glm.fittedvalues[:8], rtol=1e-8)
    if same_basis:
        assert_allclose(fit.estimates()["estimate"][:-3], glm.params, atol=1e-8)


def test_dummies_and_covariates_are_reported_on_their_own_scale(rand):
    dummies = {"second": [2], "late": inarlc.between(4, None)}
    options = {"covariates": ["age", "site"], "categorical": ["site"], "dummies": dummies}
    fit = paper.fit(rand, shape=inarlc.polynomial(1), **options, **GLM)
    x = np.column_stack(
        [np.ones(len(rand)), rand["time"], rand["time"] == 2, rand["time"] >= 4, rand["age"]]
        + [rand["site"] == site for site in range(2, 7)]
    )
    glm = sm.GLM(rand["count"], x, sm.families.Poisson()).fit(tol=1e-12)
    table = fit.estimates()[:-3]
    assert table["term"][:6].tolist() == ["intercept", "time", "second", "late", "age", "site=2"]
    assert_allclose(table["estimate"], glm.params, atol=1e-8)
    ratio = fit.trajectories()["mean"] / fit.trajectories(dummies=False)["mean"]
    assert_allclose(np.log(ratio), [0, glm.params.iloc[2], 0, *[glm.params.iloc[3]] * 2], atol=1e-8)


def test_the_default_shape_is_linear_below_four_times(epilepsy):
    terms = paper.fit(epilepsy.query("time < 4"), **GLM).estimates()["term"]
    assert terms.tolist() == ["intercept", "time", "alpha", "phi", "share"]


def test_a_covariate_cannot_pass_for_a_parameter(epilepsy):
    fit = paper.fit(epilepsy.rename(columns={"age": "alpha"}), covariates=["alpha"], **GLM)
    assert fit.estimates()["term"].is_unique


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": inarlc.polynomial(4)}, r"'time\^4' is collinear with .*4 distinct times"),
        ({"dummies": {"a": [1, 2], "b": [3, 4]}}, "'b' is collinear with 'intercept', 'a'"),
        ({"covariates": ["age", "months"]}, "'months' is collinear with 'age'"),
        ({"membership": ["age", "months"]}, "'months' is collinear with 'age'"),
        ({"covariates": ["one"]}, "'one' is the same for everybody"),
        ({"dummies": {"never": [9]}}, "'never' covers none of the observed times"),
        ({"shape": inarlc.bspline(1, knots=[7])}, "knot at 7 is not inside"),
        ({"shape": inarlc.bspline(1, df=59), "covariates": ["age"]}, "61 terms.*limit is 60"),
        ({"weights": np.ones(236)}, "weights takes a column's name"),
        ({"progress": True}, "progress must be a function"),
        ({"classes": 13}, "from 1 to 12"),
        ({"method": "em"}, "'ml' or 'quasi-em'"),
        ({"shape": "cubic"}, r"polynomial\(\)"),
    ],
)
def test_refusals_name_their_cause(epilepsy, options, message):
    data = epilepsy.assign(months=12 * epilepsy["age"], one=1)
    with pytest.raises(inarlc.ModelError, match=message):
        paper.fit(data, **GLM | options)


def test_a_misspelt_option_gets_a_suggestion(epilepsy):
    with pytest.raises(inarlc.ModelError, match="Did you mean 'weights'"):
        paper.compare(epilepsy, weight="age", **COLUMNS)


def test_curves_beyond_the_data_warn_or_are_refused(epilepsy):
    with pytest.warns(UserWarning, match="extrapolations"):
        paper.fit(epilepsy, **GLM).trajectories([9])
    with pytest.raises(inarlc.ModelError, match=r"no mean at time 2\.5"):
        paper.fit(epilepsy, shape=inarlc.per_wave(), **GLM).trajectories([2.5])


def test_dummies_find_times_stored_in_single_precision(epilepsy):
    dummies = {"a": [0.1], "b": inarlc.between(0.2, 0.3)}
    exact = epilepsy.assign(time=epilepsy["time"] / 10)
    single = exact.assign(time=exact["time"].astype("float32").astype(float))
    a, b = (
        paper.fit(d, shape=inarlc.polynomial(0), dummies=dummies, **GLM) for d in (exact, single)
    )
    assert_allclose(a.estimates()["estimate"], b.estimates()["estimate"])


def test_a_dummy_time_that_is_not_in_the_data_is_noticed(epilepsy):
    (notice,) = paper.fit(epilepsy, dummies={"a": [1, 22]}, **GLM).notices
    assert (notice.code, notice.serious) == ("dummy_time_unseen", True)
    assert "22" in notice.message
