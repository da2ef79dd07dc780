"""Families, shapes, flows, cross-validation and the bootstrap test."""

import numpy as np
import pandas as pd
import paper
import pytest
import statsmodels.api as sm
from evidence_data import COLUMNS, LINEAR, chains, flat_classes, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import inarlc
from inarlc._output.charts.evidence import flow_chart
from inarlc._studies import cross_validation

QUICK = {**COLUMNS, "shape": inarlc.polynomial(0), "starts": 3}


@pytest.fixture(scope="module")
def data():
    table = flat_classes(np.random.default_rng(0), 200)
    return table.assign(w=1.0 + table["id"] % 4, school=table["id"] // 10)


@pytest.fixture(scope="module")
def comparison(data):
    return paper.compare(data, classes=range(1, 4), **QUICK)


def test_simpler_families_mistake_serial_correlation_for_classes():
    data = long_table(chains(np.random.default_rng(1), np.full((400, 6), 4.0), 0.6, 2.5))
    result = paper.compare_families(data, classes=range(1, 4), **QUICK)
    assert list(result) == ["Poisson", "Negative binomial", "NB-INAR"]
    assert result.best.n_classes == 1 and result["Poisson"].best.n_classes == 3
    gap = result["Poisson"].best.bic - result.best.bic
    assert f"For Poisson with 3 classes, BIC is {gap:,.1f} higher." in result.reason
    loglik = stats.poisson.logpmf(data["count"], data["count"].mean()).sum()
    assert result.bic().loc["Poisson", 1] == pytest.approx(np.log(400) - 2 * loglik)
    assert result.table().query("best")["bic"].item() == result.best.bic
    assert {trace.name for trace in result.plot().data} >= set(result)
    with pytest.raises(inarlc.ModelError, match="sets family itself"):
        paper.compare_families(data, family="poisson", **QUICK)


def test_shapes_find_a_bend_and_name_what_cannot_be_fitted():
    mean = np.tile(np.exp(2 - 0.08 * (np.arange(5) - 2) ** 2), (400, 1))
    data = long_table(chains(np.random.default_rng(2), mean, 0.3, 2.0))
    result = paper.compare_shapes(data, classes=[1, 2], starts=2, **COLUMNS)
    assert list(result) == ["constant", "linear", "quadratic", "cubic", "natural spline with 3 df"]
    assert result.reason.startswith("BIC prefers quadratic with 1 class.")
    assert result.bic().loc["linear", 2] == paper.fit(data, classes=2, starts=2, **LINEAR).bic
    shapes = [inarlc.polynomial(1), inarlc.polynomial(6)]
    result = paper.compare_shapes(data, shapes=shapes, classes=1, **COLUMNS)
    assert list(result) == ["linear"] and "Not fitted, degree-6 polynomial" in result.reason
    with pytest.raises(inarlc.ModelError, match="shapes must be"):
        paper.compare_shapes(data, shapes=["linear"], **COLUMNS)


def test_flow_counts_likeliest_classes_and_loses_nobody(data, comparison):
    two = comparison[2]
    other = paper.fit(data[data["id"] >= 20], classes=3, weights="w", **QUICK)
    both = two.posterior().merge(other.posterior(), on="id", how="left").fillna({"class_y": 0})
    table = two.flow(other)
    assert table["subjects"].tolist() == both.groupby(["class_x", "class_y"]).size().tolist()
    assert table["weighted"].sum() == pytest.approx(200)
    assert other.flow(two).query("from_class == 0")["subjects"].sum() == 20
    layers = flow_chart(two._fitted, other=other._fitted).facets[0].layers[: len(table)]
    widths = [(layer.values("upper") - layer.values("lower"))[[0, -1]] for layer in layers]
    assert_allclose(widths, np.outer(table["weighted"] / 200, [1, 1]))
    assert two.plot("flow", other=other).data
    with pytest.raises(inarlc.ModelError, match="no subject in common"):
        two.flow(paper.fit(data.assign(id=data["id"] + 999), classes=1, **QUICK))
    with pytest.raises(inarlc.ModelError, match="one Fit"):
        two.flow(comparison)


def test_leave_one_out_matches_a_weighted_poisson_regression(data):
    data, scores = data[data["id"] < 15], []
    x, w = sm.add_constant(data["time"]), data.groupby("id")["w"].first()
    for subject in w.index:
        out = data["id"] == subject
        family = sm.families.Poisson()
        glm = sm.GLM(data["count"][~out], x[~out], family, var_weights=data["w"][~out]).fit()
        scores.append(stats.poisson.logpmf(data["count"][out], glm.predict(x[out])).sum())
    options = {**LINEAR, "family": "poisson", "autocorrelation": False, "weights": "w"}
    table = paper.compare(data, classes=1, **options).cross_validate(folds=15)
    w = w / w.mean()
    total = w @ scores
    se = np.linalg.norm(w * (scores - total / 15))
    assert_allclose(table[["loglik", "se"]].iloc[0], [total, se], rtol=1e-6)


def test_cross_validation_finds_the_two_classes(comparison):
    table = comparison.cross_validate(threads=1)
    assert (table["loglik"] < comparison.table()["loglik"]).all()
    assert table["difference"][0] < -3 * table["difference_se"][0]
    assert table["difference"][1] >= -2 * table["difference_se"][1]
    assert "2-class" in cross_validation.conclusion(table)
    assert_frame_equal(table, comparison.cross_validate(threads=2), check_exact=True)


def test_clusters_stay_in_one_fold(data):
    result = paper.compare(data, classes=1, cluster="school", **QUICK)
    folds = pd.Series(cross_validation.assign_folds(result[1]._fitted.panel, 5, 0))
    assert (folds.groupby(np.arange(200) // 10).nunique() == 1).all()
    assert (folds.value_counts() == 40).all()
    with pytest.raises(inarlc.ModelError, match="20 clusters"):
        result.cross_validate(folds=21)


def test_bootstrap_accepts_the_true_count_and_rejects_fewer(comparison):
    two = comparison.bootstrap_test(2, replications=19, threads=1)
    gain = comparison[2].loglik - comparison[1].loglik
    assert_allclose(two[["statistic", "p_value", "failed"]].iloc[0], [2 * gain, 0.05, 0])
    assert_frame_equal(two, comparison.bootstrap_test(2, replications=19, threads=2))
    assert comparison.bootstrap_test(3, replications=19)["p_value"].item() > 0.05
    with pytest.raises(inarlc.ModelError, match="3 and 4 classes"):
        comparison.bootstrap_test(4)


@pytest.mark.parametrize(("option", "column"), [("weights", "w"), ("cluster", "school")])
def test_bootstrap_refuses_survey_designs(data, option, column):
    result = paper.compare(data, classes=[1, 2], **{option: column}, **QUICK)
    with pytest.raises(inarlc.ModelError, match=f"{option}.*held-out"):
        result.bootstrap_test(2)
