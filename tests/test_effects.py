"""Rate ratios, their tests, and the curve that a sample followed."""

import numpy as np
import pytest
import statsmodels.api as sm
from evidence_data import LINEAR, chains, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.curves import curve_caption, shown_curves

PLAIN = {"family": "poisson", "autocorrelation": False}


def fit(data, classes=1, **options):
    return inarlc.fit(data, classes=classes, **{**LINEAR, "starts": 3, **options})


def glm(data, formula):
    """Poisson regression, with errors that allow for each subject's repeated counts."""
    model = sm.GLM.from_formula(formula, data, family=sm.families.Poisson())
    return model.fit(cov_type="cluster", cov_kwds={"groups": data["id"], "use_correction": False})


@pytest.fixture(scope="module")
def trial():
    """The mean is 5 exp(−0.3 × arm × time)."""
    arm = np.arange(400) % 2
    dose = np.outer(arm, np.arange(5))
    count = chains(np.random.default_rng(0), 5 * np.exp(-0.3 * dose), 0.3, 2.0)
    return long_table(count, arm=arm, dose=dose, site=np.array(list("abc"))[np.arange(400) % 3])


def test_a_covariate_that_moves_with_time_does_not_hide_the_fall(trial):
    result = fit(trial, covariates=["dose"], **PLAIN)
    shown, outside = shown_curves(result._fitted), glm(trial, "count ~ time + dose")
    assert_allclose(shown["mean"], outside.predict(trial).groupby(trial["time"]).mean(), rtol=1e-6)
    assert_allclose(shown["mean"], trial.groupby("time")["count"].mean(), rtol=0.02)
    start = outside.get_prediction(trial[:1]).conf_int()[0]
    assert_allclose(shown.loc[0, ["lower", "upper"]].astype(float), start, rtol=1e-5)
    assert_frame_equal(shown, result.trajectories(at="sample"))
    assert result.trajectories()["mean"].is_monotonic_increasing
    assert "members" in curve_caption(result._fitted)

    steady = fit(trial, covariates=["arm"])
    assert_frame_equal(shown_curves(steady._fitted), steady.trajectories())
    assert "means" in curve_caption(steady._fitted)


def test_without_covariates_the_samples_curve_is_the_fitted_one(scenario1):
    result = fit(scenario1, 2, dummies={"late": inarlc.between(1.5, None)})
    for dummies in (True, False):
        own = result.trajectories(dummies=dummies, at="sample", level=0.9)
        assert_frame_equal(own, result.trajectories(dummies=dummies, level=0.9), rtol=1e-5)


def test_one_class_gives_a_robust_poisson_regression(trial):
    result = fit(trial, covariates=["site", "dose"], dummies={"late": [4]}, **PLAIN)
    outside = glm(trial.assign(late=trial["time"] // 4), "count ~ time + late + site + dose")
    names = ["late", "site[T.b]", "site[T.c]", "dose"]
    table = result.rate_ratios()
    assert table["term"].tolist() == ["late", "site=b", "site=c", "dose"]
    assert_allclose(table["estimate"], np.exp(outside.params[names]), rtol=1e-6)
    assert_allclose(table[["lower", "upper"]], np.exp(outside.conf_int().loc[names]), rtol=1e-6)
    assert_allclose(table["p_value"], outside.pvalues[names], rtol=1e-4)
    test = result.effect_tests().set_index("variable").loc["site"]
    site = outside.wald_test("site[T.b] = 0, site[T.c] = 0", scalar=True)
    assert_allclose(
        [test["wald"], test["df"], test["p_value"]], [site.statistic, 2, site.pvalue], 1e-5
    )
    assert fit(trial).rate_ratios().empty and fit(trial).effect_tests().empty
