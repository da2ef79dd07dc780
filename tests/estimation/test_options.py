"""The options beyond the paper, against R's packages, statsmodels, plain SciPy and known truths."""

import numpy as np
import pandas as pd
import paper
import pytest
import reference
import statsmodels.api as sm
from folders import TESTS
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logsumexp

import inarlc
from inarlc._estimation import ml
from inarlc._estimation.notices import remedies
from inarlc._model import inar
from inarlc._model.params import Params

COLUMNS = {"id": "id", "time": "time", "count": "count"}
LINE = inarlc.polynomial(1)
LINEAR = {**COLUMNS, "shape": LINE}
POISSON = {"family": "poisson", "autocorrelation": False}
PEERS = pd.read_csv(TESTS / "answers" / "peers.csv")  # made by peers.R beside it


def terms_of(fit, number=1):
    table = fit.estimates()
    return table[table["class"] == number].set_index("term")["estimate"].to_dict()


def codes(fit):
    return {notice.code for notice in fit.notices}


def scipy_loglik(fit, data, **options):
    classes = [terms_of(fit, number + 1) for number in range(fit.n_classes)]
    return sum(
        logsumexp(
            [reference.wider_loglik(rows, t, **options) + np.log(t["share"]) for t in classes]
        )
        for _, rows in data.groupby("id")
    )


@pytest.mark.parametrize(
    ("model", "sample", "options"),
    [
        ("levels", "epilepsy", POISSON | {"random_level": True}),
        ("zip", "rand", POISSON | {"zero_inflation": True}),
        ("zip over time", "rand", POISSON | {"zero_inflation": LINE}),
        ("zinb", "rand", {"autocorrelation": False, "zero_inflation": True}),
    ],
)
def test_one_class_agrees_with_lme4_pscl_and_glmmtmb(model, sample, options, request):
    fit = paper.fit(request.getfixturevalue(sample), classes=1, **LINEAR, **options)
    theirs, ours = PEERS[PEERS["model"] == model], terms_of(fit) | {"loglik": fit.loglik}
    assert_allclose([ours[term] for term in theirs["term"]], theirs["value"], atol=2e-4)
    assert ("quiet_at_bound" in codes(fit)) == (model == "zinb")


@pytest.mark.parametrize(
    ("sample", "loglik", "values"),
    [
        ("epilepsy", -655.696, [2.179, -0.0452, 0.071, 2.109, 0.923, 1.123]),
        ("rand", -40906.659, [1.0906, -0.0079, 0.256, 2.525, 0.920, 0.694]),
    ],
)
def test_known_answers_with_random_levels(sample, loglik, values, request):
    fit = paper.fit(request.getfixturevalue(sample), classes=1, random_level=True, **LINEAR)
    assert fit.loglik == pytest.approx(loglik, abs=0.002)
    assert_allclose(fit.estimates()["estimate"][:6], values, atol=0.001)
    assert fit.estimates()["term"].tolist()[2:] == ["alpha", "phi", "sigma", "kappa", "share"]
    assert fit.posterior()["level"].mean() == pytest.approx(1, abs=0.06)


def test_two_classes_with_levels_on_rand(rand):
    fit = paper.fit(rand, classes=2, random_level=True, starts=4, **LINEAR)
    assert (fit.loglik, fit.bic) == pytest.approx((-40737.625, 81579.5), abs=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"classes": 1, "random_level": True, "zero_inflation": True, "correlation": "soft"},
        {"classes": 2, "zero_inflation": True},
        {"classes": 3, "never_class": True, "correlation": "soft", "shared": ["phi"]},
    ],
)
def test_the_likelihood_is_plain_scipy_s(epilepsy, options):
    data = epilepsy[(epilepsy["id"] > 45) | (epilepsy["id"] == 15)]
    fit = paper.fit(data, starts=2, **LINEAR, **options)
    assert fit.loglik == pytest.approx(
        scipy_loglik(fit, data, soft="correlation" in options), abs=1e-3
    )


def test_sharply_known_levels():
    """Counts in the thousands give each level a posterior a hundredth as wide as the prior."""
    rng = np.random.default_rng(0)
    level = np.exp(0.8 * rng.normal(size=(25, 1)))
    data = reference.long(rng.poisson(level * [3000, 3300, 3600]))
    fit = paper.fit(data, classes=1, random_level=True, **LINEAR, **POISSON)
    assert fit.converged
    assert fit.loglik == pytest.approx(scipy_loglik(fit, data), abs=1e-3)
    assert terms_of(fit)["sigma"] == pytest.approx(np.log(level).std(), abs=0.01)
    assert np.corrcoef(fit.posterior()["level"], level[:, 0])[0, 1] > 0.999


