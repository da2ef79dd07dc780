"""Fits against published values, statsmodels and plain SciPy."""

import numpy as np
import paper
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import softmax

import inarlc

COLUMNS = {"id": "id", "time": "time", "count": "count"}
LINEAR = {**COLUMNS, "shape": inarlc.polynomial(1)}


def test_quasi_em_gives_inarmix_s_table(scenario1):
    fit = paper.fit(scenario1, classes=4, method="quasi-em", **LINEAR)
    inarmix = [  # intercept, time, α, φ, share, from inarmix 0.4 at a tolerance of 1e-5
        [-0.5466, -0.0704, 0.3393, 2.5733, 0.4688],
        [1.5175, -0.8320, 0.4170, 2.9448, 0.2251],
        [-0.4122, 0.9748, 0.2116, 2.9509, 0.0846],
        [1.0254, 0.2057, 0.5507, 3.7726, 0.2216],
    ]
    assert fit.converged
    assert_allclose(fit.estimates()["estimate"], np.ravel(inarmix), atol=0.001)
    assert fit.loglik == pytest.approx(-6087.941, abs=0.001)


@pytest.mark.parametrize(
    ("sample", "known"),
    [
        ("epilepsy", {1: -685.705, 2: -661.026}),
        ("rand", {1: -41875.728, 3: -40826.481, 4: -40737.560}),
        ("scenario1", {4: -6079.350}),
    ],
)
def test_best_known_likelihoods(sample, known, request):
    table = paper.compare(request.getfixturevalue(sample), classes=known, **LINEAR).table()
    assert table["converged"].all()
    assert_allclose(table["loglik"], list(known.values()), atol=0.05)


def test_the_paper_s_analysis_of_the_survey_sample(survey):
    comparison = paper.compare(
        survey,
        classes=[3, 4],
        weights="weight",
        shape=inarlc.bspline(3),
        dummies={"both": [4, 5], "late": inarlc.between(6, None)},
        **COLUMNS,
    )
    table = comparison.table()
    assert_allclose(table["loglik"], [-93389.05, -93280.18], atol=0.05)
    k = np.array([26, 35])
    assert_allclose(table["bic"], -2 * table["loglik"] + k * np.log(9626))
    assert_allclose(table["bic_observations"], -2 * table["loglik"] + k * np.log(50691))


def test_three_classes_of_epilepsy_beat_the_earlier_best_as_scipy_confirms(epilepsy):
    fit = paper.fit(epilepsy, classes=3, **LINEAR)
    assert fit.loglik > -654.903 - 0.05
    confirmed = reference.mixture_loglik(epilepsy, fit.estimates(), reference.linear)
    assert fit.loglik == pytest.approx(confirmed, abs=1e-7)


def test_exposure_elapsed_gaps_and_covariates_agree_with_scipy(epilepsy):
    rng = np.random.default_rng(0)
    data = epilepsy.assign(
        time=epilepsy["time"] + rng.uniform(-0.3, 0.3, len(epilepsy)),
        at_risk=rng.uniform(0.7, 1.3, len(epilepsy)),
    ).sample(frac=0.85, random_state=0)
    fit = paper.fit(
        data, classes=2, exposure="at_risk", gaps="elapsed", covariates=["age", "trt"], **LINEAR
    )
    options = {
        "columns": lambda r: np.column_stack(
            [reference.linear(r), r["age"], r["trt"] != "placebo"]
        ),
        "exposure": "at_risk",
        "spacing": data.sort_values("time").groupby("id")["time"].diff().median(),
    }
    assert fit.converged
    confirmed = reference.mixture_loglik(data, fit.estimates(), **options)
    assert fit.loglik == pytest.approx(confirmed, abs=1e-6)
    logliks, shares = reference.class_logliks(data, fit.estimates(), **options)
    assert_allclose(fit.posterior()[["p1", "p2"]], softmax(logliks + np.log(shares), 1), atol=1e-7)


@pytest.mark.parametrize("method", ["ml", "quasi-em"])
def test_one_poisson_class_is_a_glm_with_clustered_errors(rand, method):
    options = {"family": "poisson", "autocorrelation": False, "exposure": "exposure"}
    fit = paper.fit(rand, classes=1, covariates=["age"], method=method, **options, **LINEAR)
    x = np.column_stack([reference.linear(rand), rand["age"]])
    glm = sm.GLM(rand["count"], x, sm.families.Poisson(), exposure=rand["exposure"].to_numpy()).fit(
        cov_type="cluster", cov_kwds={"groups": rand["id"], "use_correction": False}, tol=1e-12
    )
    assert fit.loglik == pytest.approx(glm.llf, abs=1e-6)
    assert fit.n_parameters == 3
    assert_allclose(fit.estimates()["estimate"], [*glm.params, 0, 1, 1], atol=1e-8)
    assert_allclose(fit.estimates()["se"], [*glm.bse, np.nan, np.nan, np.nan], rtol=1e-6)
    band = glm.get_prediction([[1, 2.5, rand["age"].mean()]], exposure=[1]).summary_frame()
    expected = band[["mean", "mean_ci_lower", "mean_ci_upper"]]
    assert_allclose(fit.trajectories([2.5], at={})[["mean", "lower", "upper"]], expected, rtol=1e-6)


