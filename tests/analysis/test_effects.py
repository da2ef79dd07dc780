"""Rate ratios, their tests, and the curve that a sample followed."""

import numpy as np
import paper
import pytest
import second_step_data
import statsmodels.api as sm
from evidence_data import LINEAR, chains, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.curves import curve_caption, shown_curves
from inarlc._output.terms import rate_ratio_table

PLAIN = {"family": "poisson", "autocorrelation": False}


def fit(data, classes=1, **options):
    return paper.fit(data, classes=classes, **{**LINEAR, "starts": 3, "accept": ["all"], **options})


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
    for same in ({}, {"at": "sample"}, {"times": range(5)}):
        assert_frame_equal(shown.assign(intervals="sandwich"), result.trajectories(**same))
    assert result.trajectories(at={})["mean"].is_monotonic_increasing
    assert result.trajectories(np.linspace(0, 4, 9))["mean"].is_monotonic_decreasing
    assert "members" in curve_caption(result._fitted)

    steady = fit(trial, covariates=["arm"])
    assert_frame_equal(steady.trajectories(at={}), steady.trajectories())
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


def test_an_interaction_agrees_with_a_robust_poisson_regression(trial):
    result = fit(trial, interactions=["arm"], **PLAIN)
    outside = glm(trial, "count ~ time * arm")
    ratios = outside.t_test([f"arm + {time} * time:arm" for time in (0, 2.5)])
    table = result.rate_ratios(times=[0, 2.5])
    assert_allclose(np.log(table[["lower", "upper"]]), ratios.conf_int(), atol=1e-6)
    tests = result.effect_tests().set_index("hypothesis")["wald"]
    for hypothesis, formula in {
        "no effect": "arm, time:arm",
        "same at all times": "time:arm",
    }.items():
        assert tests[hypothesis] == pytest.approx(outside.wald_test(formula, scalar=True).statistic)
    assert_allclose(result.covariance().iloc[:4, :4], outside.cov_params(), rtol=1e-5)
    treated = outside.predict(trial[trial["id"] == 1])
    assert_allclose(result.trajectories(at={"arm": 1})["mean"], treated, rtol=1e-6)
    assert_allclose(
        shown_curves(result._fitted)["mean"], outside.predict(trial).groupby(trial["time"]).mean()
    )


@pytest.mark.parametrize("options", [{}, {"covariates": ["dose"]}])
def test_a_change_has_the_interval_of_a_robust_poisson_regression(trial, options):
    result = fit(trial, **PLAIN, **options)
    outside = glm(trial, " + ".join(["count ~ time", *options.get("covariates", [])]))
    slopes = outside.predict(trial).to_numpy()[:, None] * outside.model.exog
    for times, (start, end) in {None: (0, 4), (1, 3): (1, 3)}.items():
        gradient = slopes[trial["time"] == end].mean(0) - slopes[trial["time"] == start].mean(0)
        se, row = np.sqrt(gradient @ outside.cov_params() @ gradient), result.changes(times).iloc[0]
        assert (row["start"], row["end"]) == (start, end) and row["p_value"] < 0.001
        assert row["difference"] == pytest.approx(gradient[0], rel=1e-5)
        assert row["upper"] - row["lower"] == pytest.approx(2 * 1.959964 * se, rel=1e-4)
    with pytest.raises(inarlc.ModelError, match="an earlier time and a later"):
        result.changes([3, 1])


def test_the_overall_effect_of_one_class_is_its_own(trial):
    result = fit(trial, covariates=["site"], interactions=["arm"])
    assert_frame_equal(
        result.overall_effects(), result.rate_ratios().drop(columns=["class", "measure"])
    )
    assert fit(trial).overall_effects().empty


def test_the_overall_effect_is_that_of_a_regression_without_classes(mixed):
    data = mixed._fitted.panel.frame
    outside = glm(data[data["time"] == 4], "count ~ arm")
    limits, row = outside.conf_int().loc["arm"], mixed.overall_effects(times=[4]).iloc[0]
    assert limits[0] < np.log(row["estimate"]) < limits[1] and row["p_value"] < 0.001
    last = [mixed.trajectories([4], at={"arm": arm})["mean"] for arm in (0, 1)]
    shares = mixed.classification()["share"]
    assert row["estimate"] == pytest.approx(shares @ last[1] / (shares @ last[0]))


