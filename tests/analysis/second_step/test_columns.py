"""Profile columns, outcomes and joined files get the checks that a fit's own columns get."""

import numpy as np
import pandas as pd
import pytest
from folders import TESTS
from numpy.testing import assert_allclose
from second_step_data import fit

import inarlc


def answered(call, **options):
    """The result once each question has had its first answer, and those questions."""
    asked = []
    while len(asked) < 4:
        try:
            return call(**options), asked
        except inarlc.DataError as error:
            asked.append(str(error))
            options[error.cures[0].option] = error.cures[0].value
    raise AssertionError(asked)


@pytest.fixture(scope="module")
def cohort():
    first, later = (inarlc.read(TESTS / f"cases/cohort{end}.csv") for end in ("", "_later"))
    with pytest.warns(UserWarning, match="of the 400"):
        return fit(first, 2).join(later, id="person"), later


@pytest.mark.parametrize(
    ("column", "code"), [("income", "-9"), ("qol", "-9"), ("bmi", "999"), ("wage", "refused")]
)
def test_a_code_is_asked_about_and_never_averaged(cohort, column, code):
    result, _ = cohort
    table, [question] = answered(lambda **answers: result.profile(column, **answers))
    assert code in question and table["kind"][0] == "mean"
    values = pd.to_numeric(result.data.drop_duplicates("id")[column], errors="coerce")
    assert table["overall"][0] == pytest.approx(values[values.between(0, 900)].mean())
    if column == "qol":
        outcome, _ = answered(lambda **answers: result.outcome(column, **answers))
        assert outcome["estimate"][0] == pytest.approx(-4.67, abs=0.005)


def test_a_few_whole_values_are_categories_with_a_reference_to_choose(cohort):
    result, _ = cohort
    table = result.membership_regression("arm")
    assert table["term"].tolist() == ["arm=2", "arm=3"]
    other = result.membership_regression("arm", baseline={"arm": 2})
    assert other["term"].tolist() == ["arm=1", "arm=3"]
    assert other["estimate"][0] == pytest.approx(1 / table["estimate"][0])
    assert result.membership_regression("arm", numeric="arm")["term"].tolist() == ["arm"]
    with pytest.raises(inarlc.DataError, match="amounts"):
        result.outcome("arm")
    with pytest.raises(inarlc.DataError, match="For a date"):
        result.outcome("seen_on")


def test_an_outcome_coded_from_zero_is_asked_about_unless_it_thins_out_like_a_count(certain):
    result, people = certain
    falls = np.random.default_rng(0).poisson(0.8, len(people))
    result = result.join(people[["id"]].assign(status=people["id"] % 3, falls=falls))
    with pytest.raises(inarlc.DataError, match="holds only 0, 1, 2"):
        result.outcome("status")
    assert result.outcome("falls")["kind"][0] == "count"


def test_the_event_is_the_rarer_value_or_the_one_named(cohort):
    result, later = cohort
    rare, common = later["status"].value_counts().index[::-1]
    usual, other = result.outcome("status"), result.outcome("status", event=common)
    assert (usual["event"][0], other["event"][0]) == (rare, common) and common == "living"
    assert_allclose(usual["estimate"] * other["estimate"], 1)


def test_everybody_is_accounted_for_and_a_crude_outcome_keeps_the_adjusted_one(cohort):
    result = cohort[0].logging_to()
    table = result.outcome("score", adjust="smoker")
    people = result.data.drop_duplicates("id")
    first, more = people["score"].isna(), people["smoker"].isna()
    assert table["note"][0].startswith(
        f"It uses {(~first & ~more).sum()} of the 400 analysed subjects, and leaves out "
        f"{first.sum()} without a value of score and {(more & ~first).sum()} more without"
    )
    result.outcome("score")
    assert [record.arguments["adjust"] for record in result.evidence] == [["smoker"], []]


def test_an_outcome_that_changes_over_time_is_asked_about(certain):
    result, people = certain
    data = result.data
    result = fit(data.assign(mood=data["score"] * data["time"]), starts=1)
    table, [question] = answered(lambda **answers: result.outcome("mood", **answers))
    assert "changes over time in 500 subjects" in question
    gap = np.diff(people.groupby("true_class")["score"].mean())[0]
    assert table["estimate"][0] == pytest.approx(4 * gap, abs=1e-4)
    assert result.outcome("mood", at=2)["estimate"][0] == pytest.approx(2 * gap, abs=1e-4)
