"""BIC under weights and clusters. How often it errs is in benchmarks/validate_checks.py."""

import numpy as np
import pandas as pd
import paper
import pytest
from evidence_data import COLUMNS, flat_classes

import inarlc
from inarlc._analysis.criteria import comparable, criterion, design_effect

QUICK = {**COLUMNS, "shape": inarlc.polynomial(0), "starts": 3}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    table = flat_classes(rng, 600, waves=4)
    return table.assign(w=np.repeat(rng.lognormal(0, 1.4, 600), 4), same=0.7, area=table["id"] % 3)


def test_it_is_bic_without_unequal_weights_or_clusters(data):
    table = paper.compare(data, classes=[1, 2], weights="same", strata="area", **QUICK).table()
    assert table["bic_design"].equals(table["bic"]) and criterion(table) == "bic"


def test_weights_divide_by_kishs_effect_and_the_choice_follows(data):
    result = paper.compare(data, classes=range(1, 4), weights="w", **QUICK)
    table, w = result.table(), data.groupby("id")["w"].first()
    effect = len(w) * (w**2).sum() / w.sum() ** 2
    expected = -2 * table["loglik"] / effect + table["parameters"] * np.log(600 / effect)
    assert table["bic_design"].tolist() == pytest.approx(expected.tolist())
    assert table["classes"][table["bic"].idxmin()] == 3 and result.best.n_classes == 2
    assert "The unadjusted BIC prefers 3 classes" in result.reason
    assert "bic_disagrees" in {notice.code for notice in result.notices}


def test_copies_within_a_cluster_add_no_evidence(data):
    copies = pd.concat(data.assign(home=data["id"], id=data["id"] * 3 + k) for k in range(3))
    once = paper.fit(data, classes=2, **QUICK)
    thrice = paper.compare(copies, classes=[2], cluster="home", accept="stacked_copies", **QUICK)
    assert design_effect(thrice[2]._fitted) == pytest.approx(3, rel=0.002)
    assert thrice.table()["bic_design"].item() == pytest.approx(once.bic, rel=0.002)


def test_fits_rank_together_only_on_the_same_counts_weights_and_design(data):
    def fitted(table=data, **options):
        return paper.fit(table, classes=1, **QUICK, **options)._fitted

    plain = fitted()
    assert comparable(plain, fitted(family="poisson", autocorrelation=False))
    assert not comparable(plain, fitted(weights="w"))
    assert not comparable(plain, fitted(data.assign(count=data["count"] + 1)))
    alike = data.assign(home=data.groupby("id")["count"].transform("sum"))
    assert not comparable(plain, fitted(alike, cluster="home"))
