"""Envelopes. How often they object is measured in benchmarks/validate_evidence.py."""

import numpy as np
import paper
import pytest
from evidence_data import LINEAR, flat_classes
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc

CHECKS = ("acf", "dispersion", "frequencies")


def fit(seed, method="ml", **fault):
    data = flat_classes(np.random.default_rng(seed), 400, **fault)
    return paper.fit(data, classes=2, starts=3, method=method, **LINEAR)


def test_true_models_are_rarely_faulted():
    found = [fit(seed).envelopes(replications=19, seed=seed).verdicts() for seed in range(20)]
    assert sum(not verdicts["ok"].all() for verdicts in found) <= 3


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


def test_observed_points_are_weighted_by_posterior_probability():
    data = flat_classes(np.random.default_rng(3), 200)
    result = paper.fit(data, classes=2, starts=3, **LINEAR)
    envelopes, p = result.envelopes(replications=19), result.posterior()["p2"].to_numpy()
    mean = result.trajectories()["mean"].to_numpy()[6:]
    e = (data["count"].to_numpy().reshape(-1, 6) - mean) / np.sqrt(mean)
    assert_allclose(envelopes.table("dispersion")["observed"][6:], p @ e**2 / p.sum())
    a, b = np.sqrt(p[:, None]) * e[:, 2:], np.sqrt(p[:, None]) * e[:, :-2]
    lag_two = np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)
    assert envelopes.table("acf")["observed"][6] == pytest.approx(lag_two)
    assert_allclose(envelopes.table("frequencies")["observed"], result.frequencies()["observed"])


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
