"""Simulation, studies and profiles under the options that widen the paper's model."""

import numpy as np
import pytest
from evidence_data import LINEAR
from numpy.testing import assert_allclose

import inarlc

TWO = {"times": range(5), "shares": [0.6, 0.4], "means": [[2, 1], [2, 9]], "alpha": 0.3, "phi": 2}
CASES = {
    "levels": ({"sigma": [0.6, 0.4]}, {"random_level": True}),
    "zeros": ({"quiet": [0.3, 0.15]}, {"zero_inflation": True}),
    "never": ({"never_class": True, "shares": [0.2, 0.5, 0.3]}, {"never_class": True}),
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
    result = inarlc.fit(data, **LINEAR, classes=population.n_classes, starts=2, **options)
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
