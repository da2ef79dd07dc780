from dataclasses import replace

import numpy as np
import pandas as pd
import paper
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.special import logsumexp

import inarlc
from inarlc._analysis.classes.discrimination import indices
from inarlc._analysis.classes.separation import apparent_separation, fitted_separation
from inarlc._analysis.populations.sample_table import fit_options

PAPER = [  # scenario, α, φ, APC, PDI
    ("I", 0.1, 1.25, 0.976, 0.934),
    ("I", 0.4, 1.25, 0.944, 0.872),
    ("I", 0.1, 3.0, 0.922, 0.812),
    ("I", 0.4, 3.0, 0.892, 0.756),
    ("II", 0.1, 1.25, 0.900, 0.775),
    ("II", 0.4, 1.25, 0.867, 0.712),
    ("II", 0.1, 3.0, 0.828, 0.646),
    ("II", 0.4, 3.0, 0.802, 0.608),
]
TWO = {"times": [1, 2, 3], "shares": [2, 1], "means": [[1, 1], [2, 4]]}


@pytest.mark.parametrize(("name", "alpha", "phi", "apc", "pdi"), PAPER)
def test_the_papers_separation_indices(name, alpha, phi, apc, pdi):
    found = inarlc.separation(inarlc.scenario(name, alpha=alpha, phi=phi), subjects=50_000)
    assert (found.apc, found.pdi) == pytest.approx((apc, pdi), abs=0.015)


@pytest.mark.parametrize(("number", "pdi"), list(enumerate([0.957, 0.842, 0.765, 0.633], 1)))
def test_the_papers_poisson_normal_indices(number, pdi):
    found = inarlc.separation(inarlc.scenario(f"poisson-normal-{number}"), subjects=40_000)
    assert found.pdi == pytest.approx(pdi, abs=0.015)


def test_separation_and_its_error_match_an_exact_answer():
    """With constant Poisson means, the total count ranks the subjects."""
    population = inarlc.Population(times=[1, 2, 3], shares=[9, 1], means=[[1.0], [2.0]])
    exact = stats.skellam.sf(0, 6, 3) + stats.skellam.pmf(0, 6, 3) / 2
    found = [inarlc.separation(population, subjects=2000, seed=seed) for seed in range(15)]
    z = np.array([(one.pdi - exact) / one.pdi_error for one in found])
    assert abs(z.mean()) < 0.6
    assert 0.7 < z.std() < 1.5


def test_quadrature_matches_a_fine_grid_even_for_large_counts():
    truth = inarlc.scenario("poisson-normal-4")._truth
    counts = np.array([[0, 0, 0, 0, 0], [3, 1, 0, 2, 1], [90, 120, 100, 160, 210]])
    found = truth.class_loglik(truth.rows._replace(count=counts.ravel()))
    t, z = np.arange(1, 6) / 6, np.linspace(-8, 8, 401)
    b0, b1 = (axis.reshape(-1, 1) for axis in np.meshgrid(z, z))
    log_prior = (stats.norm.logpdf(b0) + stats.norm.logpdf(b1)).ravel() + 2 * np.log(z[1] - z[0])
    rate = np.exp(-0.7 + 1.75 * t + b0 * np.sqrt(1.25) + b1 * np.sqrt(0.55) * (t - 0.5))
    expected = [logsumexp(stats.poisson.logpmf(y, rate).sum(axis=1) + log_prior) for y in counts]
    assert found[:, 2] == pytest.approx(expected, abs=1e-4)


def test_poisson_normal_counts_have_the_stated_means():
    population = inarlc.scenario("poisson-normal-3")
    cells = inarlc.simulate(population, subjects=40_000).groupby(["true_class", "time"])["count"]
    gap = cells.mean().to_numpy() - population.trajectories()["mean"].to_numpy()
    assert np.abs(gap / cells.sem()).max() < 4


