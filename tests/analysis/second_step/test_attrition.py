"""Who left."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from second_step_data import (
    HAZARDS,
    cohort,
    fit,
    left_early,
)
from statsmodels.stats.proportion import proportion_confint

import inarlc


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
    same = result.join(people[["id"]].assign(dose=7.3)).leavers("dose").iloc[-1]
    assert (same["leavers"], same["difference"]) == (7.3, 0) and np.isnan(same["p_value"])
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


def test_leaving_that_looks_planned_is_asked_about_and_one_end_holds_for_every_result():
    data = cohort(np.random.default_rng(6), 200, apart=True)
    data["end"] = np.where(data["id"] % 2, 2, 4)
    data = data[data["time"] <= np.where(data["id"] < 12, 1, data["end"])]
    with pytest.raises(inarlc.DataError, match="end at time 2") as asked:
        fit(data, dropout=True)
    cures = [(cure.option, cure.value) for cure in asked.value.cures]
    assert cures == [("followed_until", "end"), ("accept", ["planned_end"])]
    result = fit(data)
    table = result.dropout_sensitivity(followed_until="end")
    assert table.query("term == 'dropout'")["estimate"].max() < 0.06
    result.attrition()
    assert [record.kind.name for record in result.evidence] == ["attrition"]


def test_with_own_times_the_leavers_are_those_who_stop_well_before_the_end():
    rng = np.random.default_rng(4)
    data = left_early(rng, cohort(rng, 400))
    left = data.groupby("id")["time"].max() < 3
    data = data[left[data["id"]].to_numpy() | (data.groupby("id")["time"].transform("max") == 4)]
    result = fit(data.assign(time=data["time"] + rng.uniform(-0.1, 0.1, len(data))), 1)
    table, first = result.leavers(), data.groupby("id")["count"].first()
    assert table["n_leavers"].item() == left.sum() and "own times" in table["note"].item()
    assert table["leavers"].item() == pytest.approx(first[left[first.index]].mean())
    end = result.attrition().query("`class` == 0").iloc[-1]
    assert end["left"] == pytest.approx(left.sum() / len(first))
