"""The ordinal family, against known answers, statsmodels, lme4 and plain SciPy."""

import numpy as np
import pandas as pd
import paper
import pytest
import reference
from folders import TESTS
from numpy.testing import assert_allclose
from reference_fits import COLUMNS, LINEAR, codes, peer, scipy_loglik, terms_of
from statsmodels.miscmodels.ordinal_model import OrderedModel

import inarlc
from inarlc._estimation.estimate import estimate
from inarlc._model.build import sentences
from inarlc._model.subjects import class_logliks

ORDINAL = {"family": "ordinal", "starts": 2}


@pytest.fixture(scope="module")
def capped(epilepsy):
    return epilepsy.assign(count=epilepsy["count"].clip(upper=8))


@pytest.mark.parametrize(
    ("options", "loglik", "parameters"),
    [
        ({"classes": 1}, -9148.523, 31),
        ({"classes": 1, "random_level": True}, -9100.358, 32),
        ({"classes": 2, "random_level": True}, -8878.113, 38),
        ({"classes": 1, "random_slope": True, "starts": 1}, -8915.357, 34),
    ],
)
def test_known_answers_for_days_out_of_28(options, loglik, parameters):
    data = pd.read_csv(TESTS.parent / "sample_data" / "days_of_28.csv")
    fit = paper.fit(data, **ORDINAL | options, **COLUMNS)
    assert (fit.loglik, fit.n_parameters) == pytest.approx((loglik, parameters), abs=0.01)


def test_independent_counts_are_statsmodels_ordered_logit(capped):
    fit = paper.fit(
        capped, classes=1, autocorrelation=False, covariates=["age"], **ORDINAL, **LINEAR
    )
    model = OrderedModel(capped["count"], capped[["time", "age"]], distr="logit")
    theirs = model.fit(method="newton", disp=0)
    cuts, ours = model.transform_threshold_params(theirs.params.to_numpy())[1:-1], terms_of(fit)
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose([ours["time"], ours["age"]], theirs.params[:2], atol=1e-5)
    own_cuts = [0, *(value for term, value in ours.items() if term.startswith("cut"))]
    assert_allclose(np.subtract(own_cuts, ours["intercept"]), cuts, atol=1e-4)
    chances = model.predict(theirs.params.to_numpy(), np.array([[2, 30]]))
    assert_allclose(
        fit.trajectories([2], at={"age": 30})["mean"], chances @ np.arange(9), atol=1e-4
    )


def test_yes_or_no_with_a_level_is_glmer(epilepsy):
    data, theirs = epilepsy.assign(count=(epilepsy["count"] > 4) * 1), peer("binary")
    fit = paper.fit(data, classes=1, autocorrelation=False, random_level=True, **ORDINAL, **LINEAR)
    ours = terms_of(fit) | {"loglik": fit.loglik}
    assert_allclose([ours[term] for term in theirs.index], theirs, atol=1e-3)


@pytest.mark.parametrize("effects", [{}, {"random_slope": True}])
def test_the_likelihood_is_plain_scipy_s(effects):
    process = {"alpha": 0.6, "sigma": 1.0, "tau": 1.2, "rho": 0.3, "cuts": [0, 0.7, 2, 2.5]}
    truth = inarlc.Population(times=[0, 1, 2, 3, 5], shares=[1], means=[[1, 3]], **process)
    data = (
        inarlc.simulate(truth, subjects=80, seed=0).sample(frac=0.85, random_state=0).sort_index()
    )
    data["count"] **= 2  # The counts need not be neighbours.
    fit = paper.fit(data, classes=1, gaps="elapsed", **effects, **ORDINAL, **LINEAR)
    about = {"span": (0, 5), "counts": [0, 1, 4, 9, 16], "spacing": 1}
    expected = scipy_loglik(fit, data, reference.ordinal_loglik, **about)
    assert fit.loglik == pytest.approx(expected, abs=1e-3)


def test_curves_and_their_bands_stay_between_the_ends():
    truth = inarlc.Population(
        times=range(6), shares=[1], coefficients=[[-3, 2]], cuts=[0, 1, 2], sigma=1, alpha=0.3
    )
    data = inarlc.simulate(truth, subjects=40, seed=0)
    data["count"] += 2
    curve = paper.fit(data, classes=1, random_level=True, **ORDINAL, **LINEAR).trajectories()
    assert 2 < curve["lower"].min() < 2.2
    assert 4.95 < curve["upper"].max() < 5
    assert_allclose(curve["mean"], data.groupby("time")["count"].mean(), atol=0.25)