def test_one_class_without_autocorrelation_is_nb1(epilepsy):
    fit = paper.fit(epilepsy, classes=1, autocorrelation=False, **LINEAR)
    model = sm.NegativeBinomial(epilepsy["count"], reference.linear(epilepsy), "nb1")
    nb1 = model.fit(model.fit(disp=0).params, "newton", disp=0)
    found = fit.estimates().set_index("term").loc[["intercept", "time", "phi"]]
    assert fit.loglik == pytest.approx(nb1.llf, abs=1e-7)
    assert_allclose(found["estimate"], nb1.params + np.array([0, 0, 1]), rtol=1e-6)
    scores = model.score_obs(nb1.params.to_numpy()).reshape(59, 4, 3).sum(axis=1)
    bread = np.linalg.inv(model.hessian(nb1.params.to_numpy()))
    assert_allclose(found["se"], np.sqrt(np.diag(bread @ scores.T @ scores @ bread)), rtol=1e-4)


@pytest.mark.parametrize("method", ["ml", "quasi-em"])
def test_the_sandwich_agrees_with_one_built_from_scipy(method):
    """Two classes, weights and a predictor of membership, on the user's own scale."""
    rng = np.random.default_rng(4)
    z, v = rng.normal(size=50), rng.uniform(0.5, 2, 50)
    high = rng.random(50) < 1 / (1 + np.exp(-z))
    counts = reference.draw_series(rng, 50, np.where(high[:, None], [19, 18, 17], 4), 0.5, 4)
    data = reference.long(counts, z=z[:, None], v=v[:, None])
    fit = paper.fit(data, classes=2, weights="v", membership=["z"], method=method, **LINEAR)
    table, odds = fit.estimates().query("term != 'share'"), fit.membership()
    theta = np.r_[table["estimate"], odds["estimate"]]
    x, zs = reference.linear(data[:3]), np.column_stack([np.ones(50), z])

    def class_logliks(own):
        mean = np.exp(x @ own[:2])
        return np.array([reference.subject_loglik(y, mean, [own[2]] * 2, own[3]) for y in counts])

    known = {}

    def class_parts(own):
        if tuple(own) not in known:
            if method == "ml":
                up, down = ([class_logliks(own + s * h) for h in 1e-4 * np.eye(4)] for s in (1, -1))
                functions = (np.array(up) - down).T / 2e-4
            else:
                mean = np.exp(x @ own[:2])
                functions = [reference.estimating_function(y, mean, x, *own[2:]) for y in counts]
            known[tuple(own)] = class_logliks(own), np.array(functions)
        return known[tuple(own)]

    def rows(theta):
        (low, u_low), (high, u_high) = class_parts(theta[:4]), class_parts(theta[4:8])
        logit = zs @ theta[8:]
        w = 1 / (1 + np.exp(low - high - logit))[:, None]
        prior = 1 / (1 + np.exp(-logit))[:, None]
        return v[:, None] * np.hstack([(1 - w) * u_low, w * u_high, (w - prior) * zs])

    assert_allclose(rows(theta).mean(axis=0), 0, atol=1e-6)
    bread = np.linalg.inv(optimize.approx_fprime(theta, lambda t: rows(t).sum(axis=0), 1e-5))
    expected = np.sqrt(np.diag(bread @ rows(theta).T @ rows(theta) @ bread.T))
    assert_allclose(np.r_[table["se"], odds["se"]], expected, rtol=2e-3)


def test_an_estimate_on_the_ceiling_is_the_constrained_maximum():
    rng = np.random.default_rng(0)
    counts = reference.draw_series(rng, 25, np.full(4, 3.0), 0.85, 3)
    counts[:, 2:] += rng.poisson(6, (25, 1))
    fit = paper.fit(
        reference.long(counts), classes=1, shape=inarlc.polynomial(0), dummies={"d": [3, 4]},
        **COLUMNS,
    )  # fmt: skip
    estimate = fit.estimates().set_index("term")
    level, jump, alpha, phi = estimate["estimate"][:4]
    assert alpha == pytest.approx(np.exp(-jump / 2), rel=1e-6)
    assert any("ceiling" in n.message for n in fit.notices if n.code == "alpha_at_bound")
    assert estimate["se"].isna().tolist() == [False, False, True, False, True]

    def logliks(level, jump, phi, part=1 - 1e-7):
        mean, rho = np.exp(level + jump * np.array([0, 0, 1, 1])), part * np.exp(-jump / 2)
        return np.array([reference.subject_loglik(y, mean, [rho] * 3, phi) for y in counts])

    assert logliks(level, jump, phi).sum() == pytest.approx(fit.loglik, abs=1e-7)
    assert logliks(level, jump, phi, 0.99).sum() < fit.loglik

    def scores(at):
        steps = 1e-4 * np.eye(3)
        return np.array([logliks(*at + h) - logliks(*at - h) for h in steps]).T / 2e-4

    at = np.array([level, jump, phi])
    assert_allclose(scores(at).sum(axis=0), 0, atol=1e-4)
    bread = np.linalg.inv(optimize.approx_fprime(at, lambda t: scores(t).sum(axis=0), 1e-5))
    expected = np.sqrt(np.diag(bread @ scores(at).T @ scores(at) @ bread))
    assert_allclose(estimate["se"].dropna(), expected, rtol=2e-3)


def test_a_share_is_as_uncertain_as_a_proportion_even_with_predictors():
    """With classes that cannot be mistaken, the share is the sample proportion."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=200)
    high = rng.random(200) < 1 / (1 + np.exp(-3 * z))
    counts = reference.draw_series(rng, 200, np.where(high[:, None], [90] * 3, 2), 0.3, 2)
    fit = paper.fit(reference.long(counts, z=z[:, None]), classes=2, membership=["z"], **LINEAR)
    share = fit.estimates().iloc[-1]
    assert share["estimate"] == pytest.approx(high.mean())
    assert share["se"] == pytest.approx(high.std() / np.sqrt(200))
