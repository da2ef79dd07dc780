"""The joint table of two fits' classes."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from second_step_data import (
    JOINT,
    fit,
    jackknife,
    two_counts,
)
from statsmodels.stats.proportion import proportion_confint

import inarlc


def both(data, **options):
    return [fit(data, 2, count=count, **options) for count in ("first", "second")]


def test_joint_errors_carry_both_fits():
    def results(data, **design):
        found = inarlc.joint(*both(data, **design))
        shares, given = found.table(), found.conditional("b")
        return np.r_[shares["share"], given["probability"]], np.r_[shares["se"], given["se"]]

    data = two_counts(np.random.default_rng(3), 900)
    gaps = {"first": data["id"] % 11 == 0, "second": data["id"] % 7 == 0}
    data = data.assign(**{name: data[name].mask(gap) for name, gap in gaps.items()})
    assert_allclose(*jackknife(data, results), rtol=5e-3)


def test_with_certain_classes_the_joint_table_is_a_contingency_table():
    data = two_counts(np.random.default_rng(6), 600, apart=True, shares=[[0.3, 0.25], [0.2, 0.25]])
    found, people = inarlc.joint(*both(data)), data.drop_duplicates("id")
    counts = sm.stats.Table(pd.crosstab(people["true_first"], people["true_second"]))
    table = found.table()
    assert list(table) == ["class_a", "class_b", "share", "se", "lower", "upper", "intervals"]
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


def test_the_table_follows_the_names_of_both_fits():
    a, b = both(two_counts(np.random.default_rng(8), 200, apart=True))
    assert "Ill" in repr(inarlc.joint(a.rename(["Well", "Ill"]), b))
    a.align_log([a, b.rename(["Few", "Many"])])
    assert "Many of second" in " ".join(a.findings("joint")[0])
