"""What the tests of the estimator share: options, stored answers, and a fit's terms by name."""

from dataclasses import replace

import numpy as np
import pandas as pd
import reference
from folders import TESTS
from scipy.special import logsumexp

import inarlc
from inarlc._model.counts import Counts
from inarlc._model.layout import Block, Layout
from inarlc._model.mixture import Mixture
from inarlc._model.params import Params
from inarlc._model.rows import Rows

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


def plain_rows(offsets, count, x, exposure, gap):
    """With nothing that depends on the time itself."""
    return Rows(offsets, count, x, exposure, gap, np.ones((len(x), 1)), np.zeros(len(x)))


def plain_params(beta, alpha, phi, logits):
    """The paper's model, from (classes, terms), (classes,), (classes,) and (classes, ·) values."""
    values = {
        "beta": beta,
        "alpha": np.c_[np.array(alpha)],
        "log_phi": np.c_[np.log(phi)],
        "logits": logits,
    }
    blocks = [
        Block.of(name, (name,) * np.shape(own)[1], len(own), capped=name == "alpha")
        for name, own in values.items()
    ]
    layout = Layout((*blocks[:3], replace(blocks[3], relative=True)))
    return Params.from_blocks(layout, values)


def class_scores(params, rows):
    """The gradient of `inar.class_loglik`, as (subjects, classes, the count's columns)."""
    counts = Counts(params.layout, rows)
    return Mixture.of([counts]).class_scores(params.table)[:, :, counts.columns.all]