def test_a_sharp_level_is_found_beside_a_broad_false_one():
    """With κ above 1, any count is fairly likely at a huge level, whose spread is huger still."""
    rng = np.random.default_rng(0)
    level = np.exp(rng.normal(size=(100, 1)) - 0.5)
    counts = rng.poisson(rng.gamma(1000 * level**-0.5, level**1.5, (100, 4)))
    options = {"shape": inarlc.polynomial(0), "autocorrelation": False, "random_level": True}
    fit = paper.fit(reference.long(counts), classes=1, **options, **COLUMNS)
    found, u = terms_of(fit), np.linspace(-6, 6, 4001)
    z = np.exp(found["sigma"] * (u - found["sigma"] / 2))
    mean, gamma = z * np.exp(found["intercept"]), (found["phi"] - 1) * z ** found["kappa"]
    given = stats.nbinom.logpmf(counts[..., None], mean / gamma, 1 / (1 + gamma)).sum(axis=1)
    expected = logsumexp(given + stats.norm.logpdf(u), b=u[1] - u[0], axis=1).sum()
    assert fit.loglik == pytest.approx(expected, abs=0.01)
    assert found["kappa"] == pytest.approx(1.5, abs=0.3)
    assert not fit.notices


def test_overdispersion_that_only_high_levels_show_is_found():
    truth = inarlc.Population(
        times=range(4), shares=[1], means=[[1500]], alpha=0, phi=1.02, sigma=1.6, kappa=1.4
    )
    data = inarlc.simulate(truth, subjects=60, seed=11)
    options = {"shape": inarlc.polynomial(0), "autocorrelation": False, "random_level": True}
    poisson, negbin = (
        paper.fit(data, classes=1, family=family, **options, **COLUMNS)
        for family in ("poisson", "negbin")
    )
    assert negbin.loglik > poisson.loglik + 0.3


def test_a_zero_that_may_not_be_quiet_keeps_its_tiny_chance():
    """At a mean of 350, a 3 is far likelier after an active zero than after a quiet period."""
    rng = np.random.default_rng(0)
    counts = reference.draw_series(rng, 30, np.full(4, 350.0), 0.6, 1.0001)
    counts[0] = [0, 3, 0, 2]
    data = reference.long(counts)
    layout = paper.fit(data, classes=1, zero_inflation=True, **LINEAR)._fitted.params.layout
    params = Params(np.array([[np.log(350), 0, 0.6, 0, -2, 0]]), layout)
    rows = inar.Rows(np.array([0, 4]), counts[0], np.eye(2)[[0] * 4], np.ones(4), np.ones(4))
    expected = reference.quiet_loglik(counts[0], np.full(4, 350), np.full(3, 0.6), 1, expit(-2))
    assert inar.class_loglik(params, rows).item() == pytest.approx(expected, abs=1e-6)


def test_levels_that_do_not_vary_cost_one_parameter():
    counts = reference.draw_series(np.random.default_rng(1), 300, [2, 2.5, 3, 3.5], 0.4, 2.0)
    counts = counts[np.argsort(counts.sum(axis=1))[30:-30]]  # Less spread than the model has.
    plain, levels = (
        paper.fit(reference.long(counts), classes=1, random_level=on, **LINEAR)
        for on in (False, True)
    )
    assert levels.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert levels.n_parameters == plain.n_parameters + 1
    assert "sigma_at_bound" in codes(levels)
    assert_allclose(levels.estimates()["se"][:4], plain.estimates()["se"][:4], rtol=1e-3)
    assert levels.estimates()["se"][4:].isna().all()


def test_a_class_with_no_events_has_only_a_share():
    rng = np.random.default_rng(2)
    counts = reference.draw_series(rng, 1500, [1, 1, 1, 1], 0.3, 2.0) * (
        rng.random((1500, 1)) > 0.3
    )
    comparison = paper.compare(reference.long(counts), classes=[1, 2], never_class=True, **LINEAR)
    fit = comparison[2]
    assert (list(comparison), fit.n_parameters) == ([2], 5)
    assert terms_of(fit) == {"share": pytest.approx(0.3, abs=0.04)}
    assert (fit.trajectories().groupby("class")["mean"].max() == 0).tolist() == [True, False]
    assert fit.posterior()["p1"][counts.any(axis=1)].max() < 1e-50
    assert not codes(fit) & {"zero_mean", "alpha_at_bound", "phi_at_bound"}


