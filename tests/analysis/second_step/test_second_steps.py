"""What is estimated with the classes held still: predictors, outcomes, attrition, joint tables."""

import pickle

import numpy as np
import pandas as pd
import paper
import pytest
import statsmodels.api as sm
from evidence_data import LINEAR, LOG_ODDS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from second_step_data import EFFECTS, HAZARDS, JOINT, cohort, left_early, two_counts
from statsmodels.stats.proportion import proportion_confint

import inarlc

FAMILIES = {"score": sm.families.Gaussian, "event": sm.families.Binomial}
FAMILIES["stays"] = sm.families.Poisson


def fit(data, classes=3, **options):
    return paper.fit(data, classes=classes, **{**LINEAR, "starts": 3, **options})


def both(data, **options):
    return [fit(data, 2, count=count, **options) for count in ("first", "second")]


@pytest.fixture(scope="module")
def certain():
    """Classes so far apart that everybody's is known: the fit, and a row a subject."""
    data = cohort(np.random.default_rng(0), 500, apart=True)
    data["sex"] = np.where(data["id"] % 3 == 0, "m", "f")
    return fit(data), data.drop_duplicates("id")


@pytest.fixture(scope="module")
def large():
    return fit(cohort(np.random.default_rng(1), 12_000))


def test_with_certain_classes_two_steps_are_a_multinomial_logit(certain):
    result, people = certain
    z = np.column_stack([np.ones(500), people["x"], people["sex"] == "m"])
    logit = sm.MNLogit(people["true_class"].to_numpy() % 3, z).fit(disp=False)
    scores, bread = logit.model.score_obs(logit.params.ravel("F")), logit.cov_params()
    covariance = bread @ scores.T @ scores @ bread
    table = result.membership_regression(["x", "sex"], reference=3)
    assert table["term"].tolist() == ["x", "sex=m"] * 2 and table["class"].tolist() == [1, 1, 2, 2]
    assert table["baseline"].tolist() == ["", "f"] * 2
    assert_allclose(table["estimate"], np.exp(logit.params[1:].T.ravel()), rtol=1e-4)
    assert_allclose(table["se"], np.sqrt(np.diag(covariance))[[1, 2, 4, 5]], rtol=1e-4)
    test = logit.params[1] @ np.linalg.solve(covariance[1::3, 1::3], logit.params[1])
    assert_allclose(table.loc[0, ["wald", "df"]].astype(float), [test, 2], rtol=1e-4)


@pytest.mark.parametrize("column", FAMILIES)
@pytest.mark.parametrize("adjust", [[], ["x"]])
def test_with_certain_classes_an_outcome_is_a_robust_glm(certain, column, adjust):
    result, people = certain
    x = np.column_stack([np.eye(3)[people["true_class"] - 1], people[adjust]])
    glm = sm.GLM(people[column].to_numpy(), x, FAMILIES[column]()).fit(cov_type="HC0")
    pairs = glm.t_test(np.eye(x.shape[1])[[1, 2, 2]] - np.eye(x.shape[1])[[0, 0, 1]])
    table = result.outcome(column, adjust=adjust)
    scale = np.asarray if column == "score" else np.log
    assert table[["class", "against"]].to_numpy().tolist() == [[2, 1], [3, 1], [3, 2]]
    assert_allclose(scale(table["estimate"]), pairs.effect, atol=1e-4)
    assert_allclose(table["se"], pairs.sd, rtol=1e-3)
    # The studentized range's 5% point for three means is 3.314.
    half = scale(table["upper"]) - scale(table["estimate"])
    assert_allclose(half, 3.314 / np.sqrt(2) * pairs.sd, rtol=1e-3)
    assert (table["p_value"] >= table["p_unadjusted"]).all()
    excludes = scale(table["lower"]) * scale(table["upper"]) > 0
    assert ((table["p_value"] < 0.05) == excludes).all()
    x[:, :3] = [0, 1, 0]
    assert table["mean"][0] == pytest.approx(glm.predict(x).mean(), rel=1e-4)


