"""Simulation, studies and profiles under the options that widen the paper's model."""

import numpy as np
import paper
import pytest
from evidence_data import LINEAR
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from second_step_data import two_counts

import inarlc
from inarlc._analysis.populations.sample_table import fit_options

TWO = {"times": range(5), "shares": [0.6, 0.4], "means": [[2, 1], [2, 9]], "alpha": 0.3, "phi": 2}
CASES = {
    "levels": ({"sigma": [0.6, 0.4]}, {"random_level": True}),
    "zeros": ({"quiet": [0.3, 0.15]}, {"zero_inflation": True}),
    "never": ({"never_class": True, "shares": [0.2, 0.5, 0.3]}, {"never_class": True}),
    "dropout": ({"dropout": [0.05, 0.2]}, {"dropout": True}),
    "soft": ({"correlation": "soft", "alpha": [0.3, 0.85]}, {"correlation": "soft"}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_wider_population_is_recovered_and_profiled(case):
    truth, options = CASES[case]
    population = inarlc.Population(**TWO | truth)
    data = inarlc.simulate(population, subjects=2000, seed=1)
    means = data.groupby(["true_class", "time"])["count"].agg(["mean", "sem"])
    assert (abs(means["mean"] - population.trajectories()["mean"].values) <= 4 * means["sem"]).all()
    assert_allclose(population.trajectories()["mean"].iloc[[-5, -1]], [2, 9])

    data["y"] = data["true_class"] + np.random.default_rng(0).normal(size=2001)[data["id"]]
    result = paper.fit(data, **LINEAR, classes=population.n_classes, starts=2, **options)
    both = population.parameters().merge(result.estimates(), how="outer", validate="1:1")
    assert (abs(both["estimate"] - both["value"]) < 4 * both["se"]).all()
    profile = result.profile("y")
    assert (abs(profile["estimate"] - profile["class"]) < 3.5 * profile["se"]).all()
    assert_allclose(result.population().parameters()["value"], result.estimates()["estimate"])

    study = inarlc.study(population, subjects=500, replications=2, starts=2, threads=1)
    own = study.parameters().query("kind != 'mean'")
    assert own[["class", "term"]].values.tolist() == population.parameters().values[:, :2].tolist()
    assert (own["fits"] == 2).all() and study.table()["coverage"][0] > 0.7
    assert study.table()["pdi"][0] == pytest.approx(study.separation.pdi, abs=0.04)


def test_random_levels_have_the_variance_that_the_model_implies():
    one = {"times": [0, 1], "shares": [1], "means": [[3]], "alpha": 0.4, "phi": 2}
    data = inarlc.simulate(inarlc.Population(**one, sigma=0.5, kappa=1), subjects=200_000)
    lasting, passing = 9 * np.expm1(0.25), 3 * (1 + np.exp(0.25))
    found = np.cov(data["count"].to_numpy().reshape(-1, 2).T)
    assert_allclose(found[0], [lasting + passing, lasting + 0.4 * passing], rtol=0.03)


def test_a_chance_estimated_at_zero_covers_a_truth_of_zero():
    population = inarlc.Population(**TWO | {"means": [[1, 1], [20, 20]], "dropout": [0, 0.2]})
    study = inarlc.study(population, subjects=60, replications=2, starts=1, threads=1)
    row = study.parameters().query("term == 'dropout'").iloc[0]
    assert (row["truth"], row["no_interval"], row["coverage"]) == (pytest.approx(0), 2, 1)


def test_a_model_without_quiet_periods_aims_at_the_class_means():
    population = inarlc.Population(times=range(4), shares=[1], means=[[3, 3]], quiet=0.25)
    for wider, mean in ((False, 3), (True, 4)):
        study = inarlc.study(population, subjects=50, replications=1, zero_inflation=wider)
        assert study.parameters()["truth"][0] == pytest.approx(np.log(mean))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": -1}, "sigma of class 1"),
        ({"quiet": [0, 1]}, "quiet of class 2"),
        ({"kappa": 3}, "kappa"),
        ({"never_class": True, "shares": [1, 1, 1], "phi": [1, 0]}, "phi of class 3"),
        ({"never_class": True, "shares": [1]}, "another beside it"),
        ({"alpha": 0.85}, "soft"),
    ],
)
def test_impossible_populations_are_refused(change, message):
    with pytest.raises(inarlc.ModelError, match=message):
        inarlc.Population(**TWO | change)


