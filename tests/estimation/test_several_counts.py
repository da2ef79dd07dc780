"""Several counts that share their classes."""

import numpy as np
import pandas as pd
import paper
import pytest
import reference
from numpy.testing import assert_allclose
from reference_fits import LINEAR
from scipy.special import logsumexp

import inarlc
from inarlc._spec import Spec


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


def test_an_option_given_alike_for_every_count_is_the_plain_option():
    one, both = Spec("id", "time", "a"), Spec("id", "time", ("a", "b"))
    assert one.changed(family={"a": "poisson"}) == one.changed(family="poisson")
    assert both.changed(exposure={"a": "e", "b": "e"}) == both.changed(exposure="e")
    assert both.changed(family={"a": "poisson"}).families == ("poisson", "negbin")
    with pytest.raises(inarlc.ModelError, match="a list that has 'b' in it"):
        one.changed(family={"b": "poisson"})