def test_simulated_counts_have_the_stated_moments():
    data = inarlc.simulate(inarlc.scenario("I", alpha=0.4, phi=3.0), subjects=40_000, seed=1)
    assert list(data) == ["id", "time", "count", "true_class"]
    shares = data["true_class"].value_counts(normalize=True).sort_index()
    assert shares.to_numpy() == pytest.approx([0.5, 0.25, 0.15, 0.1], abs=0.01)
    wide = data[data["true_class"] == 2].pivot(index="id", columns="time", values="count")
    means = np.exp(1.5 - 0.7 * np.arange(1, 9) / 4)
    assert wide.mean().to_numpy() == pytest.approx(means, rel=0.05)
    assert wide.var().to_numpy() == pytest.approx(3 * means, rel=0.12)
    assert wide.corr().iloc[0, :3].to_numpy() == pytest.approx([1, 0.4, 0.16], abs=0.04)


def test_a_seed_decides_the_panel():
    a, b, c = (inarlc.simulate(inarlc.Population(**TWO), subjects=50, seed=s) for s in (1, 1, 2))
    assert_frame_equal(a, b)
    assert not a.equals(c)


def test_curves_pass_through_the_given_means_in_calendar_years():
    means = [[1.0, 6.0, 2.0], [3.0, 3.0, 0.5]]
    population = inarlc.Population(times=range(2001, 2006), shares=[30, 10], means=means)
    curves = population.trajectories().pivot(index="class", columns="time", values="mean")
    assert curves[[2001, 2003, 2005]].to_numpy() == pytest.approx(np.array(means))
    assert population.parameters().query("term == 'share'")["value"].tolist() == pytest.approx(
        [0.75, 0.25]
    )


def test_parameters_come_back_as_given():
    table = inarlc.scenario("II", alpha=0.1, phi=1.25).parameters().set_index(["class", "term"])
    expected = {"intercept": 1.4, "time": -1.0, "alpha": 0.1, "phi": 1.25, "share": 0.25}
    assert table["value"][2].to_dict() == pytest.approx(expected)


def test_dropout_is_geometric():
    data = inarlc.simulate(inarlc.Population(**TWO, dropout=0.2), subjects=20_000)
    assert (data.groupby("time").size() / 20_000).tolist() == pytest.approx(
        [1, 0.8, 0.64], abs=0.01
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1, 1, 2]}, "later than"),
        ({"times": 3}, "list of numbers"),
        ({"shares": [1, 0]}, "class 2 must be above zero"),
        ({"shares": [1, 1, 1]}, "a row for each"),
        ({"means": [[1, 2], [3]]}, "all of one length"),
        ({"means": [[1, 2], [0, 3]]}, "above zero"),
        ({"means": [[1] * 4, [2] * 4]}, "at most 3"),
        ({"means": None}, "one of the two"),
        ({"means": None, "coefficients": [[0, 1], [0, 900]]}, "class 2 at time 1"),
        ({"alpha": 0.9}, "Keep alpha below 0.84"),
        ({"alpha": -0.1}, "at least 0"),
        ({"alpha": [0.1]}, "each of the 2"),
        ({"phi": 0.5}, "from 1"),
        ({"phi": np.nan}, "none missing"),
        ({"dropout": 20}, "below 1"),
    ],
)
def test_impossible_populations_are_refused(change, message):
    with pytest.raises(inarlc.ModelError, match=message):
        inarlc.Population(**{**TWO, **change})


def test_other_bad_requests_are_refused():
    one = inarlc.Population(times=[1, 2], shares=[1], means=[[2]])
    for call, message in [
        (lambda: inarlc.scenario("III"), "poisson-normal-1"),
        (lambda: inarlc.scenario("poisson-normal-1", phi=2), "no alpha or phi"),
        (lambda: inarlc.simulate("I", subjects=5), "needs a population"),
        (lambda: inarlc.simulate(one, subjects=10**9), "at most 5,000,000"),
        (lambda: inarlc.separation(one), "One class"),
    ]:
        with pytest.raises(inarlc.ModelError, match=message):
            call()


