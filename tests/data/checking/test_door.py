"""Choosing rows, categories and references, for a fit's columns and for those asked about later."""

import pandas as pd
import pytest
from file_forms import panel_of
from questions import answered, asked, refusal

from inarlc import DataError, ModelError
from inarlc._data.base.labels import store


@pytest.fixture(scope="module")
def table(rand):
    table = rand[rand["id"].isin(rand["id"].unique()[::20])].reset_index(drop=True)
    store(table, value_labels={"female": [[0, "man"], [1, "woman"]]})
    return table


def test_where_and_exclude_give_the_panel_of_those_rows(table):
    chosen = panel_of(table, where={"female": "woman", "site": [1, 2, 3]}, exclude={"time": 1})
    direct = panel_of(table.query("female == 1 and site <= 3 and time != 1"))
    for name in ("ids", "time", "count"):
        assert getattr(chosen, name).tolist() == getattr(direct, name).tolist()
    others = table["id"].nunique() - direct.n_subjects
    assert chosen.accounting().endswith(f"{direct.n_subjects} analysed + {others} not selected")
    assert chosen.subject_column("age").values.equals(direct.subject_column("age").values)


def test_rows_that_are_not_selected_may_hold_anything(table):
    remark = pd.DataFrame({"id": [0], "time": ["all"], "count": ["-0.5%"]})
    both = pd.concat([table, remark])
    assert panel_of(both, exclude={"id": 0}).n_events == table["count"].sum()


def test_a_condition_that_no_row_meets_is_refused(table):
    assert "It has 'man', 'woman'" in str(
        refusal(table.sort_values("female"), where={"female": "F"})
    )
    assert "Did you mean 'site'" in str(refusal(table, exclude={"sit": 1}))
    for wrong in ("female == 1", {"site": []}, {"site": None}):
        with pytest.raises(ModelError, match="where"):
            panel_of(table, where=wrong)


def test_a_few_whole_values_are_categories_or_are_asked_about(table):
    table = table.assign(old=(table["id"] % 2).astype(int))
    assert list(panel_of(table, covariates=["old"]).covariates["old"].cat.categories) == ["0", "1"]
    _, (cure,) = asked(table, "few_values", covariates=["site"])
    assert (cure.option, cure.value) == ("categorical", ["site"])
    amounts = panel_of(table, covariates=["old", "site"], numeric=["old", "site"]).covariates
    assert (amounts.dtypes == "float64").all()
    panel = panel_of(table)
    assert panel.subject_column("site").values.dtype == "category"
    assert panel.subject_column("site", numeric=["site"]).values.dtype == float


def test_many_numbered_codes_are_asked_about_wherever_they_are_used(table):
    person = pd.factorize(table["id"])[0]
    table = table.assign(region=person % 12 + 1, schooling=person % 12 + 6)
    for role in ("covariates", "membership"):
        _, (cure,) = asked(table, "few_values", **{role: ["region"]})
        assert (cure.option, cure.value) == ("categorical", ["region"])
    panel = panel_of(table, covariates=["schooling"])
    assert panel.covariates["schooling"].dtype == float
    with pytest.raises(DataError, match="'region' has only the whole numbers 1 to 12") as caught:
        panel.subject_column("region")
    coded, amount = (
        panel.subject_column("region", **{cure.option: cure.value}).values
        for cure in caught.value.cures
    )
    assert len(coded.cat.categories) == 12 and amount.tolist() == coded.astype(float).tolist()
    assert panel.subject_column("region", accept=["all"]).values.equals(amount)


def test_the_reference_comes_first_and_nobody_changes_category(table):
    options = {"membership": ["site", "female"], "categorical": ["site"]}
    usual = panel_of(table, **options).predictors
    for woman in (1, "woman"):
        chosen = panel_of(table, **options, reference={"site": 4, "female": woman}).predictors
        assert [column.cat.categories[0] for _, column in chosen.items()] == ["4", "woman"]
        assert chosen.astype(str).equals(usual.astype(str))
    assert "cannot be 9" in str(refusal(table, **options, reference={"site": 9}))
    later = panel_of(table).subject_column("site", reference={"site": 4}).values
    assert later.cat.categories[0] == "4"


def test_a_column_that_changes_is_taken_at_the_wave_that_is_asked_for(table):
    panel, ages = panel_of(table), table.sort_values("time").groupby("id")["age"]
    assert panel.subject_column("age").varying == (ages.nunique() > 1).sum()
    assert panel.subject_column("age", at="last").values.tolist() == ages.last().tolist()
    fourth = table[table["time"] == 4].set_index("id")["age"].reindex(panel.ids)
    assert panel.subject_column("age", at=4).values.fillna(0).tolist() == fourth.fillna(0).tolist()
    with pytest.raises(DataError, match="Nobody is seen at 9"):
        panel.subject_column("age", at=9)


def test_a_code_on_all_of_some_peoples_rows_is_told_by_people(table):
    first, second = table["id"].unique()[:2]
    coded = table.assign(bmi=table["age"].mask(table["id"] <= second, 999))
    with pytest.raises(DataError, match=rf"999 in 2 people \(id {first}, {second}\)"):
        panel_of(coded).subject_column("bmi")


def test_an_empty_level_is_asked_about(table):
    smoker = pd.Categorical.from_codes(table["id"] % 3, ["", "no", "yes"])
    panel = answered(table.assign(smoker=smoker), "suspect_code", membership=["smoker"])
    assert list(panel.predictors["smoker"].cat.categories) == ["no", "yes"]


def test_a_column_that_selects_rows_is_asked_about_like_any_other(table):
    sex, women = table["female"].map({0: "M", 1: "F"}), panel_of(table, where={"female": 1})
    once, mixed = (
        sex.mask(table["id"].duplicated()),
        sex.mask(table["id"] % 3 == 0, sex.str.lower()),
    )
    for code, column in (("written_once", once), ("alike_categories", mixed)):
        for condition in ({"where": {"sex": "F"}}, {"exclude": {"sex": "M"}}):
            panel = answered(table.assign(sex=column), code, **condition)
            assert panel.count.tolist() == women.count.tolist()


def test_a_code_for_any_column_is_blanked_among_words_too(table):
    arm = table["id"].mod(3).map({0: "drug", 1: "placebo", 2: "-9"})
    panel = panel_of(table.assign(arm=arm), covariates=["arm"], missing=[-9])
    assert list(panel.covariates["arm"].cat.categories) == ["drug", "placebo"]
    assert panel.n_observations == (arm != "-9").sum()