@pytest.mark.parametrize("missing", [[0], [3], [8], [0, 1, 7, 8]])
def test_a_count_that_a_resample_lacks_stays_possible(capped, missing):
    whole = paper.fit(capped, classes=1, **ORDINAL, **LINEAR)._fitted
    lacks = np.add.reduceat(np.isin(whole.panel.count, missing), whole.panel.offsets[:-1]) == 0
    part, start = whole.panel.take(lacks), [whole.params]
    refit = estimate(whole.spec, part, design=whole.design, initial=start, search=False)
    alone = paper.fit(capped[capped["id"].isin(part.ids)], classes=1, **ORDINAL, **LINEAR)
    assert refit.solution.converged
    assert refit.solution.loglik == pytest.approx(alone.loglik, abs=1.5)
    assert class_logliks(refit.params, whole.design, whole.panel).min() > -40


def test_a_new_subject_s_unseen_count_is_taken_as_the_nearest(capped):
    fit = paper.fit(capped.replace({"count": {4: 3, 5: 3}}), classes=2, **ORDINAL, **LINEAR)
    new = reference.long(np.array([[4, 5, 8], [3, 6, 8]]))
    assert_allclose(*fit.posterior(new)[["p1", "p2"]].to_numpy())


def test_each_count_has_its_own_family(capped, epilepsy):
    data = capped.assign(other=epilepsy["count"].to_numpy()[::-1])
    common = {"id": "id", "time": "time", "classes": 1, "random_level": True, "starts": 1}
    counts = {"count": ["count", "other"], "family": {"count": "ordinal"}, "zero_inflation": True}
    both = paper.fit(data, **counts, exposure={"other": "age"}, shared=["phi"], **common)
    apart = [
        paper.fit(data, count="count", family="ordinal", **common),
        paper.fit(data, count="other", exposure="age", zero_inflation=True, **common),
    ]
    assert both.loglik == pytest.approx(sum(fit.loglik for fit in apart), abs=1e-3)
    bands = pd.concat(fit.trajectories() for fit in apart)
    assert_allclose(both.trajectories()[["mean", "upper"]], bands[["mean", "upper"]], rtol=1e-3)


def test_classes_that_never_leave_an_end():
    truth = inarlc.Population(
        times=range(5), shares=[1, 2], means=[[1.5]], cuts=[0, 1, 2], never_class=True, alpha=0.2
    )
    data = inarlc.simulate(truth, subjects=300, seed=0)
    fit = paper.fit(data, classes=2, never_class=True, **ORDINAL, **LINEAR)
    assert terms_of(fit) == {"share": pytest.approx(1 / 3, abs=0.07)}
    always = paper.fit(data.assign(count=3 - data["count"]), classes=2, **ORDINAL, **LINEAR)
    assert always.converged
    assert always.loglik >= fit.loglik - 1e-3
    assert_allclose(always.trajectories()["mean"], np.repeat([1.5, 3], 5), atol=0.2)
    assert "singular_covariance" not in codes(always)


def test_a_top_coded_count_is_ordinal_and_the_methods_say_so(capped):
    fit = paper.fit(capped, classes=1, top_coded=True, **LINEAR)
    plain = fit.refit(top_coded=False)
    assert fit.options["family"] == plain.options["family"] == "ordinal"
    said = [" ".join(sentences(one._fitted.spec)) for one in (fit, plain)]
    assert ["or more" in words for words in said] == [True, False]


def test_too_many_distinct_counts_are_refused():
    with pytest.raises(inarlc.ModelError, match="from 2 to 101 distinct counts"):
        paper.fit(reference.long(np.arange(200).reshape(50, 4)), classes=1, **ORDINAL, **LINEAR)


def test_answers_that_never_change_take_alpha_to_its_bound():
    """The likelihood is convex there, which must not slow the other parameters' climb."""
    answers = np.random.default_rng(0).integers(0, 3, (40, 1)).repeat(3, axis=1)
    fit = paper.fit(reference.long(answers), classes=1, **ORDINAL, **LINEAR)
    assert fit.converged
    assert fit.starts()["iterations"].max() < 40
    assert "alpha_near_one" in codes(fit)


def test_a_new_subject_s_count_beyond_the_ends_is_refused_unless_top_coded(capped):
    fit = paper.fit(capped, classes=2, **ORDINAL, **LINEAR)
    new = reference.long(np.array([[2, 30], [2, 8]]))
    for ask in (fit.posterior, fit.forecast):
        with pytest.raises(inarlc.DataError, match=r"from 0 to 8.* to 30 \(ids 1\)"):
            ask(new)
    assert_allclose(*fit.refit(top_coded=True).posterior(new)[["p1", "p2"]].to_numpy())
