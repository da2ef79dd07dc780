"""Cross-tabulations, BCH profiles, odds ratios and predicted shares."""

import numpy as np
import pandas as pd
import paper
import pytest
import statsmodels.api as sm
from evidence_data import LINEAR, LOG_ODDS, OUTCOME, flat_classes, overlapping_classes
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import inarlc

P = ["p1", "p2", "p3"]


def fit(data, classes=3, **options):
    return paper.fit(data, classes=classes, **{**LINEAR, "starts": 3, **options})


@pytest.fixture(scope="module")
def data():
    table = overlapping_classes(np.random.default_rng(0), 1200, clusters=8)
    return table.assign(
        group=pd.cut(table["outcome"], [-9, 0, 2, 9], labels=["a", "b", "c"]).astype(str),
        partial=table["outcome"].where(table["id"] % 4 > 1 - (table["true_class"] == 1)),
    )


@pytest.fixture(scope="module")
def weighted(data):
    return fit(data, weights="weight")


@pytest.fixture(scope="module")
def people(data, weighted):
    return weighted.posterior().merge(data.drop_duplicates("id"), on="id")


@pytest.fixture(scope="module")
def separate():
    """Classes so far apart that everybody's is known."""
    rng = np.random.default_rng(1)
    table = flat_classes(rng, 400, (2.0, 20.0, 70.0))
    member = np.digitize(table.groupby("id")["count"].mean(), [8, 40])
    x, sex = rng.normal(0.5 * member), rng.random(400) < 0.3 + 0.15 * member
    columns = {"x": x, "sex": np.where(sex, "m", "f"), "member": member}
    return table.assign(**{name: np.repeat(values, 6) for name, values in columns.items()})


def test_crosstab_is_the_average_of_random_assignments(weighted, people):
    rng, bounds = np.random.default_rng(0), people[P].to_numpy().cumsum(axis=1)
    level, w = people["group"].factorize(sort=True)[0], people["weight"] / people["weight"].mean()
    drawn = (rng.random((1000, len(people), 1)) > bounds[:, :2]).sum(axis=2)
    counts = np.mean([np.bincount(3 * level + classes, w, 9) for classes in drawn], axis=0)
    table = weighted.crosstab("group")
    assert_allclose(table["count"], counts, atol=1.0)
    assert_allclose(table.groupby("class")["proportion"].sum(), 1)
    rows = weighted.crosstab("group", proportions="row")
    assert_allclose(rows.groupby("level")["proportion"].sum(), 1)


def test_crosstab_cuts_numbers(weighted):
    table = weighted.crosstab("outcome", cuts=[2, 0])
    assert list(table["level"].unique()) == ["under 0", "0 to under 2", "2 or more"]
    assert_allclose(table["count"], weighted.crosstab("group")["count"])
    assert_allclose(weighted.crosstab("outcome").groupby("level")["count"].sum(), 300, atol=3)
    assert list(weighted.crosstab("event")["level"].unique()) == ["0", "1"]


def test_profile_is_the_inverse_of_the_classification_errors(weighted, people):
    p, w = people[P].to_numpy(), people["weight"].to_numpy()[:, None]
    errors = (w * p).T @ p / (w * p).sum(axis=0)[:, None]
    bch = w * p @ np.linalg.inv(errors)
    table = weighted.profile("outcome")
    assert list(table.columns[:6]) == ["class", "level", "estimate", "se", "lower", "upper"]
    assert_allclose(table["estimate"], people["outcome"] @ bch / bch.sum(axis=0), atol=1e-6)
    assert_allclose(table["uncorrected"], people["outcome"] @ (w * p) / (w * p).sum(axis=0))