@pytest.mark.parametrize(
    ("rates", "alpha", "shared"), [((2, 3), 0.4, 0.966479), ((5, 50), 0.6, 4.775845)]
)
def test_tabled_soft_shared_means(rates, alpha, shared, epilepsy):
    layout = paper.fit(epilepsy, classes=1, correlation="soft", **LINEAR)._fitted.params.layout
    params = Params(np.array([[*np.log(rates), alpha, 0, 0]]), layout)
    rows = inar.Rows(np.array([0, 2]), np.zeros(2), np.eye(2), np.ones(2), np.ones(2))
    rho = inar.step_correlations(params, rows)[1, 0]
    assert rho * np.sqrt(np.prod(rates)) == pytest.approx(shared, abs=1e-6)


def stepped(seed, subjects, alpha, step):
    """α 0.6, say, on the flat, and as much as the soft rule allows across one step up."""
    rng, mean = np.random.default_rng(seed), np.repeat([2.0, 2.0 * step], 3)
    rho = reference.soft_correlations(alpha, mean, np.ones(6))
    return reference.long(reference.draw_series(rng, subjects, mean, rho, 2.0))


STEP = {**COLUMNS, "shape": inarlc.polynomial(0), "dummies": {"late": [4, 5, 6]}, "classes": 1}


@pytest.mark.parametrize("seed", range(10))
def test_a_ceiling_that_holds_alpha_down_is_named_and_cured(seed):
    data = stepped(seed, (100, 1000)[seed % 2], 0.6, 4)
    fit = paper.fit(data, **STEP)
    assert [n.serious for n in fit.notices if n.code == "alpha_at_bound"] == [True]
    (cure,) = remedies(fit._fitted)
    freed = paper.fit(data, **STEP, **{cure.option: cure.value})
    alpha = freed.estimates().set_index("term").loc["alpha"]
    assert abs(alpha["estimate"] - 0.6) < 3 * alpha["se"]
    assert "alpha_at_bound" not in codes(freed)


def test_a_ceiling_s_notice_names_its_count():
    data = stepped(1, 1000, 0.6, 4).assign(flat=stepped(2, 1000, 0.3, 1)["count"])
    fit = paper.fit(data, **STEP | {"count": ["flat", "count"]})
    (message,) = (n.message for n in fit.notices if n.code == "alpha_at_bound")
    assert message.startswith("For count: α is held down")


def test_a_ceiling_that_alpha_has_no_use_for_is_not_named():
    mean = np.repeat([2.0, 8.0], 3)
    for seed in range(10):
        counts = reference.draw_series(np.random.default_rng(seed), 300, mean, 0.35, 2.0)
        assert "alpha_at_bound" not in codes(paper.fit(reference.long(counts), **STEP))


def test_interactions_are_a_glm_s_products(epilepsy):
    data = epilepsy.assign(time=epilepsy["time"] + 1990)
    fit = paper.fit(data, classes=1, interactions=["trt", "age"], **LINEAR, **POISSON)
    arm, time, age = data["trt"] == "progabide", data["time"], data["age"]
    x = sm.add_constant(np.column_stack([time, arm, age, arm * time, age * time]).astype(float))
    glm = sm.GLM(data["count"].to_numpy(), x, sm.families.Poisson()).fit(
        cov_type="cluster", cov_kwds={"groups": data["id"].to_numpy(), "use_correction": False}
    )
    table = fit.estimates()[:6]
    assert table["term"].tolist()[2:] == ["trt=progabide", "age", "trt=progabide:time", "age:time"]
    assert_allclose(table["estimate"], glm.params, rtol=1e-5)
    assert_allclose(table["se"], glm.bse, rtol=1e-3)
    curve = fit.trajectories([1992], at={"trt": "progabide", "age": 30})["mean"]
    assert_allclose(curve, glm.predict([[1, 1992, 1, 30, 1992, 30 * 1992]]), rtol=1e-6)


def test_shared_terms_reach_the_constrained_maximum(epilepsy):
    fit = paper.fit(epilepsy, classes=2, shared=["alpha", "phi", "time"], **LINEAR)
    table = fit.estimates().pivot(index="term", columns="class", values=["estimate", "se"])
    assert_allclose(*(table.xs(c, axis=1, level=1).loc[["alpha", "phi", "time"]] for c in (1, 2)))
    assert fit.n_parameters == 6

    def loglik(term, nudge):
        moved = fit.estimates()
        moved.loc[moved["term"] == term, "estimate"] += nudge
        return reference.mixture_loglik(epilepsy, moved, reference.linear)

    assert loglik("alpha", 0) == pytest.approx(fit.loglik)
    assert max(loglik(t, h) for t in ("alpha", "phi", "time") for h in (-2e-3, 2e-3)) < fit.loglik