@pytest.fixture(scope="module")
def mixed():
    """Treatment bends the high class down, and leaves the flat low one alone."""
    rng, arm = np.random.default_rng(1), np.arange(800) % 2
    high = rng.random(800) < 0.5
    mean = np.where(high, 7, 1.2)[:, None] * np.exp(np.outer(high * (0.1 - 0.2 * arm), range(5)))
    data = long_table(chains(rng, mean, 0.3, 2.0), arm=arm, x=rng.normal(size=800) + high)
    return fit(data, 2).rename(["Low", "High"]).refit(interactions=["arm"])


def test_a_fresh_search_pairs_the_arms_curves_by_likeness(mixed):
    """With equal shares, pairing the low placebo curve with the high treated one fits as well."""
    assert mixed.rate_ratios(times=[0])["estimate"].between(0.8, 1.3).all()
    assert not any(notice.serious for notice in mixed.notices)
    fresh = mixed.refit(starts=10)
    assert fresh.starts()["loglik"].max() > fresh.loglik + 0.1
    assert fresh.loglik == pytest.approx(mixed.loglik, abs=1e-4)
    assert fresh.rate_ratios(times=[0])["estimate"].between(0.8, 1.3).all()
    assert [(n.code, n.serious) for n in fresh.notices] == [("paired_classes", False)]


def arms_of(seed, share):
    """Flat classes under three arms. `share` gives each arm's chances of the classes."""
    means, effects = (2.0, 10.0, 40.0), (1.0, 0.75, 0.6)
    rng, arm = np.random.default_rng(seed), np.arange(450) % 3
    member = (rng.random((450, 1)) > np.cumsum(share, axis=1)[arm]).sum(axis=1)
    mean = np.outer(np.take(means, member) * np.take(effects, arm), np.ones(5))
    return long_table(chains(rng, mean, 0.3, 2.0), arm=np.array(list("abc"))[arm])


@pytest.mark.parametrize("options", [{}, {"random_level": True}, {"method": "quasi-em"}])
def test_three_equal_classes_in_three_arms_have_the_true_effects(options):
    for seed in range(3):
        result = fit(arms_of(seed, [[1 / 3] * 3] * 3), 3, covariates=["arm"], starts=6, **options)
        rows = result.estimates().query("term in ['arm=b', 'arm=c']")
        errors = (rows["estimate"] - np.log(np.tile([0.75, 0.6], 3))) / rows["se"]
        assert errors.abs().max() < 3.5  # Crossed classes are dozens of standard errors out.


@pytest.mark.parametrize(("low", "code"), [(0.8, "crossed_classes"), (0.6, "paired_classes")])
def test_arms_whose_shares_differ_are_doubted_and_the_advice_cures_it(low, code):
    data = arms_of(0, [[low, 0, 1 - low], [1 - low, 0, low], [low, 0, 1 - low]])
    (doubt,) = (n for n in fit(data, 2, covariates=["arm"], starts=10).notices if n.serious)
    assert doubt.code == code and "predictor of membership" in doubt.advice
    cured = fit(data, 2, covariates=["arm"], membership=["arm"], starts=10)
    assert cured.rate_ratios()["estimate"].between(0.45, 0.95).all()
    assert not any(notice.serious for notice in cured.notices)


def test_resamples_keep_the_pairing_of_classes_across_arms():
    result = fit(second_step_data.trial(np.random.default_rng(2), 300), 2)
    result = result.refit(interactions=["arm"])
    sandwich, resampled = (
        one.estimates().query("term == 'arm'")["se"] for one in (result, result.bootstrap(39))
    )
    assert_allclose(resampled, sandwich, rtol=0.4)  # With crossed resamples it is five times.


