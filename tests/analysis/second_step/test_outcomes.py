"""Two-step regressions and outcomes."""

import numpy as np
import pytest
import statsmodels.api as sm
from evidence_data import LOG_ODDS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from second_step_data import (
    EFFECTS,
    cohort,
    fit,
    followed,
    jackknife,
    left_early,
)

import inarlc

FAMILIES = {"score": sm.families.Gaussian, "event": sm.families.Binomial}
FAMILIES["stays"] = sm.families.Poisson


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


def test_standard_errors_carry_the_first_step():
    def results(data, **design):
        result = fit(data, **design)
        odds, gone = result.membership_regression("x"), result.attrition().query("time > 1")
        event, stays = (result.outcome(column, adjust="x") for column in ("event", "stays"))
        risk, apart = result.outcome("event", adjust="x", measure="difference"), result.leavers("x")
        values = [odds["log_odds"], *(np.log(one["estimate"]) for one in (event, stays))]
        values += [risk["estimate"], gone["left"], apart["difference"]]
        death = {"event": "died", "entry": "joined", "adjust": "x"}
        hazards = result.outcome("years", **death)
        curves = result.survival("years", **death).query("time in (2, 4)")
        values += [np.log(hazards["estimate"]), curves["estimate"]]
        tables = (odds, event, stays, risk, gone, apart, hazards, curves)
        return np.concatenate(values), np.concatenate([table["se"] for table in tables])

    rng = np.random.default_rng(2)
    data = followed(rng, left_early(rng, cohort(rng, 1500)))
    data["joined"] = data["id"] % 5 / 5
    assert_allclose(*jackknife(data.assign(x=data["x"].mask(data["id"] % 7 == 0)), results), 5e-3)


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
    assert part["class"].tolist() == [2] and f"leaves out {top.sum()}" in part["note"][0]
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
