"""Classification and the within-class checks, against brute force and simulated truths."""

import numpy as np
import pandas as pd
import paper
import pytest
from evidence_data import LINEAR, chains, flat_classes, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from inarlc._analysis.checks import tallies


def fit(data, classes=2, **options):
    return paper.fit(data, classes=classes, **{**LINEAR, "starts": 3, **options})


def verdicts(result):
    return result.verdicts().set_index("check")


@pytest.fixture(scope="module")
def data():
    """Weighted, with a fifth of the rows missed."""
    rng = np.random.default_rng(1)
    table = flat_classes(rng, 400)
    table["w"] = np.repeat(rng.uniform(0.3, 3, 400), 6)
    return table[rng.random(len(table)) > 0.2].reset_index(drop=True)


@pytest.fixture(scope="module")
def weighted(data):
    return fit(data, weights="w")


def class_means(result, data):
    """(rows, classes) fitted means."""
    curves = result.trajectories().pivot(index="time", columns="class", values="mean")
    return curves.loc[data["time"]].to_numpy()


def parameter(result, term):
    return result.estimates().query("term == @term")["estimate"].to_numpy()


def test_classification_follows_its_definitions(weighted, data):
    posterior, w = weighted.posterior(), data.groupby("id")["w"].first().to_numpy()
    p, share = posterior[["p1", "p2"]].to_numpy(), parameter(weighted, "share")
    members = [posterior["class"] == c for c in (1, 2)]
    average = np.array([np.average(p[m], axis=0, weights=w[m]) for m in members])
    table, right = weighted.classification(), np.diag(average)
    assert_allclose(table[["p1", "p2"]], average)
    assert_allclose(table["occ"], right / (1 - right) / (share / (1 - share)))
    assert_allclose(table["assigned"], [w[m].sum() / w.sum() for m in members])
    assert table["subjects"].tolist() == [m.sum() for m in members]
    doubt = np.average(stats.entropy(p, axis=1, base=2), weights=w)
    assert weighted.entropy == pytest.approx(1 - doubt)


def test_acf_and_dispersion_match_plain_random_assignment(weighted, data):
    rng, chance = np.random.default_rng(5), weighted.posterior().set_index("id")["p2"]
    mean, w, y = class_means(weighted, data), data["w"].to_numpy(), data["count"].to_numpy()
    ids, times, acfs, spreads = data["id"].to_numpy(), data["time"].to_numpy(), [], []
    for _ in range(300):
        drawn = (chance > rng.random(len(chance))).loc[ids].to_numpy()
        for c in (0, 1):
            v, e = w * (drawn == c), (y - mean[:, c]) / np.sqrt(mean[:, c])
            for lag in range(1, 6):
                u, a, b = v[lag:] * (ids[lag:] == ids[:-lag]), e[lag:], e[:-lag]
                acfs.append(u @ (a * b) / np.sqrt((u @ a**2) * (u @ b**2)))
            spreads += [np.average(e[times == t] ** 2, weights=v[times == t]) for t in range(6)]
    for table, draws in ((weighted.acf(), acfs), (weighted.dispersion(), spreads)):
        draws = np.reshape(draws, (300, -1))
        error = draws.std(axis=0) * np.sqrt(1 / 300 + 1 / 1000)
        assert (np.abs(table["observed"] - draws.mean(axis=0)) < 4 * error).all()
    table = weighted.acf()
    assert_allclose(table["expected"], np.repeat(parameter(weighted, "alpha"), 5) ** table["lag"])
    assert_allclose(weighted.dispersion()["expected"], np.repeat(parameter(weighted, "phi"), 6))


def test_observed_means_are_weighted_by_posterior_and_sampling_weight(weighted, data):
    rows = data.merge(weighted.posterior(), on="id")
    means = [
        np.average(wave["count"], weights=wave["w"] * wave[p])
        for p in ("p1", "p2")
        for _, wave in rows.groupby("time")
    ]
    assert_allclose(weighted.observed_means()["observed"], means)
    assert_allclose(weighted.observed_means()["expected"], weighted.trajectories()["mean"])


@pytest.mark.parametrize("family", ["negbin", "poisson"])
@pytest.mark.parametrize("means", [(1.5, 6.0), (40.0, 300.0)])
def test_frequencies_match_scipy(family, means):
    data = flat_classes(np.random.default_rng(2), 80, means, waves=4)
    data["w"] = 1.0 + data["id"] % 3
    result = fit(data, family=family, weights="w")
    table, mean, phi = result.frequencies(), class_means(result, data), parameter(result, "phi")
    last = np.append(table["count"][1:] - 1, np.inf)[:, None, None]
    law = stats.poisson(mean) if family == "poisson" else stats.nbinom(mean / (phi - 1), 1 / phi)
    below = np.average(law.cdf(last) @ parameter(result, "share"), axis=1, weights=data["w"])
    assert_allclose(table["expected"].cumsum(), below, atol=1e-9)
    seen = np.average(data["count"].to_numpy() <= last[:, 0], axis=1, weights=data["w"])
    assert_allclose(table["observed"].cumsum(), seen)
    assert table["label"].iloc[0] == "0" and table["label"].iloc[-1].endswith("+")