def test_the_truth_comes_back_from_overlapping_classes(large):
    before = large.posterior()
    odds = large.membership_regression("x")
    assert (np.abs(odds["log_odds"] - LOG_ODDS[1:]) < 3 * odds["se"]).all()
    for column, effects in EFFECTS.items():
        scale = np.asarray if column == "score" else np.log
        truth = effects[[1, 2, 2]] - effects[[0, 0, 1]]
        table, crude = large.outcome(column, adjust="x"), large.outcome(column)
        assert (np.abs(scale(table["estimate"]) - truth) < 3 * table["se"]).all()
        assert scale(crude["estimate"])[1] > truth[1] + 3 * crude["se"][1]
    assert_allclose(large.outcome("score")["mean"][:2], large.profile("score")["estimate"][1:])
    assert_frame_equal(large.posterior(), before)


def jackknife(data, results):
    """Standard errors from refitting with each cluster's weight nudged, and those reported."""
    data = data.assign(cluster=data["id"] % 6)

    def nudged(cluster, by):
        weight = (1 + data["id"] % 5 / 4) * (1 + by * (data["cluster"] == cluster))
        return results(data.assign(weight=weight), weights="weight", cluster="cluster")

    slopes = np.array([(nudged(c, 0.02)[0] - nudged(c, -0.02)[0]) / 0.04 for c in range(6)])
    return np.sqrt(6 * slopes.var(axis=0, ddof=1)), nudged(0, 0)[1]


def test_standard_errors_carry_the_first_step():
    def results(data, **design):
        result = fit(data, **design)
        odds, gone = result.membership_regression("x"), result.attrition().query("time > 1")
        event, stays = (result.outcome(column, adjust="x") for column in ("event", "stays"))
        risk, apart = result.outcome("event", adjust="x", measure="difference"), result.leavers("x")
        values = [odds["log_odds"], *(np.log(one["estimate"]) for one in (event, stays))]
        values += [risk["estimate"], gone["left"], apart["difference"]]
        tables = (odds, event, stays, risk, gone, apart)
        return np.concatenate(values), np.concatenate([table["se"] for table in tables])

    rng = np.random.default_rng(2)
    data = left_early(rng, cohort(rng, 1500))
    assert_allclose(*jackknife(data.assign(x=data["x"].mask(data["id"] % 7 == 0)), results), 5e-3)


def test_joint_errors_carry_both_fits():
    def results(data, **design):
        found = inarlc.joint(*both(data, **design))
        shares, given = found.table(), found.conditional("b")
        return np.r_[shares["share"], given["probability"]], np.r_[shares["se"], given["se"]]

    data = two_counts(np.random.default_rng(3), 900)
    gaps = {"first": data["id"] % 11 == 0, "second": data["id"] % 7 == 0}
    data = data.assign(**{name: data[name].mask(gap) for name, gap in gaps.items()})
    assert_allclose(*jackknife(data, results), rtol=5e-3)


def test_a_class_of_certain_members_is_profiled_as_they_are(epilepsy):
    result = fit(epilepsy, membership=["trt", "base"], starts=20)
    people = result.posterior().merge(epilepsy.drop_duplicates("id"), on="id")
    members = people[people["p3"] > 0.99]
    assert len(members) == 7 and people["p3"].sum() == pytest.approx(7, abs=0.05)
    table = result.profile(["trt", "base", "age"]).query("`class` == 3")
    wanted = [6 / 7, 1 / 7, members["base"].mean(), members["age"].mean()]
    assert_allclose(table["estimate"], wanted, rtol=0.02)