def test_with_certain_classes_profile_is_a_robust_regression(separate):
    result, people = fit(separate), separate.drop_duplicates("id")
    ols = sm.OLS(people["x"].to_numpy(), np.eye(3)[people["member"]]).fit(cov_type="HC0")
    table = result.profile("x")
    assert_allclose(table[["estimate", "se"]].T, [ols.params, ols.bse], atol=1e-5)
    test = ols.wald_test([[1, -1, 0], [1, 0, -1]], scalar=True)
    assert_allclose(
        table[["wald", "df", "p_value"]].iloc[0], [test.statistic, 2, test.pvalue], 1e-3
    )
    sexes = result.profile("sex")
    shares = pd.crosstab(people["sex"], people["member"], normalize="columns")
    assert_allclose(sexes["estimate"], shares.to_numpy().ravel(), atol=1e-5)
    assert sexes["df"].iloc[0] == 2


@pytest.mark.parametrize("method", ["ml", "quasi-em"])
def test_standard_errors_match_refitting_with_nudged_weights(data, method):
    """The infinitesimal jackknife over clusters, through every step of the estimate."""
    options = {"weights": "weight", "membership": ["x"], "method": method}

    def nudged(cluster, by):
        weight = data["weight"] * (1 + by * (data["cluster"] == cluster))
        return fit(data.assign(weight=weight), **options).profile("partial")["estimate"]

    slopes = np.array([(nudged(c, 0.03) - nudged(c, -0.03)) / 0.06 for c in range(8)])
    table = fit(data, cluster="cluster", **options).profile("partial")
    assert_allclose(table["se"], np.sqrt(8 * slopes.var(axis=0, ddof=1)), rtol=5e-3)
    assert_allclose((table["upper"] - table["estimate"]) / table["se"], stats.t.ppf(0.975, 7))
    assert table["p_value"][0] == pytest.approx(stats.f.sf(table["wald"][0] * 6 / 14, 2, 6))


def test_the_truth_comes_back_when_values_are_missing_by_class_and_follow_up():
    rng = np.random.default_rng(2)
    data = overlapping_classes(rng, 15_000)
    early = data["id"] % 5 < 2
    lost = early | ((data["true_class"] == 3) & (data["id"] % 2 == 0))
    data = data.assign(outcome=data["outcome"].mask(lost))[~early | (data["time"] == 0)]
    result = fit(data, membership=["x"])
    table = result.profile("outcome")
    assert (table["n"] == data.dropna()["id"].nunique()).all()
    assert (np.abs(table["estimate"] - OUTCOME) < 3 * table["se"]).all()
    assert table["uncorrected"][0] > OUTCOME[0] + 4 * table["se"][0]
    own, means = result.profile("x"), data.drop_duplicates("id").groupby("true_class")["x"].mean()
    assert (np.abs(own["estimate"] - means.to_numpy()) < 3 * own["se"]).all()
    odds = result.membership().query("term == 'x'")
    assert (np.abs(odds["estimate"] - LOG_ODDS[1:]) < 3 * odds["se"]).all()


def test_an_empty_cell_of_a_rare_level_is_not_taken_for_certainty(separate):
    people = separate.drop_duplicates("id")
    rare = people[people["member"] > 0].groupby("member").head(4)["id"]
    table = fit(separate.assign(rare=separate["id"].isin(rare) * 1)).profile("rare")
    pearson = stats.chi2_contingency(pd.crosstab(people["member"], people["id"].isin(rare)))
    assert table["p_value"][0] == pytest.approx(pearson.pvalue, rel=1e-3)
    assert table["upper"][0] > 0.02 and "rough" in table["note"][0]


def test_one_variables_gaps_leave_the_others_and_the_classes_alone(weighted):
    before = weighted.posterior()
    both = weighted.profile(["outcome", "partial"])
    assert_frame_equal(both[:3], weighted.profile("outcome"))
    assert both["n"][0] == 1200 > both["n"][3]
    assert_frame_equal(weighted.posterior(), before)


