"""The contract that every component of the model keeps, under every option."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import inarlc
from inarlc._data.build import build_panel
from inarlc._design import learn_design
from inarlc._model import inar, subjects
from inarlc._model import mixture as mixtures
from inarlc._model.build import COMPONENTS, components_of, layout_of, sentences
from inarlc._model.counts import family_of
from inarlc._model.kernels.lanes import LANES
from inarlc._model.mixture import Mixture
from inarlc._model.params import Params
from inarlc._spec import Spec

LINE = inarlc.polynomial(1)
MODELS = {
    "paper": {},
    "independent": {"family": "poisson", "autocorrelation": False},
    "soft": {"correlation": "soft", "gaps": "elapsed"},
    "levels": {"random_level": True},
    "zeros": {"zero_inflation": True},
    "zip": {"zero_inflation": LINE, "family": "poisson", "autocorrelation": False},
    "all": {"random_level": True, "zero_inflation": LINE, "correlation": "soft"},
    "slopes": {"random_slope": True},
    "slopes and zeros": {"random_slope": True, "zero_inflation": True, "gaps": "elapsed"},
    "power": {"family": "negbinp"},
    "power levels": {"family": "negbinp", "random_level": True, "gaps": "elapsed"},
    "power slopes and zeros": {"family": "negbinp", "random_slope": True, "zero_inflation": True},
    "ordinal": {"family": "ordinal", "gaps": "elapsed"},
    "ordinal levels": {"family": "ordinal", "random_level": True},
    "ordinal slopes": {"family": "ordinal", "random_slope": True},
    "dropout": {"dropout": True},
    "dropout by count": {"dropout": "previous", "shared": ["dropout"], "random_level": True},
}
VALUES = {
    "alpha": [0.3, 0.45],
    "log_phi": [0.5, 0.2],
    "power": [1.7, 1.7],
    "sigma": [0.6, 0.3],
    "kappa": [0.7, 0.7],
    "tau": [0.5, 0.25],
    "rho": [0.4, 0.4],
    "cuts": [0.9, 0.9],
    "quiet": [-1.0, -0.3],
    "logits": [0.0, 0.4],
}
every_model = pytest.mark.parametrize("name", MODELS)


def table(subjects, rng, times=(0, 1, 2.5, 3)):
    subject, wave = np.divmod(np.arange(subjects * len(times)), len(times))
    return pd.DataFrame(
        {
            "id": subject,
            "time": np.array(times)[wave],
            "count": rng.negative_binomial(1, 0.3, len(wave)),
            "risk": rng.choice([1, 1, 0.5], len(wave)),
            "group": rng.integers(0, 2, subjects)[subject],
        }
    )


def model(name, data, intercepts=(0.3, 1.2), count="count", **more):
    """Parameters for a class at each intercept, with their design and panel."""
    options = MODELS[name] | more | {"classes": len(intercepts), "shape": LINE, "model": "paper"}
    if "ordinal" in name:
        options, data = options | {"exposure": None}, data.assign(count=data["count"].clip(0, 6))
    spec = Spec("id", "time", count, **options)
    panel = build_panel(data, spec)
    design = learn_design(spec, panel)
    layout = layout_of(spec, design)
    params = Params(np.full(layout.shape, 0.15), layout)
    for block in layout.parts:
        if values := (VALUES | {"beta": intercepts}).get(block.kind):
            params[block.name][:, 0] = np.resize(values, len(intercepts))
    return params.like(layout.restricted(params.table)), design, panel


def assert_means(draws, expected):
    """Within four standard errors."""
    errors = (draws.mean(axis=0) - expected) / draws.std(axis=0) * np.sqrt(len(draws))
    assert np.abs(errors).max() < 4


def test_every_component_is_held_to_the_contract():
    data = table(6, np.random.default_rng(0)).iloc[:-1]
    found = [model(name, data) for name in MODELS]
    tried = {type(c) for params, *rest in found for c in components_of(params.layout, *rest)}
    assert tried == set(COMPONENTS)


@pytest.mark.parametrize(
    ("name", "intercepts"),
    [(name, (0.3, 1.2)) for name in MODELS]
    + [(name, tuple(np.linspace(0, 1.5, LANES + 2))) for name in ("paper", "zeros", "levels")],
)
def test_derivatives_agree_with_differences(name, intercepts):
    rng = np.random.default_rng(1)
    data = table(60, rng).sample(frac=0.8, random_state=0)
    params, design, panel = model(name, data, intercepts, exposure="risk", membership=["group"])
    weight = rng.uniform(0.3, 2, panel.n_subjects)
    mixture = Mixture.of(components_of(params.layout, design, panel), weight)

    def at(theta):
        loglik, posterior = mixture.e_step(theta)
        return loglik, mixture.derivatives(theta, posterior)

    sums, free, h = at(params.table)[1], params.layout.free_map, 1e-5
    scores = subjects.class_scores(params, design, panel)
    assert (sums.size @ free**2 > 0).all()
    for direction in free.T:
        move = direction.reshape(params.table.shape)
        (up, above), (down, below) = at(params.table + h * move), at(params.table - h * move)
        assert (up - down) / (2 * h) == pytest.approx(sums.gradient @ direction, rel=1e-6, abs=1e-6)
        change = (below.gradient - above.gradient) / (2 * h)
        assert_allclose(change @ free, direction @ sums.whole_info @ free, rtol=1e-5, atol=1e-5)
        up, down = (
            subjects.class_logliks(params.like(params.table + side * move), design, panel)
            for side in (h, -h)
        )
        expected = (scores * move[:, : scores.shape[2]]).sum(axis=2)
        assert_allclose((up - down) / (2 * h), expected, atol=1e-6)


@every_model
def test_a_class_does_not_depend_on_its_lane(name):
    data = table(20, np.random.default_rng(4)).sample(frac=0.8, random_state=0)
    many = model(name, data, (0.3, 1.2) * 5)
    for function in (subjects.class_logliks, subjects.class_scores):
        two = function(*model(name, data))
        assert_allclose(function(*many), np.concatenate([two] * 5, axis=1), atol=1e-9)


@pytest.mark.parametrize("name", ["paper", "zeros", "all"])
def test_a_batch_may_lack_one_of_two_counts(name, monkeypatch):
    data = table(12, np.random.default_rng(5))
    data["other"] = data["count"][::-1].to_numpy()
    data["other"] = data["other"].where(data["id"] > 5)
    params, design, panel = model(name, data, count=("count", "other"))

    def evaluate():
        mixture = Mixture.of(components_of(params.layout, design, panel))
        loglik, posterior = mixture.e_step(params.table)
        expected = mixture.expected_information(params.table, posterior)
        return loglik, *mixture.derivatives(params.table, posterior), expected

    whole = evaluate()
    monkeypatch.setattr(mixtures, "_BATCH_ROWS", 1)
    for a, b in zip(whole, evaluate(), strict=True):
        assert_allclose(a, b, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["paper", "slopes and zeros", "ordinal slopes"])
def test_subjects_with_no_rows_keep_their_priors(name):
    params, design, panel = model(name, table(12, np.random.default_rng(5)))
    rows = inar.rows_of(panel, design).take(slice(0), np.zeros(3, int))
    assert_allclose(inar.class_loglik(params, rows), np.zeros((2, 2)), atol=1e-8)
    for slope in list(inar.subject_effects(params, design, rows).values())[1:]:
        assert_allclose(slope, 0, atol=1e-8)


@every_model
def test_probabilities_sum_to_one(name):
    """Over every series of two counts, and of one if subjects may leave."""
    series = list(itertools.product(range(7 if "ordinal" in name else 60), repeat=2))
    series += [(a,) for a in range(60)] if "dropout" in MODELS[name] else []
    rows = [(i, time, y) for i, counts in enumerate(series) for time, y in enumerate(counts)]
    params, design, panel = model(
        name, pd.DataFrame(rows, columns=["id", "time", "count"]), (-1, 0)
    )
    mixture = Mixture.of(components_of(params.layout, design, panel))
    assert np.exp(mixture.per_subject(mixture.logliks(params.table))).sum() == pytest.approx(
        1, abs=1e-6
    )


@every_model
def test_draws_agree_with_the_likelihood_and_the_moments(name):
    n, rng = 8000, np.random.default_rng(2)
    data = table(n, rng).assign(risk=lambda d: 1 - 0.4 * (d["time"] == 1))
    params, design, panel = model(name, data, exposure="risk")
    drawn = subjects.redraw(params, design, panel, np.zeros(n, int), rng)
    # Scores have mean zero only if the draws follow the likelihood.
    scores = subjects.class_scores(params, design, drawn)[:, 0]
    scores = scores[:, ~params.layout.fixed[0, : scores.shape[1]]]
    assert_means(scores, 0)

    n, one = 200_000, inar.rows_of(panel, design).take(slice(4), np.array([0, 4]))
    rows = one.take(np.tile(np.arange(4), n), 4 * np.arange(n + 1))
    counts = family_of(params).draw(params, rows, np.zeros(n, int), rng).reshape(n, 4)
    mean, variance = inar.means(params, one)[:, 0], inar.variances(params, one)[:, 0]
    assert_means(counts, mean)
    assert_means((counts - mean) ** 2, variance)
    pairs = np.triu_indices(4, 1)
    products = (counts - mean)[:, pairs[0]] * (counts - mean)[:, pairs[1]]
    assert_means(products, inar.covariances(params, one, *pairs)[:, 0])
    for bins in (np.arange(6), np.array([0, 1, 3, 7])):
        seen = [np.histogram(wave, [*bins, np.inf])[0] / n for wave in counts.T]
        assert_allclose(seen, inar.masses(params, one, 0, bins), atol=0.004)


@every_model
def test_curves_have_their_gradients_and_can_be_inverted(name):
    params, design, _ = model(name, table(20, np.random.default_rng(6)))
    rows = inar.rows_at_times(design, [0, 1, 3])
    means, gradients = inar.means(params, rows), inar.scaled_gradients(params, rows)
    assert_allclose(inar.curves(params, design, [0, 1, 3]).T, means)
    assert_allclose(inar.linear_for(params, rows, means), rows.x @ params.beta.T, atol=1e-7)
    for j, nudge in enumerate(1e-5 * np.eye(params.table.size)):
        up, down = (params.like(params.table.ravel() + side * nudge) for side in (1, -1))
        change = inar.scaled_means(up, rows) - inar.scaled_means(down, rows)
        assert_allclose(gradients[..., j], change / 2e-5, atol=1e-5)


def test_each_model_has_its_own_words():
    specs = [Spec("id", "time", "count", **options) for options in MODELS.values()]
    assert len({" ".join(sentences(spec)) for spec in specs}) == len(specs)


def test_the_layout_fixes_ties_and_leaves_out():
    rng = np.random.default_rng(3)
    shapes = [inarlc.polynomial(degree) for degree in (0, 2, 1)]
    spec = Spec("id", "time", "count", classes=3, shape=shapes, interactions=["group"])
    spec = replace(
        spec, model="paper", numeric=["group"], shared=("group", "alpha"), family="poisson"
    )
    design = learn_design(spec, build_panel(table(30, rng), spec))
    layout = layout_of(spec, design)
    params = Params(layout.restricted(rng.normal(size=layout.shape)), layout)
    local = pd.DataFrame(params.beta @ design.to_local.T, columns=design.terms)
    assert_allclose(local.loc[0, ["time", "time^2", "group:time", "group:time^2"]], 0, atol=1e-12)
    assert_allclose(local.loc[2, ["time^2", "group:time^2"]], 0, atol=1e-12)
    assert_allclose(local["group"], local["group"][0])
    assert local.loc[1, "group:time"] == pytest.approx(local.loc[2, "group:time"])
    assert (np.ptp(params.alpha), params.log_phi.any(), "sigma" in params) == (0, False, False)
    assert layout.n_free == (1 + 3 + 2) + 3 + 1 + 2
    assert_allclose(layout.free_map.T @ layout.free_map, np.eye(layout.n_free + 1), atol=1e-12)