def test_results_do_not_depend_on_row_order_weight_units_or_blocks(weighted, data, monkeypatch):
    checks = ("acf", "dispersion", "frequencies", "observed_means")
    before = [getattr(weighted, check)() for check in checks]
    monkeypatch.setattr(tallies, "BLOCK_ROWS", 300)
    other = fit(data.sample(frac=1, random_state=0).assign(w=data["w"] * 1000), weights="w")
    for check, table in zip(checks, before, strict=True):
        assert_frame_equal(getattr(other, check)(), table, rtol=1e-6)


def test_a_returned_table_is_the_callers_own(weighted):
    table = weighted.acf()
    table["observed"] = 9.0
    assert weighted.acf()["observed"].max() < 1


def test_elapsed_gaps_and_exposures_lower_the_implied_correlation():
    rng = np.random.default_rng(3)
    times = rng.choice([1, 1, 1, 3], (1500, 5)).cumsum(axis=1)
    exposure = rng.choice([0.5, 2.0], times.shape)
    change = exposure[:, 1:] / exposure[:, :-1]
    factor = np.sqrt(np.minimum(change, 1 / change))
    count = chains(rng, 3 * exposure, 1.0, 2.0, 0.6 ** np.diff(times) * factor)
    result = fit(long_table(count, times, risk=exposure), 1, gaps="elapsed", exposure="risk")
    steps, table = parameter(result, "alpha") ** np.diff(times) * factor, result.acf()
    assert_allclose(table["expected"][:2], [steps.mean(), (steps[:, 1:] * steps[:, :-1]).mean()])
    assert_allclose(table["observed"], table["expected"], atol=0.05)
    means = result.observed_means()
    assert np.average(means["observed"], weights=means["observations"]) == pytest.approx(3, abs=0.1)
    assert verdicts(result)["ok"].all()


@pytest.mark.parametrize(("subjects", "waves", "jitter"), [(12, 900, 0.0), (600, 6, 0.9)])
def test_many_distinct_times_are_pooled(subjects, waves, jitter):
    rng = np.random.default_rng(4)
    data = flat_classes(rng, subjects, waves=waves)
    data["time"] += jitter * rng.random(len(data))
    result = fit(data)
    table = result.dispersion()
    assert table["time"].nunique() == 30 and result.acf()["lag"].max() == min(waves - 1, 10)
    assert table["observations"].sum() == pytest.approx(len(data))
    assert table["observed"].mean() == pytest.approx(2, abs=0.15)
    assert verdicts(result)["ok"].all()


def test_one_event_where_none_is_expected_does_not_swamp_the_acf():
    rng = np.random.default_rng(6)
    exposure, count = np.ones((500, 4)), chains(rng, np.full((500, 4), 3.0), 0.4, 2.0)
    exposure[0], count[0] = 1e-9, [0, 1, 0, 0]
    table = fit(long_table(count, risk=exposure), 1, exposure="risk").acf()
    assert table["observed"][0] == pytest.approx(0.4, abs=0.06)


def test_verdicts_name_the_fault(data):
    rng = np.random.default_rng(7)
    assert verdicts(fit(data))["ok"].all()
    lasting = verdicts(fit(flat_classes(rng, 600, spread=0.8)).rename(["Low", "High"]))
    assert not lasting["ok"]["acf"] and "lasting" in lasting["message"]["acf"]
    assert "High" in lasting["message"]["acf"] or "Low" in lasting["message"]["acf"]
    zeros = verdicts(fit(flat_classes(rng, 600, zeros=0.25)))
    assert "There are more zeros" in zeros["message"]["frequencies"]
    simple = verdicts(fit(flat_classes(rng, 600), family="poisson", autocorrelation=False))
    assert simple["refit"]["dispersion"] == "family='negbin'"
    chained = verdicts(fit(flat_classes(rng, 600), autocorrelation=False))
    assert chained["refit"]["acf"] == "autocorrelation=True"
    bump = data.assign(count=data["count"] + 3 * (data["time"] == 2))
    assert "at time 2" in verdicts(fit(bump))["message"]["observed_means"]


def test_a_few_wild_subjects_do_not_hide_overdispersion(epilepsy):
    found = verdicts(fit(epilepsy, 1, family="poisson", autocorrelation=False))
    assert not found["ok"][["acf", "dispersion", "frequencies"]].any()


def test_a_gap_at_every_wave_counts_in_a_small_sample():
    data = flat_classes(np.random.default_rng(9), 50, (3.0,), waves=8)
    assert verdicts(fit(data, 1))["ok"]["dispersion"]
    assert not verdicts(fit(data, 1, family="poisson", autocorrelation=False))["ok"]["dispersion"]


def test_single_observations_and_a_class_of_zeros_are_not_judged():
    rng = np.random.default_rng(8)
    once = flat_classes(rng, 300).query("time == id % 6")
    result = fit(once, 1)
    assert result.acf().empty and pd.isna(verdicts(result)["ok"]["acf"])
    assert pd.isna(result.envelopes(replications=19).verdicts()["ok"][0])
    data = flat_classes(rng, 200, (8.0,))
    result = fit(data.assign(count=data["count"] * (data["id"] >= 80)))
    assert result.acf().query("`class` == 1")["observed"].isna().all()
    assert "too few counts above zero to check Class 1" in verdicts(result)["message"]["acf"]