def test_a_shared_alpha_stays_under_the_lowest_ceiling():
    rng = np.random.default_rng(4)
    flat = reference.draw_series(rng, 150, np.full(4, 40.0), 0.8, 2.0)
    rising = np.cumsum(rng.poisson([0.05, 0.1, 0.3, 0.9], (100, 4)), axis=1)
    fit = paper.fit(reference.long(np.r_[flat, rising]), classes=2, shared=["alpha"], **LINEAR)
    low, high = terms_of(fit, 1), terms_of(fit, 2)
    assert fit.converged
    assert low["alpha"] == high["alpha"] == pytest.approx(np.exp(-low["time"] / 2), rel=1e-5)
    assert "alpha_at_bound" in codes(fit)
    assert fit.estimates().query("term == 'time'")["se"].notna().all()


def test_each_class_keeps_its_own_shape():
    rng, time = np.random.default_rng(5), np.arange(1, 7)
    curves = np.full(6, 9.0), np.exp(1.5 * time - 0.25 * time**2 - 1.5)
    data = reference.long(np.vstack([reference.draw_series(rng, 200, m, 0.2, 1.5) for m in curves]))
    fit = paper.fit(data, classes=2, shape=[inarlc.polynomial(d) for d in (0, 2)], **COLUMNS)
    assert terms_of(fit, 1).keys() == {"intercept", "alpha", "phi", "share"}
    assert_allclose(fit.trajectories()["mean"], np.ravel(curves), rtol=0.25)
    assert (fit.n_parameters, fit.trajectories()["lower"].notna().all()) == (9, True)
    assert 0 <= paper.fit(data, classes=2, **COLUMNS).loglik - fit.loglik < 4


def leaving(seed=6, n=800):
    rng = np.random.default_rng(seed)
    counts = reference.draw_series(rng, n, np.full(5, 3.0), 0.3, 2.0)
    gone = np.cumsum(rng.random(counts.shape) < expit(-2.5 + 0.6 * np.log1p(counts)), axis=1)
    due = np.where(np.arange(n) % 3, 5, 3)[:, None]
    data = reference.long(counts, due=due, gone=np.c_[np.zeros(n), gone[:, :-1]])
    return data.query("gone == 0 and time <= due and not (time == 2 and id % 7 == 0)")


def test_dropout_in_one_class_is_a_logistic_regression():
    data = leaving()
    records = []
    for _, rows in data.groupby("id"):
        seen = dict(zip(rows["time"], rows["count"], strict=True))
        for wave in range(2, min(max(seen) + 1, rows["due"].iloc[0]) + 1):
            records.append((wave > max(seen), np.log1p(seen[max(t for t in seen if t < wave)])))
    left, previous = np.array(records).T
    logit = sm.Logit(left, sm.add_constant(previous)).fit(disp=0)
    plain = paper.fit(data, classes=1, **LINEAR)
    fit = paper.fit(data, classes=1, dropout="previous", followed_until="due", **LINEAR)
    assert fit.loglik == pytest.approx(plain.loglik + logit.llf)
    assert terms_of(fit)["dropout"] == pytest.approx(expit(logit.params[0]))
    assert terms_of(fit)["dropout:previous"] == pytest.approx(logit.params[1])
    assert fit._fitted.solution.fingerprint != plain._fitted.solution.fingerprint


def test_a_class_with_no_events_has_no_slope_on_its_last_count():
    data = leaving()
    data.loc[data["id"] % 4 == 0, "count"] = 0
    options = {"classes": 2, "never_class": True, "starts": 2, "followed_until": "due", **LINEAR}
    level, sloped = (paper.fit(data, dropout=kind, **options) for kind in (True, "previous"))
    assert sloped.n_parameters == level.n_parameters + 1
    assert sloped.estimates().query("term == 'dropout:previous'")["class"].tolist() == [2]
    assert "dropout_at_bound" not in codes(sloped)


def test_dropout_needs_shared_waves(epilepsy):
    own = epilepsy.assign(time=epilepsy["time"] + epilepsy["id"] % 20 / 100)
    with pytest.raises(inarlc.ModelError, match="waves that the subjects share"):
        paper.fit(own, classes=1, dropout=True, **LINEAR)