def test_awkward_regressions_are_explained(certain):
    result, people = certain
    top = people["true_class"] == 3
    extra = {"twice": 2 * people["x"], "top": top * 1, "never": people["event"] * ~top}
    extra |= {"same": 1, "grade": np.array(list("abc"))[people["id"] % 3]}
    result = result.join(people[["id"]].assign(**extra, part=people["x"].mask(top)))
    separated = result.membership_regression("never")
    assert separated["se"].isna().tolist() == [False, True] and "infinite" in separated["note"][0]
    part = result.membership_regression("part")
    assert part["class"].tolist() == [2] and f"{top.sum()} subjects" in part["note"][0]
    for adjust in ([], ["x"]):
        never = result.outcome("never", adjust=adjust, measure="difference")
        assert never["se"].gt(0).all() and never["upper"][1] < 0
    assert result.outcome("never")["estimate"].isna().tolist() == [False, True, True]
    for call, message in (
        (lambda: result.membership_regression(["x", "twice"]), "'twice' is collinear"),
        (lambda: result.membership_regression("same"), "the same for all"),
        (lambda: result.membership_regression("part", reference=3), "another reference"),
        (lambda: result.outcome("grade"), "3 different values"),
        (lambda: result.outcome("score", kind="count"), "not a count"),
        (lambda: result.outcome("score", measure="ratio"), "'difference'"),
        (lambda: result.outcome("score", adjust="top"), "decide the class"),
        (lambda: result.outcome("score", adjust="score"), "is the outcome"),
        (result.leavers, "Nobody left"),
    ):
        with pytest.raises(inarlc.ModelError, match=message):
            call()


def test_join_matches_by_id_and_accounts_for_everybody(certain):
    result, people = certain
    second = people.iloc[10:].sample(frac=1, random_state=0)
    second = pd.DataFrame({"pid": second["id"].map("{:04d}".format), "x": second["score"]})
    second = pd.concat([second, second[:1], pd.DataFrame({"pid": ["9999", None], "x": 1.0})])
    found = result.matches(second, id="pid")
    assert found["status"].value_counts().to_dict() == {
        "matched": 490,
        "not in the second file": 10,
        "not in the first file": 1,
        "without an id": 1,
    }
    with pytest.warns(UserWarning, match="490 of the 500"):
        joined = result.join(second, id="pid")
    table = joined.profile("x (joined)")
    assert_allclose(table["estimate"], people[10:].groupby("true_class")["score"].mean(), atol=1e-5)
    assert_frame_equal(joined.estimates(), result.estimates())
    with pytest.raises(inarlc.DataError, match=r"no column 'x \(joined"):
        result.profile("x (joined)")
    with pytest.raises(inarlc.DataError, match="rows that differ"):
        result.join(pd.DataFrame({"id": [1, 1], "y": [2, 3]}))
    with pytest.raises(inarlc.DataError, match="No analysed subject"):
        result.join(pd.DataFrame({"id": ["a"], "y": [2]}))


def test_attrition_of_one_class_is_plain_counting():
    rng = np.random.default_rng(4)
    data = left_early(rng, cohort(rng, 400))
    data = data[(data["time"] != 2) | (data["id"] % 5 > 0)]
    last = data.groupby("id")["time"].max()
    planned = np.where(last.index % 2, np.maximum(last, 3), 4)
    result = fit(data.assign(planned=data["id"].map(pd.Series(planned, last.index))), 1)
    table = result.attrition().query("`class` == 0")
    gone = np.array([(last < time).sum() for time in range(5)])
    assert_allclose(table[["left", "seen"]].T * 400, [gone, data.groupby("time").size()])
    wilson = proportion_confint(gone[1:], 400, method="wilson")
    assert_allclose(table[["lower", "upper"]][1:].T, wilson, atol=1e-9)
    end = result.attrition(followed_until="planned").iloc[4]
    assert_allclose(
        [end["due"], end["left"]], [(planned == 4).sum(), (last < 4)[planned == 4].mean()]
    )

    people = data.drop_duplicates("id")
    ols = sm.OLS(people["x"].to_numpy(), np.c_[np.ones(400), last < 4]).fit(cov_type="HC0")
    row = result.leavers("x").iloc[-1][["difference", "se", "p_value"]]
    assert_allclose(row.astype(float), [ols.params[1], ols.bse[1], ols.pvalues[1]], rtol=1e-6)
    with pytest.raises(inarlc.DataError, match="before the last count"):
        result.attrition(followed_until="event")


