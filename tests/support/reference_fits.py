"""What the tests of the estimator share: options, stored answers, and a fit's terms by name."""

import numpy as np
import pandas as pd
import reference
from folders import TESTS
from scipy.special import logsumexp

import inarlc

COLUMNS = {"id": "id", "time": "time", "count": "count"}
LINE = inarlc.polynomial(1)
LINEAR = {**COLUMNS, "shape": LINE}
POISSON = {"family": "poisson", "autocorrelation": False}


def peer(model):
    """Another package's answer, by term. tests/answers/peers.R made them."""
    table = pd.read_csv(TESTS / "answers" / "peers.csv")
    return table[table["model"] == model].set_index("term")["value"]


def terms_of(fit, number=1):
    table = fit.estimates()
    return table[table["class"] == number].set_index("term")["estimate"].to_dict()


def codes(fit):
    return {notice.code for notice in fit.notices}


def scipy_loglik(fit, data, of_subject=reference.wider_loglik, **options):
    classes = [terms_of(fit, number + 1) for number in range(fit.n_classes)]
    return sum(
        logsumexp([of_subject(rows, t, **options) + np.log(t["share"]) for t in classes])
        for _, rows in data.groupby("id")
    )
