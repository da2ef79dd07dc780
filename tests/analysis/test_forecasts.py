"""Forecasts, and the classes of subjects whose series is not over."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from second_step_data import cohort, fit, left_early, two_counts

import inarlc

P = ["p1", "p2", "p3"]


def by_class(result, term):
    return result.estimates().query("term == @term")["estimate"].to_numpy()


def curves(result, times):
    return result.trajectories(times=times)["mean"].to_numpy().reshape(result.n_classes, -1)


@pytest.fixture(scope="module")
def data():
    return cohort(np.random.default_rng(0), 400)


@pytest.fixture(scope="module")
def result(data):
    return fit(data, membership=["x"])


@pytest.mark.parametrize("ahead", [1, 2])
def test_the_mean_is_the_autoregressions(data, result, ahead):
    early = data[data["time"] <= 2]
    chances, (before, after) = result.posterior(early)[P], curves(result, [2, 2 + ahead]).T
    last = early.groupby("id")["count"].last().to_numpy()[:, None]
    means = after + by_class(result, "alpha") ** ahead * np.sqrt(after / before) * (last - before)
    table = result.forecast(early, times=[2 + ahead])
    assert list(table) == ["id", "time", "mean", "lower", "upper"]
    assert_allclose(table["mean"], (chances * means).sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize("scale", [1, 300])
def test_the_limits_are_quantiles_of_the_transition(data, scale):
    data = data.query("true_class == 2 and id < 100")
    data = data.assign(count=np.random.default_rng(0).poisson(scale * data["count"] + 1))
    result, person = fit(data, 1), data[data["id"] == data["id"].iloc[0]][:3]
    [alpha], [phi], [(before, after)] = (
        by_class(result, "alpha"),
        by_class(result, "phi"),
        curves(result, [2, 3]),
    )
    shared, a, gamma = alpha * np.sqrt(before * after), person["count"].iloc[-1], phi - 1
    kept = stats.betabinom.pmf(np.arange(a + 1), a, shared / gamma, (before - shared) / gamma)
    new = stats.nbinom.pmf(np.arange(100 * scale), (after - shared) / gamma, 1 / phi)
    below = np.convolve(kept, new).cumsum()
    [row] = result.forecast(person, level=0.8).itertuples()
    assert (row.time, row.lower, row.upper) == (3, *np.searchsorted(below, [0.1, 0.9]))


def test_at_past_times_it_is_the_subjects_own_curve(data, result, epilepsy):
    own = result.posterior()[P].to_numpy() @ curves(result, [1, 4])
    assert_allclose(result.forecast(times=[1, 4])["mean"], own.ravel(), rtol=1e-4)
    levels = fit(epilepsy, 1, random_level=True)
    own = levels.posterior()["level"] * curves(levels, [2]).item()
    assert_allclose(levels.forecast(times=2)["mean"], own, rtol=1e-3)


def test_somebody_with_no_counts_is_forecast_from_a_project_without_data(data, result, tmp_path):
    result.save(tmp_path / "a.inarlc", data=False)
    opened, new = inarlc.load(tmp_path / "a.inarlc"), pd.DataFrame({"id": [1000], "x": [1.5]})
    shares = result.predicted_shares("x", values=[1.5])["estimate"]
    alone = opened.forecast(new, times=[3])
    assert alone["mean"][0] == pytest.approx(shares @ curves(result, [3])[:, 0], rel=1e-4)
    both = opened.forecast(pd.concat([new, data[:2]]), times=[3])
    assert_allclose(
        both["mean"], [*result.forecast(data[:2], times=3)["mean"], alone["mean"][0]], 1e-4
    )


def test_a_misnamed_count_is_not_taken_for_no_counts(data, result):
    with pytest.raises(inarlc.DataError, match="Did you mean 'Count'"):
        result.forecast(data[:3].rename(columns={"count": "Count"}))


def test_a_blank_row_gives_the_exposure_and_covariates_to_come(data):
    rng = np.random.default_rng(1)
    data = data.assign(days=rng.uniform(1, 2, len(data)), dose=rng.normal(size=len(data)))
    result = fit(data, 1, exposure="days", covariates=["dose"], autocorrelation=False)
    person = data[:5].assign(
        count=[1, 2, 0, None, None], days=[1, 1, 2, 6, 2], dose=[0, 0, 1, 1, 3]
    )
    with pytest.warns(UserWarning, match="held at each subject's latest value"):
        held = result.forecast(person[:3], times=[3, 4])["mean"]
    factors = [3, np.exp(2 * by_class(result, "dose")[0])]
    assert_allclose(result.forecast(person, times=[3, 4])["mean"], held * factors, rtol=1e-4)


def test_a_newcomer_has_not_dropped_out():
    rng = np.random.default_rng(2)
    result = fit(left_early(rng, cohort(rng, 600)), dropout=True)
    mean, phi = curves(result, [0])[:, 0], by_class(result, "phi")
    chances = by_class(result, "share") * stats.nbinom.pmf(3, mean / (phi - 1), 1 / phi)
    newcomer = pd.DataFrame({"id": [1], "time": [0], "count": [3]})
    assert_allclose(result.posterior(newcomer)[P].iloc[0], chances / chances.sum(), rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"zero_inflation": True}, {"random_slope": True}, {"family": "ordinal", "random_level": True}],
    ids=str,
)
def test_every_model_forecasts_a_held_out_wave(data, options):
    data = data.assign(count=data["count"].clip(upper=8))
    early, truth = data[data["time"] < 4], data.query("time == 4")["count"].to_numpy()
    table = fit(data[data["id"] < 150], 2, starts=1, **options).forecast(early)
    assert ((table["lower"] <= truth) & (truth <= table["upper"])).mean() > 0.93
    last = early.groupby("id")["count"].last().to_numpy()
    assert ((table["mean"] - truth) ** 2).mean() < 0.9 * ((last - truth) ** 2).mean()
    assert "family" not in options or table["upper"].max() == 8


def test_a_class_that_runs_off_blanks_only_the_forecasts_of_its_members():
    truth = inarlc.Population(times=range(4), shares=[1, 1], means=[[20, 20, 20], [0.1, 0.1, 2]])
    data = inarlc.simulate(truth, subjects=200, seed=0)
    result = fit(data, 2, shape=inarlc.polynomial(2), autocorrelation=False, family="poisson")
    with pytest.warns(UserWarning) as caught:
        table, means = result.forecast(times=7), curves(result, [7])[:, 0]
    steady = data.groupby("id")["true_class"].first().to_numpy() == 1
    assert means[0] > 100 * 20 and table["mean"][~steady].isna().all()
    assert_allclose(table["mean"][steady], means[1], rtol=1e-4)
    assert any(f"{(~steady).sum()} of the forecasts" in str(one.message) for one in caught)


def test_each_of_several_counts_informs_the_other():
    data = two_counts(np.random.default_rng(3), 300, shares=[[0.6, 0], [0, 0.4]])
    result = fit(data, 2, count=["first", "second"])
    new = data[data["time"] < 2].assign(second=np.nan)
    table = result.forecast(new, times=[3], classes=True).query("outcome == 'second'")
    second = result.trajectories(times=[3]).query("outcome == 'second'")["mean"].to_numpy()
    assert_allclose(table["mean"], table[["p1", "p2"]] @ second, rtol=1e-4)
    assert table["p1"].std() > 0.1


def test_settling_compares_the_first_waves_with_the_whole_series(data, result):
    table, final = result.settling(), result.posterior()["class"]
    agreement = [
        (result.posterior(data[data["time"] < n])["class"] == final).mean() for n in range(1, 5)
    ]
    wanted = pd.DataFrame({"waves": range(1, 5), "subjects": 400, "agreement": agreement})
    assert_frame_equal(table.drop(columns="enough"), wanted)
    [counts, chances] = result.chart("forecast", id=3).facets
    assert_allclose([layer.y[-1] for layer in chances.layers[:3]], result.posterior()[P].iloc[3])
    assert counts.layers[-1].x.tolist() == [5]


def test_with_elapsed_gaps_alpha_fades_with_the_time_ahead(data):
    result = fit(data.assign(time=2 * data["time"]), 1, gaps="elapsed")
    person = pd.DataFrame({"id": "A", "time": [0, 2], "count": [1, 20]})
    [alpha], [(before, after)] = by_class(result, "alpha"), curves(result, [2, 5])
    mean = after + alpha**1.5 * np.sqrt(after / before) * (20 - before)
    assert result.forecast(person, times=[5])["mean"].item() == pytest.approx(mean, rel=1e-4)


def test_with_own_times_the_next_wave_is_the_next_of_evenly_spaced_ones(data):
    own = data.assign(time=data["time"] + np.random.default_rng(0).uniform(-0.2, 0.2, len(data)))
    result, person = fit(own, 1), pd.DataFrame({"id": "A", "time": [0.1, 1.1], "count": [1, 20]})
    [row] = result.forecast(person).itertuples()
    [alpha], [(before, after)] = by_class(result, "alpha"), curves(result, [1.1, row.time])
    assert row.time == pytest.approx(2, abs=0.01)
    assert row.mean == pytest.approx(after + alpha * np.sqrt(after / before) * (20 - before), 1e-4)


def test_a_new_persons_own_time_starts_at_their_first_count_and_not_at_a_blank(data):
    result = fit(data.assign(time=data["time"] + data["id"] % 7), 2, time_since_first=True)
    person = pd.DataFrame({"id": "A", "time": [30, 31, 32, 33], "count": [None, 4, 9, None]})
    plain = pd.DataFrame({"id": "A", "time": [0, 1], "count": [4, 9]})
    assert_frame_equal(result.forecast(person), result.forecast(plain))
    assert result.forecast(person)["time"].item() == 2