def test_a_refit_in_another_unit_of_time_does_not_move_a_dummy(trial):
    dated = trial.assign(time=np.datetime64("2020-01-01") + 28 * trial["time"].to_numpy("m8[D]"))
    dummies = {"late": inarlc.between("2020-03-01", None)}
    weeks = fit(dated, dummies=dummies, time_unit="weeks")
    assert weeks.refit(time_unit="days").loglik == pytest.approx(weeks.loglik)


def test_a_dummy_and_a_covariate_of_one_name_are_kept_apart(trial):
    result = fit(trial.assign(share=trial["arm"]), covariates=["share"], dummies={"share": [2]})
    plain = fit(trial, covariates=["arm"], dummies={"third": [2]})
    tests = result.effect_tests()
    assert tests["variable"].tolist() == ["share (dummy)", "share"]
    assert_allclose(tests["wald"], plain.effect_tests()["wald"])
    table = rate_ratio_table(result._fitted)
    assert table["variable"].tolist() == ["share (dummy)", "share"]
    assert table["effect"].tolist() == ["the shift share", "each unit of share"]


def test_the_test_of_equal_effects_is_the_covariance_matrixs(mixed):
    matrix, table = mixed.covariance(), mixed.estimates().set_index(["class", "term"])
    assert matrix.index.equals(table.index) and matrix.columns.equals(table.index)
    assert_allclose(np.sqrt(np.diag(matrix)), table["se"])
    own = [(c, term) for c in (1, 2) for term in ("arm", "arm:time")]
    contrast = np.kron([1, -1], np.eye(2))
    gap = contrast @ table["estimate"][own]
    statistic = gap @ np.linalg.solve(contrast @ matrix.loc[own, own] @ contrast.T, gap)
    test = mixed.effect_tests().set_index("hypothesis").loc["same in all classes"]
    assert test["wald"] == pytest.approx(statistic) and test["df"] == 2 and test["p_value"] < 0.01

    predicted = mixed.refit(membership=["x"])
    errors = np.r_[predicted.estimates()["se"], predicted.membership()["se"]]
    assert_allclose(np.sqrt(np.diag(predicted.covariance())), errors)
    assert predicted.covariance().index[-1] == (2, "log odds: x")


def test_what_is_shared_or_left_out_is_not_tested(mixed):
    def tested(**options):
        return mixed.refit(**options).effect_tests().set_index("hypothesis")["df"].to_dict()

    assert tested(shared=["arm"]) == {"no effect": 2, "same at all times": 1}
    shapes = [inarlc.polynomial(0), inarlc.polynomial(1)]
    assert tested(shape=shapes) == {
        "no effect": 3,
        "same at all times": 1,
        "same in all classes": 2,
    }


def test_a_refit_starts_from_the_classes_and_keeps_their_names(mixed):
    trimmed = mixed.refit(shape=[inarlc.polynomial(0), inarlc.polynomial(1)], shared=["alpha"])
    assert trimmed.names == mixed.names and trimmed.n_parameters == mixed.n_parameters - 3
    assert 0 < mixed.loglik - trimmed.loglik < 6 and trimmed.converged
    bare = trimmed.refit(covariates=[], autocorrelation=False, shape=inarlc.polynomial(1))
    assert bare.loglik == pytest.approx(
        fit(mixed._fitted.panel.frame, 2, autocorrelation=False).loglik
    )
    wider = mixed.refit(classes=3, never_class=True, starts=3)
    assert wider.names == ("Class 1", "Low", "High")
    assert mixed.refit().loglik == pytest.approx(mixed.loglik, abs=1e-6)
    with pytest.raises(inarlc.ModelError, match="Did you mean 'shape'"):
        mixed.refit(shap=None)


def test_a_study_of_a_fit_with_interactions_and_own_shapes(mixed):
    trimmed = mixed.refit(shape=[inarlc.polynomial(0), inarlc.polynomial(1)], shared=["phi"])
    study = inarlc.study(trimmed.population(), subjects=400, replications=2, starts=2, threads=1)
    own = study.parameters().query("kind != 'mean'")
    assert_allclose(own["truth"], trimmed.estimates()["estimate"], atol=1e-9)
    assert (own["fits"] == 2).all() and study.table()["coverage"][0] > 0.7