def two_counts(n=120):
    rng = np.random.default_rng(7)
    a, b = (
        np.vstack([reference.draw_series(rng, n // 2, np.full(4, m), 0.3, 2.0) for m in means])
        for means in ((1.0, 5.0), (6.0, 2.0))
    )
    data = reference.long(a, other=b, days=rng.choice([1.0, 2.0], a.shape))
    data["count"] = data["count"].mask((data["id"] < 6) | (rng.random(len(data)) < 0.1))
    return data.assign(other=data["other"].mask((data["id"] > n - 4) | (data["time"] == 1)))


def test_several_counts_share_classes_and_keep_their_own_missing_values():
    data = two_counts()
    fit = paper.fit(data, classes=2, **LINEAR | {"count": ["count", "other"]})
    table = fit.estimates()
    values = table.dropna(subset="outcome").set_index(["outcome", "class", "term"])["estimate"]
    values, shares = values.sort_index(), table.query("term == 'share'")["estimate"].to_numpy()
    joint = [
        [
            sum(reference.wider_loglik(rows, values[y, c], column=y) for y in ("count", "other"))
            for c in (1, 2)
        ]
        for _, rows in data.groupby("id")
    ]
    assert fit.loglik == pytest.approx(logsumexp(joint + np.log(shares), axis=1).sum())
    assert (fit.n_subjects, fit.n_parameters) == (120, 17)
    means = fit.trajectories().groupby(["outcome", "class"])["mean"].mean()
    assert_allclose(means, [1, 5, 6, 2], rtol=0.3)


def test_one_class_of_several_counts_is_their_separate_fits():
    data, shapes = two_counts(), {"count": inarlc.polynomial(2), "other": inarlc.polynomial(0)}
    common = {"id": "id", "time": "time", "classes": 1, "random_level": True}
    both = paper.fit(data, count=list(shapes), shape=shapes, exposure={"other": "days"}, **common)
    apart = [
        paper.fit(data, count="count", shape=shapes["count"], **common),
        paper.fit(data, count="other", shape=shapes["other"], exposure="days", **common),
    ]
    assert both.loglik == pytest.approx(sum(fit.loglik for fit in apart), abs=1e-3)
    assert both.n_parameters == sum(fit.n_parameters for fit in apart)
    bands = pd.concat(fit.trajectories() for fit in apart)
    assert_allclose(both.trajectories()[["mean", "upper"]], bands[["mean", "upper"]], rtol=1e-3)
    assert list(both.posterior())[-2:] == ["level_count", "level_other"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "quasi-em", "random_level": True}, "no equations for random_level"),
        ({"shared": ["sigma"]}, "cannot be shared"),
        ({"shape": [LINE] * 3}, "3 shapes for 2 classes"),
        ({"shape": [LINE, inarlc.bspline()]}, "Only polynomials"),
        ({"zero_inflation": "yes"}, "True, False or a shape"),
        ({"zero_inflation": inarlc.polynomial(5)}, "'quiet:time\\^4' is collinear"),
        ({"exposure": {"count": "base"}}, "count must be a list"),
    ],
)
def test_impossible_options_are_refused(epilepsy, options, message):
    with pytest.raises(inarlc.ModelError, match=message):
        paper.fit(epilepsy, classes=2, **LINEAR | options)


def test_a_fault_in_the_code_is_not_taken_for_a_failed_start(epilepsy, monkeypatch):
    monkeypatch.setattr(ml, "newton_step", lambda: None)
    with pytest.raises(TypeError):
        paper.fit(epilepsy, classes=2, **LINEAR)


@pytest.mark.parametrize(
    "counts", [[[1, 3], [2, 5], [0, 2]], [[2, 5, 1, 7]] * 30, [[3, 1], [3, 9]] * 20]
)
def test_subjects_who_do_not_differ_give_no_false_precision(counts):
    fit = paper.fit(reference.long(np.array(counts)), classes=1, **LINEAR, **POISSON)
    curve = fit.trajectories()
    assert not (fit.estimates()["se"] < 1e-6).any()
    assert not (curve["upper"] - curve["lower"] < 1e-6).any()
    assert [n.serious for n in fit.notices if n.code == "few_subjects"] == [True]


def test_racing_on_rounded_rows_reaches_the_same_maximum(rand, monkeypatch):
    rng = np.random.default_rng(8)
    data = rand[:8000].assign(x=rng.normal(size=8000))
    data["count"] = rng.binomial(data["count"], expit(1 + 0.5 * data["x"]))
    options = LINEAR | {"classes": 3, "starts": 4, "covariates": ["x"]}
    quick = paper.fit(data, **options)
    monkeypatch.setattr("inarlc._estimation.coarse._FEWEST_CELLS", 10**9)
    exact = paper.fit(data, **options)
    assert quick.starts()["iterations"].tolist() != exact.starts()["iterations"].tolist()
    assert_allclose(quick.estimates()["estimate"], exact.estimates()["estimate"], atol=1e-5)
