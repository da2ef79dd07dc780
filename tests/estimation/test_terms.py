"""Interactions, shared terms and a shape for each class."""

import numpy as np
import paper
import pytest
import reference
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference_fits import COLUMNS, LINEAR, POISSON, terms_of

import inarlc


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


def test_each_class_keeps_its_own_shape():
    rng, time = np.random.default_rng(5), np.arange(1, 7)
    curves = np.full(6, 9.0), np.exp(1.5 * time - 0.25 * time**2 - 1.5)
    data = reference.long(np.vstack([reference.draw_series(rng, 200, m, 0.2, 1.5) for m in curves]))
    fit = paper.fit(data, classes=2, shape=[inarlc.polynomial(d) for d in (0, 2)], **COLUMNS)
    assert terms_of(fit, 1).keys() == {"intercept", "alpha", "phi", "share"}
    assert_allclose(fit.trajectories()["mean"], np.ravel(curves), rtol=0.25)
    assert (fit.n_parameters, fit.trajectories()["lower"].notna().all()) == (9, True)
    assert 0 <= paper.fit(data, classes=2, **COLUMNS).loglik - fit.loglik < 4