def test_table_one(weighted):
    table = weighted.rename(["n", "Mid", "High"]).profile_table(["outcome", "group"])
    assert table["level"].tolist() == ["mean", "a (%)", "b (%)", "c (%)"]
    assert table["n"].tolist() == ["1,200", "1,200", "", ""]
    assert table["p_value"][0] == "<0.001" and table.columns[4].startswith("Mid (")
    row = weighted.profile("group").iloc[1]
    estimate, lower, upper = 100 * row[["estimate", "lower", "upper"]]
    assert table.iloc[1, 4] == f"{estimate:.1f} ({lower:.1f} to {upper:.1f})"


def test_awkward_variables_are_explained(separate, weighted):
    result = fit(
        separate.assign(
            same=7.3,
            some=separate["x"].where(separate["member"] > 0),
            none=np.nan,
            name="n" + separate["id"].astype(str),
            age=separate["time"] + separate["x"],
        )
    )
    same = result.profile("same")
    assert (same["estimate"] == 7.3).all() and same["p_value"].isna().all()
    some = result.profile("some")
    assert some["estimate"].isna().tolist() == [True, False, False] and some["df"][0] == 1
    assert "class 1" in some["note"][0]
    assert "earliest" in result.profile("age")["note"][0]
    assert "earliest" in result.crosstab("age")["note"][0]
    for column, message in (("none", "No analysed"), ("name", "400 different"), ("sx", "'sex'")):
        for method in (result.profile, result.crosstab):
            with pytest.raises(inarlc.DataError, match=message):
                method(column)
    with pytest.raises(inarlc.ModelError, match="cannot be cut"):
        result.crosstab("sex", cuts=[1])
    with pytest.raises(inarlc.ModelError, match="'mmber'"):
        result.profile("member", categorical=["mmber"])
    with pytest.raises(inarlc.ModelError, match="membership="):
        result.odds_ratios()

    truth = weighted.profile("true_class", categorical=["true_class"])
    assert truth.eval("0 <= lower <= estimate <= upper <= 1").all()
    assert_allclose(truth.groupby("class")["estimate"].sum(), 1)
    assert "cut back" in truth["note"][0]


def test_with_certain_classes_membership_is_a_multinomial_logit(separate):
    result, people = fit(separate, membership=["x", "sex"]), separate.drop_duplicates("id")
    z = np.column_stack([np.ones(400), people["x"], people["sex"] == "m"])
    logit = sm.MNLogit((people["member"].to_numpy() + 1) % 3, z).fit(disp=False)
    table = result.odds_ratios(reference=3)
    assert table["class"].tolist() == [1, 1, 2, 2]
    assert_allclose(table["estimate"], np.exp(logit.params[1:].T.ravel()), rtol=1e-4)
    scores, bread = logit.model.score_obs(logit.params.ravel("F")), logit.cov_params()
    covariance = bread @ scores.T @ scores @ bread
    se = np.sqrt(np.diag(covariance))[[1, 2, 4, 5]]
    assert_allclose(table["upper"] / table["estimate"], np.exp(1.959964 * se), rtol=1e-4)

    def shares(flat, place, value):
        at = z.copy()
        at[:, place] = value
        return np.roll(logit.model.predict(flat.reshape(2, 3).T, at).mean(axis=0), -1)

    flat = logit.params.ravel("F")
    for name, place, value, number in (("x", 1, 1.5, 1.5), ("sex", 2, "m", 1)):
        found = result.predicted_shares(name, values=[value])
        middle = shares(flat, place, number)
        slopes = (
            np.array([shares(flat + 1e-6 * e, place, number) - middle for e in np.eye(6)]) * 1e6
        )
        assert_allclose(found["estimate"], middle, rtol=1e-4)
        assert_allclose(found["se"], np.sqrt(np.diag(slopes.T @ covariance @ slopes)), rtol=1e-3)
    assert_allclose(result.predicted_shares("x").groupby("value")["estimate"].sum(), 1)
    with pytest.raises(inarlc.DataError, match="never saw"):
        result.predicted_shares("sex", values=["other"])
    assert result.plot("odds").data and result.plot("shares", predictor="sex").data
    assert result.plot("profile", column="x").data