def test_a_fit_by_quasi_em_takes_planned_times_and_can_then_be_sent_to_another_process():
    rng = np.random.default_rng(4)
    result = fit(left_early(rng, cohort(rng, 150)).assign(planned=4), 2, method="quasi-em")
    table = result.attrition(followed_until="planned")
    assert_frame_equal(table, result.attrition())
    assert_frame_equal(table, pickle.loads(pickle.dumps(result)).attrition())


def test_attrition_by_class_is_not_blurred():
    rng = np.random.default_rng(5)
    table = fit(left_early(rng, cohort(rng, 12_000))).attrition().query("time == 4")[1:]
    truth = 1 - (1 - HAZARDS) ** 4
    assert (np.abs(table["left"] - truth) < 3 * table["se"]).all()
    assert table["uncorrected"].iloc[0] > truth[0] + 4 * table["se"].iloc[0]


def test_with_certain_classes_the_joint_table_is_a_contingency_table():
    data = two_counts(np.random.default_rng(6), 600, apart=True, shares=[[0.3, 0.25], [0.2, 0.25]])
    found, people = inarlc.joint(*both(data)), data.drop_duplicates("id")
    counts = sm.stats.Table(pd.crosstab(people["true_first"], people["true_second"]))
    table = found.table()
    assert list(table) == ["class_a", "class_b", "share", "se", "lower", "upper"]
    assert_allclose(table["share"] * 600, counts.table.ravel(), atol=1e-3)
    wilson = proportion_confint(counts.table.ravel(), 600, method="wilson")
    assert_allclose(table[["lower", "upper"]].T, wilson, atol=1e-5)
    rows = counts.table / counts.table.sum(axis=1, keepdims=True)
    assert_allclose(found.conditional("a")["probability"], rows.ravel(), atol=1e-5)
    [test] = found.test().itertuples()
    assert test.statistic == pytest.approx(counts.test_nominal_association().statistic, rel=0.03)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1)) and not found.notices


def test_the_joint_table_is_not_blurred():
    data = two_counts(np.random.default_rng(7), 8000)
    a, b = both(data.assign(second=data["second"].mask(data["id"] < 30)))
    found = inarlc.joint(a, b)
    table = found.table()
    assert (np.abs(table["share"] - JOINT.ravel()) < 3 * table["se"]).all()
    crossed = a.flow(b).query("to_class > 0")["subjects"].to_numpy() / 7970
    assert crossed[1] > JOINT[0, 1] + 5 * table["se"][1]
    assert "30 who are only in the first" in repr(found)
    with pytest.raises(inarlc.ModelError, match="same counts"):
        inarlc.joint(a, a)
    with pytest.raises(inarlc.ModelError, match="same weights"):
        inarlc.joint(a, fit(data.assign(w=1 + data["id"] % 2), 2, count="second", weights="w"))


def test_a_pair_of_classes_that_nobody_is_in():
    data = two_counts(np.random.default_rng(8), 300, apart=True, shares=[[0.5, 0], [0.2, 0.3]])
    found = inarlc.joint(*both(data))
    table, counts = found.table(), data.groupby(["true_first", "true_second"])["id"].nunique()
    wilson = proportion_confint(np.insert(counts.to_numpy(), 1, 0), 300, method="wilson")
    assert_allclose(table[["lower", "upper"]].T, wilson, atol=1e-5)
    assert table["share"][1] == 0 and found.test()["p_value"][0] < 1e-6


def test_a_joined_file_keeps_its_open_questions(certain, tmp_path):
    path = tmp_path / "later.txt"
    path.write_text("id\tincome\n" + "".join(f"{n}\t{1 + n % 9},{100 + n}\n" for n in range(500)))
    with pytest.raises(inarlc.DataError, match="decimal mark"):
        certain[0].join(inarlc.read(path)).outcome("income")
