"""Dropout, modelled with the counts."""

import numpy as np
import paper
import pytest
import reference
import statsmodels.api as sm
from reference_fits import LINEAR, codes, terms_of
from scipy.special import expit

import inarlc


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