@pytest.fixture(scope="module")
def two():
    """Two counts with their own gaps, exposure and shape, and dropout before a planned end."""
    rng = np.random.default_rng(0)
    data = two_counts(rng, 500, shares=[[0.6, 0], [0, 0.4]]).rename(columns={"second": "count"})
    who, high = data["id"], data["true_first"] == 2
    data = data.assign(arm=who % 2, hours=1.0 + who % 3 / 50, until=4 - (who % 4 == 0))
    data["count"] = data["count"].mask((data["time"] == 1) | (who < 10))
    stays = rng.random(500)[who] < np.where(high, 0.8, 0.95) ** data["time"]
    data = data[stays & (data["time"] <= data["until"])]
    options = {
        "count": ["first", "count"],
        "shape": {"first": inarlc.polynomial(1), "count": inarlc.polynomial(2)},
        "exposure": {"count": "hours"},
    }
    others = {"covariates": ["arm"], "shared": ["arm"], "dropout": True, "followed_until": "until"}
    return paper.fit(data, **LINEAR | options, **others, classes=2, starts=2)


def test_a_fit_of_two_counts_with_dropout_is_simulated_as_it_was_seen(two):
    population = two.population()
    assert_frame_equal(population.parameters().iloc[:, :3], two.estimates().iloc[:, :3])
    assert_frame_equal(population.trajectories(), two.trajectories().iloc[:, :4])
    data = inarlc.simulate(population, subjects=3000)
    gaps = data["count"].isna().groupby(data["time"]).mean()
    assert gaps[1] > 0.8 and 0 < gaps[0] < 0.05 and data.eval("time <= until").all()
    again = paper.fit(data, classes=2, starts=2, **fit_options(population._truth.spec)).estimates()
    assert (abs(again["estimate"] - two.estimates()["estimate"]) < 4 * again["se"]).all()

    study = inarlc.study(population, subjects=400, replications=2, starts=2, threads=1)
    own = study.parameters().query("kind != 'mean'")
    both = own.merge(two.estimates(), on=["outcome", "class", "term"], how="outer", validate="1:1")
    assert_allclose(both["truth"], both["estimate"], atol=1e-9)
    assert (own["fits"] == 2).all() and study.table()["coverage"][0] > 0.7


def test_second_steps_and_effects_cover_two_counts(two):
    assert_allclose(np.sqrt(np.diag(two.covariance())), two.estimates()["se"])
    assert two.rate_ratios()["outcome"].tolist() == ["first"] * 2 + ["count"] * 2
    assert two.effect_tests()["df"].tolist() == [1, 1]
    assert set(two.acf()["outcome"]) == set(two.frequencies()["outcome"]) == {"first", "count"}
    assert len(two.trajectories(at="sample")) == 18
    assert two.leavers()["variable"].tolist() == ["class", "class", "first", "count"]
    profile = two.profile("true_first", numeric=["true_first"])
    assert (abs(profile["estimate"] - [1, 2]) < 3 * profile["se"]).all()
    due = two._fitted.panel.frame.groupby("id").last().query("until == 4")
    end = two.attrition().query("time == 4")[1:]
    truth = (due["time"] < 4).groupby(due["true_first"]).mean().to_numpy()
    assert (abs(end["left"] - truth) < 3 * end["se"]).all() and (end["se"] < 0.05).all()
    alone = two.rename(["Low", "High"]).refit(count="first", shape=None, exposure=None)
    assert alone.names == ("Low", "High") and alone.converged
    with pytest.raises(inarlc.ModelError, match="same counts"):
        inarlc.joint(two, alone.refit(dropout=False))


def test_the_dropout_fit_stands_beside_the_plain_one(two):
    table = two.dropout_sensitivity(dropout="previous")
    shares = table[table["term"] == "share"].set_index("model")["estimate"]
    for model, dropout in (("plain", False), ("dropout", "previous")):
        wanted = two.refit(dropout=dropout).estimates().query("term == 'share'")["estimate"]
        assert_allclose(shares[model], wanted)
    assert set(table.query("model == 'plain'")["term"]) == {"share", "mean"}
    assert set(table["term"]) == {"share", "mean", "dropout", "dropout:previous"}


def test_a_count_that_also_predicts_the_class_is_not_overwritten_by_its_first_value():
    data = inarlc.simulate(inarlc.scenario("II"), subjects=80).rename(columns={"count": "a"})
    options = {"id": "id", "time": "time", "count": ["a", "b"], "membership": ["a"], "starts": 1}
    fit = paper.fit(data.assign(b=data["a"].to_numpy()[::-1]), classes=2, **options)
    drawn = inarlc.simulate(fit.population(), subjects=50).groupby("id")
    assert drawn["a"].nunique().max() > 1 and drawn["a_"].nunique().max() == 1
