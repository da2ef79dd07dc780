"""The checks and the bootstrap under dropout, and with several counts."""

import numpy as np
import paper
import pytest
from evidence_data import LINEAR, chains, long_table
from numpy.testing import assert_allclose

import inarlc
from inarlc._analysis.checks.remedies import ceiling_remedy

QUICK = {**LINEAR, "starts": 3, "classes": 2}


def leaving(seed, chance):
    """Classes with means 1.5 and 7. `chance` of leaving is a function of class and count."""
    rng, high = np.random.default_rng(seed), np.arange(1200)[:, None] % 2
    count = chains(rng, np.tile(np.where(high, 7.0, 1.5), 6), 0.5, 2.5)
    leaves = rng.random(count.shape) < chance(high, count)
    return long_table(count, gone=leaves.cumsum(axis=1) - leaves).query("gone == 0")


def test_frequencies_allow_for_a_class_that_leaves_sooner():
    data = leaving(0, lambda high, _: np.where(high, 0.35, 0.02))
    plain, fit = (paper.fit(data, dropout=dropout, **QUICK) for dropout in (False, True))
    assert plain.frequencies().eval("observed - expected")[0] > 0.05
    assert_allclose(*fit.frequencies()[["observed", "expected"]].to_numpy().T, atol=0.012)
    assert fit.verdicts()["ok"].all()


def test_leaving_after_a_high_count_is_not_taken_for_a_misfit():
    data = leaving(1, lambda _, count: 1 / (1 + np.exp(5 - 2.2 * np.log1p(count))))
    fit = paper.fit(data, dropout="previous", **QUICK)
    assert fit.dispersion()["differs"].any() or fit.observed_means()["differs"].any()
    assert fit.verdicts()["ok"].all()


@pytest.fixture(scope="module")
def two():
    """The first count is alike in both classes. The second is not, and bends."""
    rng, high = np.random.default_rng(2), np.arange(400)[:, None] % 2
    bend = np.exp(-0.12 * (np.arange(5) - 2) ** 2)
    stays = chains(rng, np.where(high, 9.0, 1.5) * bend, 0.2, 1.5).astype(float)
    stays[:20] = np.nan
    data = long_table(chains(rng, np.full((400, 5), 30.0), 0.3, 2.0), stays=stays)
    return paper.compare(data, **QUICK | {"count": ["count", "stays"]})


def test_each_count_has_its_own_verdicts_and_remedy(two):
    fit = two.best
    table = fit.check("acf")
    assert table["outcome"].tolist() == ["count"] * 8 + ["stays"] * 8
    found = fit.verdicts().set_index(["outcome", "check"])
    assert found["ok"]["count"].all() and not found["ok"]["stays", "observed_means"]
    assert found["p_value"].notna().sum() == 8
    options = fit.remedies()[0].options
    assert options == {"shape": {"count": inarlc.polynomial(1), "stays": inarlc.polynomial(2)}}
    assert fit.refit(**options).verdicts()["ok"].all()


def test_classes_are_matched_and_compared_over_all_the_counts(two):
    assert two.best.bootstrap(39).stability()["stable"].all()
    row = two.continuum().iloc[0]
    assert row["df"] == 2 and row["bic"] < row["continuum_bic"]


def test_one_counts_ceiling_is_not_blamed_for_anothers_misfit():
    rng = np.random.default_rng(3)
    steep = np.repeat(rng.poisson(6, (150, 1)), 4, axis=1) * [1, 1, 1, 0] + rng.poisson(
        0.3, (150, 4)
    )
    data = long_table(chains(rng, np.full((150, 4), 5.0), 0.3, 2.0), steep=steep)
    options = {"count": ["count", "steep"], "classes": 1, "shape": inarlc.per_wave()}
    fit = paper.fit(data, **QUICK | options)
    assert any(
        (n.count, n.code, n.serious) == ("steep", "alpha_at_bound", True) for n in fit.notices
    )
    own = {name: ceiling_remedy(one) for name, one in fit._fitted.by_count().items()}
    assert own["count"] is None and own["steep"].options == {"correlation": "soft"}
