"""Second steps take their intervals and tests from the fit's own resamples."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from second_step_data import cohort, fit, followed, left_early, two_counts

import inarlc
from inarlc._analysis.resamples import each_resample


def resampled_weights(result):
    return [times for times, _ in each_resample(result._fitted)]


def percentiles(draws):
    return np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")


@pytest.fixture(scope="module")
def study():
    """Certain classes, so that each resample's answer is a plain weighted one."""
    rng = np.random.default_rng(0)
    data = left_early(rng, followed(rng, cohort(rng, 300, apart=True)))
    people = data.drop_duplicates("id").assign(left=data.groupby("id").size().to_numpy() < 5)
    return fit(data).bootstrap(replications=39), people


def test_limits_are_percentiles_of_the_same_resamples(study):
    result, people = study
    member = np.eye(3)[people["true_class"] - 1]
    sizes = [(w * member.T, w @ member) for w in resampled_weights(result)]
    table = result.profile("score")
    draws = [mass @ people["score"] / size for mass, size in sizes]
    assert_allclose(table[["lower", "upper"]].T, percentiles(draws), atol=0.02)

    def apart(w):
        return np.diff([np.average(people["x"], weights=w * (people["left"] == n)) for n in (0, 1)])

    gaps = result.leavers("x").tail(1)
    assert_allclose(
        gaps[["lower", "upper"]].T, percentiles([*map(apart, resampled_weights(result))])
    )

    x = np.column_stack([member, people["x"]])
    fits = (sm.WLS(people["score"], x, w).fit().params for w in resampled_weights(result))
    lower, upper = percentiles([one.iloc[1] - one.iloc[0] for one in fits])
    pair = result.outcome("score", adjust="x").iloc[0]
    assert pair["se"] == pytest.approx((upper - lower) / 3.92, rel=0.03)


def test_every_table_names_its_method_and_its_tests_agree_with_its_limits(study):
    result, _ = study
    odds, hazards = result.membership_regression("x"), {"event": "died", "entry": 0}
    pairs = [result.outcome("event", adjust="x"), result.outcome("years", **hazards)]
    others = [result.attrition(), result.leavers(), result.survival("years", **hazards)]
    for table in (odds, *pairs, *others):
        assert (table["intervals"] == "bootstrap").all() and table["se"].max() > 0
    for table in (odds, *pairs):
        excluded = (table["lower"] > 1) | (table["upper"] < 1)
        assert ((table["p_value"] < 0.05) == excluded).all()
    for table in pairs:
        assert table["p_overall"][0] <= table["p_value"].min()


def test_classes_too_blurred_to_compare_in_pairs_are_still_found_to_differ():
    data = inarlc.simulate(inarlc.scenario("I"), subjects=500, seed=100)
    columns, rng = list("abcdef"), np.random.default_rng(0)
    data[columns] = data[["true_class"]].to_numpy() / 3 + rng.normal(size=(500, 6))[data["id"] - 1]
    result, vague = fit(data, 4).bootstrap(replications=39), []
    for column in columns:
        pairs = result.outcome(column)
        assert pairs["p_overall"][0] <= min(pairs["p_value"].min(), 0.05)
        vague.append(((pairs["lower"] < 0) & (pairs["upper"] > 0)).all())
        for table in (pairs, result.profile(column)):
            assert ("no single comparison" in table["note"][0]) == vague[-1]
    assert any(vague)


def test_a_preview_has_estimates_but_no_limits_and_the_order_of_calls_is_nothing():
    data = cohort(np.random.default_rng(1), 200, apart=True)
    one, other = (fit(data, intervals="auto") for _ in range(2))
    early = one.preview().profile("score")
    assert early[["lower", "p_value"]].isna().all(axis=None) and early["intervals"][0] == "pending"
    one.preview().outcome("event")
    assert_frame_equal(one.profile("score"), other.profile("score"))
    assert_allclose(one.profile("score")["estimate"], early["estimate"])


def test_a_joint_table_uses_the_resamples_of_either_fit():
    data = two_counts(np.random.default_rng(2), 400)
    a, b = (fit(data, 2, count=count) for count in ("first", "second"))
    plain, resampled = inarlc.joint(a, b).table(), b.bootstrap(replications=39)
    assert plain["intervals"][0] == "sandwich"
    for first in (a, a.bootstrap(replications=39)):
        table = inarlc.joint(first, resampled).table()
        assert table["intervals"][0] == "bootstrap"
        assert_allclose(table["share"], plain["share"])
        assert 0.7 < (table["se"] / plain["se"]).mean() < 1.6