@pytest.fixture(scope="module")
def rich_fit():
    """Weights, exposure, a predictor, missed waves, and a covariate that is called "time"."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"person": np.repeat(np.arange(600), 4), "age": np.tile([8, 9, 10, 11], 600)}
    )
    girl = rng.random(600) < 0.5
    high = rng.random(600) < np.where(girl, 0.2, 0.7)
    data["sex"] = np.where(girl, "girl", "boy")[data.person]
    data["w"] = np.where(girl, 3.0, 1.0)[data.person]
    data["time"], data["days"] = rng.integers(0, 2, len(data)), rng.choice([1.0, 2.0], len(data))
    rate = np.where(high, 5, 1)[data.person] * np.exp(0.3 * data.time)
    data["y"] = rng.negative_binomial(rate * data.days, 0.5)
    data = data[(data.age != 9) | (data.sex == "boy")]
    options = {"covariates": ["time"], "weights": "w", "exposure": "days", "membership": ["sex"]}
    return paper.fit(
        data,
        id="person",
        time="age",
        count="y",
        classes=2,
        shape=inarlc.polynomial(1),
        starts=3,
        **options,
    )


def test_a_fitted_population_keeps_its_design_and_gives_back_its_estimates(rich_fit):
    population = rich_fit.population()
    data = inarlc.simulate(population, subjects=6000)
    assert list(data) == ["id", "time", "count", "true_class", "w", "days", "sex", "time_"]
    assert set(data.query("sex == 'girl'")["time"]) == {8, 10, 11}
    assert set(data.query("sex == 'boy'")["time"]) == {8, 9, 10, 11}
    truth = population.parameters()["value"]
    assert truth.to_numpy() == pytest.approx(rich_fit.estimates()["estimate"].to_numpy())
    again = paper.fit(data, classes=2, starts=2, **fit_options(population._truth.spec)).estimates()
    assert ((again["estimate"] - truth).abs() / again["se"]).max() < 4


def test_a_study_of_a_fitted_population_aims_at_every_kind_of_parameter(rich_fit):
    study = inarlc.study(rich_fit.population(), subjects=1000, replications=8, starts=1)
    table = study.parameters()
    assert set(table["kind"]) == {"coefficient", "alpha", "phi", "share", "membership", "mean"}
    inside = table[table["kind"] != "alpha"]
    assert (inside["bias"].abs() < 4 * inside["bias_error"]).all()
    assert inside["coverage"].mean() > 0.88
    assert study.table()["pdi"][0] == pytest.approx(study.separation.pdi, abs=0.005)
    bare = {"weights": None, "exposure": None, "covariates": [], "membership": []}
    study = inarlc.study(rich_fit.population(), subjects=200, replications=1, starts=1, **bare)
    assert set(study.parameters()["kind"]) == {"alpha", "phi", "share"}


def test_posterior_probabilities_stand_in_for_the_labels(rich_fit):
    population = inarlc.scenario("II", alpha=0.1, phi=3.0)
    truth = population._truth
    posterior = truth.posterior(truth.sample(30_000, np.random.default_rng(0)))
    assert indices(posterior, posterior) == pytest.approx((0.828, 0.646), abs=0.015)
    simulated = fitted_separation(rich_fit._fitted)
    assert apparent_separation(rich_fit._fitted)[1] == pytest.approx(simulated.pdi, abs=0.005)


@pytest.mark.parametrize(
    ("high", "subjects", "warned"), [(2.0, 200, True), (2.0, 5000, False), (6.0, 200, False)]
)
def test_overlap_warns_unless_the_sample_is_large(high, subjects, warned):
    population = inarlc.Population(times=[1, 2, 3], shares=[1, 1], means=[[1], [high]])
    data = inarlc.simulate(population, subjects=subjects)
    model = {"shape": inarlc.polynomial(0), "family": "poisson", "autocorrelation": False}
    fit = paper.fit(data, id="id", time="time", count="count", classes=2, starts=3, **model)
    assert ("low_separation" in [notice.code for notice in fit.notices]) == warned


def test_classes_that_differ_only_in_an_effect_are_matched():
    rng = np.random.default_rng(0)
    person, time = np.divmod(np.arange(1500), 5)
    x = rng.choice([-1.0, 1.0], 1500)
    count = rng.poisson(np.exp(1 + np.where(person % 2, 0.8, -0.8) * x))
    data = pd.DataFrame({"id": person, "time": time, "count": count, "x": x})
    model = {"shape": inarlc.polynomial(0), "family": "poisson", "autocorrelation": False}
    fit = paper.fit(data, id="id", time="time", count="count", classes=2, covariates="x", **model)
    study = inarlc.study(fit.population(), subjects=60, replications=5, starts=3)
    assert study.runs()["pdi"].min() > 0.98


def test_a_curve_that_explodes_is_not_simulated(rich_fit):
    fitted = rich_fit._fitted
    params = fitted.params.like(fitted.params.table.copy())
    params.beta[1, 1] = 20
    wild = inarlc.Fit(replace(fitted, solution=replace(fitted.solution, params=params)))
    with pytest.raises(inarlc.ModelError, match=r"Class 2 has a mean of .* at time 11"):
        wild.population()


def test_a_wrong_poisson_model_claims_more_separation_than_the_right_one(scenario1):
    options = {"id": "id", "time": "time", "count": "count", "classes": 4, "starts": 4}
    right, wrong = (
        paper.fit(scenario1, shape=inarlc.polynomial(1), **options, **model)
        for model in ({}, {"family": "poisson", "autocorrelation": False})
    )
    assert wrong.bic > right.bic
    assert apparent_separation(wrong._fitted)[1] > apparent_separation(right._fitted)[1] + 0.05


def test_a_class_is_simulated_over_its_own_follow_up():
    """The steep class would have a mean of ten million at the last wave."""
    rng = np.random.default_rng(0)
    who, time = np.divmod(np.arange(2400), 12)
    steep, late = who < 50, who >= 170
    count = rng.poisson(np.where(steep, 10 * np.exp(1.3 * np.minimum(time, 2)), 2.0))
    data = pd.DataFrame({"id": who, "time": time, "count": count})
    data = data[np.where(steep, time < 3, ~late | (time > 5))]
    fit = paper.fit(
        data, id="id", time="time", count="count", classes=2, shape=inarlc.polynomial(1), starts=3
    )
    drawn = inarlc.simulate(fit.population(), subjects=4000)
    assert drawn.groupby("true_class")["time"].max().tolist() == [11, 2]
    assert (drawn.groupby("id")["true_class"].first() == 2).mean() == pytest.approx(0.25, abs=0.02)
    assert inarlc.separation(fit.population(), subjects=1000).pdi > 0.99
    study = inarlc.study(fit.population(), subjects=100, replications=2, starts=2, threads=1)
    assert study.table()["curve_distance"][0] < 3
    means = study.parameters().query("kind == 'mean' and `class` == 2")
    assert means["term"].tolist() == ["mean at 0"]


def test_a_population_with_a_ceiling_and_slopes_has_its_stated_means():
    stated = {"times": [0.0, 1.0, 2.0], "shares": [1.0], "means": [[0.5, 2.0]], "tau": 1.0}
    stated |= {"sigma": 2.0, "rho": 0.5, "cuts": [0.0, 1.0, 3.0]}
    population = inarlc.Population(**stated | {"times": range(3), "alpha": 0})
    assert population.arguments == stated
    by_time = inarlc.simulate(population, subjects=20_000).groupby("time")["count"]
    assert by_time.max().tolist() == [3, 3, 3]
    assert by_time.mean()[[0, 2]].tolist() == pytest.approx([0.5, 2], abs=0.03)
    for wrong, cause in (({"cuts": [1, 2]}, "begin at 0"), ({"means": [[1, 3]]}, "highest count")):
        with pytest.raises(inarlc.ModelError, match=cause):
            inarlc.Population(**stated | wrong)
