"""The options beyond the paper, against R's packages and plain SciPy, and what is refused."""

import numpy as np
import paper
import pytest
import reference
from numpy.testing import assert_allclose
from reference_fits import LINE, LINEAR, POISSON, codes, peer, scipy_loglik, terms_of
from scipy.special import expit

import inarlc
from inarlc._estimation import ml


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
    theirs, ours = peer(model), terms_of(fit) | {"loglik": fit.loglik}
    assert_allclose([ours[term] for term in theirs.index], theirs, atol=2e-4)
    assert ("quiet_at_bound" in codes(fit)) == (model == "zinb")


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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "quasi-em", "random_level": True}, "no equations for random_level"),
        ({"shared": ["sigma"]}, "cannot be shared"),
        ({"shape": [LINE] * 3}, "3 shapes for 2 classes"),
        ({"shape": [LINE, inarlc.bspline()]}, "Only polynomials"),
        ({"zero_inflation": "yes"}, "True, False or a shape"),
        ({"zero_inflation": inarlc.polynomial(5)}, "'quiet:time\\^4' is collinear"),
        ({"random_slope": True, "random_level": False}, "need random_level=True"),
        ({"random_slope": True, "correlation": "paper"}, "need correlation='soft'"),
        ({"family": "ordinal", "exposure": "base"}, "cannot pass a ceiling"),
        ({"family": "ordinal", "zero_inflation": True}, "chance of a zero free"),
        ({"family": "ordinal", "method": "quasi-em"}, "no equations for the ordinal family"),
        ({"family": "ordinal", "shared": ["phi"]}, "cannot be shared"),
        ({"family": "poisson", "top_coded": True}, "Only the ordinal family"),
        ({"family": "binomial"}, "family must be"),
        ({"exposure": {"other": "base"}}, "count must be a list"),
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
