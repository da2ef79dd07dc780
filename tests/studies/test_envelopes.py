"""Envelopes. How often they object is measured in benchmarks/validate_checks.py."""

import numpy as np
import paper
import pytest
from evidence_data import LINEAR, chains, flat_classes, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._studies import envelopes as simulation

CHECKS = ("acf", "dispersion", "frequencies")


def fit(seed, method="ml", **fault):
    data = flat_classes(np.random.default_rng(seed), 300, **fault)
    return paper.fit(data, classes=2, starts=3, method=method, **LINEAR)


def test_true_models_are_rarely_faulted():
    found = [fit(seed).envelopes(replications=19, seed=seed).verdicts() for seed in range(10)]
    assert sum(not verdicts["ok"].all() for verdicts in found) <= 2


@pytest.mark.parametrize("method", ["ml", "quasi-em"])
def test_random_intercepts_and_extra_zeros_are_found(method):
    lasting = fit(0, method, spread=0.8).envelopes(replications=39)
    assert not lasting.verdicts()["ok"][0]
    assert lasting.table("acf").query("lag > 1").eval("observed > upper").any()
    zeros = fit(0, method, zeros=0.2).envelopes(replications=39)
    assert "more zeros" in zeros.verdicts()["message"][2]
    assert zeros.table("frequencies").eval("observed > upper")[0]


@pytest.mark.parametrize("zeros", [0.0, 0.1])
def test_the_picture_the_p_value_and_the_verdict_agree(zeros):
    result = fit(1, zeros=zeros)
    envelopes = result.envelopes(replications=59)
    verdicts = envelopes.verdicts().set_index("check")
    assert (verdicts["ok"] == (verdicts["p_value"] > 0.05)).all()
    for check in CHECKS:
        table = envelopes.table(check)
        assert table["differs"].equals(table.eval("observed < lower or observed > upper"))
        assert envelopes.plot(check).data


def test_a_check_has_the_same_numbers_with_its_envelope_and_without():
    result = paper.fit(flat_classes(np.random.default_rng(3), 200), classes=2, starts=3, **LINEAR)
    for check in (*CHECKS, "observed_means"):
        plain = getattr(result, check)().drop(columns="differs")
        assert_frame_equal(result.check(check)[plain.columns], plain)


def test_one_seed_gives_one_envelope_whatever_the_threads():
    result, steps = fit(2), []
    one = result.envelopes(replications=19, threads=1, progress=lambda done, _: steps.append(done))
    two = result.envelopes(replications=19, threads=2)
    for check in CHECKS:
        assert_frame_equal(one.table(check), two.table(check), check_exact=True)
    assert steps == sorted(steps) and steps[-1] == 1
    assert not result.envelopes(replications=19, seed=1).table("acf").equals(one.table("acf"))
    with pytest.raises(inarlc.ModelError, match="from 19 to"):
        result.envelopes(replications=5)


def test_a_trend_that_the_curve_misses_is_found_as_a_pattern():
    """The slope is shared, but the small class has none."""
    rng, times = np.random.default_rng(4), np.arange(12)
    mean = np.vstack([np.tile(np.exp(0.05 * times), (300, 1)) * 12, np.ones((150, 12))])
    data = long_table(rng.poisson(mean))
    result = paper.fit(data, classes=2, starts=3, shared=["time"], family="poisson", **LINEAR)
    envelopes = result.envelopes(replications=39)
    table = envelopes.table("observed_means").query("`class` == 1")
    assert table["pattern"].iloc[0] > table["expected"].iloc[0] * 1.1
    assert table["pattern"].iloc[-1] < table["expected"].iloc[-1] / 1.1
    assert envelopes.verdicts()["verdict"].iloc[-1] == "departs"


def widths(result):
    tables = map(result.envelopes(replications=39).table, (*CHECKS, "observed_means"))
    return np.array([table.eval("upper - lower")[:4].median() for table in tables])


def test_copies_within_a_cluster_add_no_evidence():
    count = chains(np.random.default_rng(5), np.full((150, 4), 3.0), 0.3, 2.0)
    copies = long_table(np.repeat(count, 6, axis=0), home=np.arange(900) // 6)
    clustered = paper.fit(copies, classes=1, cluster="home", **LINEAR)
    ratios = widths(clustered) / widths(paper.fit(long_table(count), classes=1, **LINEAR))
    assert_allclose(ratios, 1, atol=0.4)  # Without the clusters they would be about 0.4.


def test_limits_scaled_from_part_of_a_panel_are_those_of_the_whole(monkeypatch):
    result = paper.fit(flat_classes(np.random.default_rng(6), 1200, (3.0,)), classes=1, **LINEAR)
    whole = widths(result)
    monkeypatch.setattr(simulation, "_ROWS", 800)
    assert_allclose(widths(result) / whole, 1, atol=0.4)  # Unscaled, they would be 3.
