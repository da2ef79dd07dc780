"""Hazard ratios between classes, and their survival curves."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from second_step_data import LOG_HAZARDS, cohort, fit, followed

import inarlc


@pytest.fixture(scope="module")
def known(certain):
    """The fit with certain classes, and a row a subject. Whole `months` have many ties."""
    result, people = certain
    rng = np.random.default_rng(0)
    people = followed(rng, people.reset_index(drop=True))
    people["months"], people["joined"] = np.ceil(3 * people["years"]), rng.uniform(0, 2, 500)
    people["status"] = np.where(people["died"], "dead", "living")
    return result.join(people[["id", "years", "months", "joined", "died", "status"]]), people


@pytest.mark.parametrize(
    ("column", "entry", "adjust"),
    [("years", 0, []), ("months", 0, ["x"]), ("years", "joined", ["x"])],
)
def test_with_certain_classes_it_is_coxs_regression(known, column, entry, adjust):
    result, people = known
    if entry:
        people = people[people["joined"] < people[column]]
    x = np.column_stack([np.eye(3)[people["true_class"] - 1, 1:], people[adjust]])
    start = people[entry].to_numpy() if entry else None
    end, died = people[column].to_numpy(), people["died"].to_numpy()
    cox = sm.PHReg(end, x, died, entry=start, ties="efron").fit()
    table = result.outcome(column, event="died", entry=entry, adjust=adjust)
    assert_allclose(np.log(table["estimate"][:2]), cox.params[:2], atol=1e-5)
    assert_allclose(table["se"][:2], cox.bse[:2], rtol=0.1)  # Ours are robust, and these are not.
    assert (table["n"] == len(people)).all() and (table["events"] == died.sum()).all()
    assert not entry or f"{500 - len(people)} whose follow-up had ended" in table["note"][0]

    curve = result.survival(column, event="died", entry=entry, adjust=adjust).query("`class` == 2")
    own, curve = (people["true_class"] == 2).to_numpy(), curve.dropna()[1:]
    km = sm.SurvfuncRight(end[own], died[own], entry=start[own] if entry else None)
    at = np.searchsorted(km.surv_times, curve["time"], "right")
    assert_allclose(curve["estimate"], np.append(1, km.surv_prob)[at], atol=1e-5)
    if not entry:
        assert_allclose(curve["se"], np.append(0, km.surv_prob_se)[at], atol=1e-5)


def test_the_truth_comes_back_from_overlapping_classes():
    rng = np.random.default_rng(1)
    data = followed(rng, cohort(rng, 12_000))
    result, people = fit(data), data.drop_duplicates("id")
    table = result.outcome("years", event="died", entry=0, adjust="x")[:2]
    assert (np.abs(np.log(table["estimate"]) - LOG_HAZARDS[1:]) < 3 * table["se"]).all()
    x = np.column_stack([np.eye(3)[result.posterior()["class"] - 1, 1:], people["x"]])
    naive = sm.PHReg(people["years"][:12_000].round(1), x, people["died"], ties="efron").fit()
    assert naive.params[1] < LOG_HAZARDS[2] - 3 * naive.bse[1]


def test_events_among_the_counts_and_an_unclear_event_are_asked_about(known):
    result, people = known
    with pytest.raises(inarlc.DataError, match="formed from the future") as asked:
        result.outcome("years", event="died")
    assert [(cure.option, cure.value) for cure in asked.value.cures] == [("entry", 4), ("entry", 0)]
    late = result.outcome("years", event="died", entry=4)
    assert late["n"][0] == (people["years"] > 4).sum()
    with pytest.raises(inarlc.DataError, match="which is the event") as asked:
        result.outcome("years", event="status", entry=4)
    named = result.outcome("years", event=asked.value.cures[0].value, entry=4)
    assert named["event"][0] == "status = dead"
    assert_allclose(named["estimate"], late["estimate"])
    with pytest.raises(inarlc.ModelError, match="neither a column nor a value"):
        result.outcome("years", event="dide")


def test_a_class_without_events_has_no_interval(known):
    result, people = known
    spared = people[["id"]].assign(hurt=people["died"] * (people["true_class"] < 3))
    table = result.join(spared).outcome("years", event="hurt", entry=0)
    assert table["se"].isna().tolist() == [False, True, True] and "no events" in table["note"][0]


def test_a_predictor_of_membership_that_sways_the_hazard_does_not_pass_for_the_class():
    rng = np.random.default_rng(0)
    data = followed(rng, cohort(rng, 6000))
    people = data.drop_duplicates("id")
    x = np.eye(3)[people["true_class"] - 1, 1:]
    cox = sm.PHReg(people["years"].round(1), x, people["died"], ties="efron").fit()
    table = fit(data, membership=["x"]).outcome("years", event="died", entry=0)
    assert np.log(table["estimate"][1]) == pytest.approx(cox.params[1], abs=1.5 * table["se"][1])
