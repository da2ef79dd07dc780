"""The blocks of the paper's own model, on which the components build."""

import math

from inarlc._model.kernels.equations import MAX_LOG_PHI
from inarlc._model.layout import Block, Layout, Link


def alpha(classes: int) -> Block:
    return Block.of("alpha", ("alpha",), classes, bounds=(0.0, 1.0), span=(0.0, 1.0), capped=True)


def log_phi(classes: int) -> Block:
    bounds, span = (0.0, MAX_LOG_PHI), (1.0, math.inf)
    return Block.of("log_phi", ("phi",), classes, link=Link.LOG, bounds=bounds, span=span)


def plain_layout(classes: int, terms: int, predictors: int) -> Layout:
    """For parameters that come with no design to name them."""
    beta = Block.of("beta", tuple(f"beta {j}" for j in range(terms)), classes)
    logits = Block.of(
        "logits", tuple(f"logit {j}" for j in range(predictors)), classes, relative=True
    )
    return Layout((beta, alpha(classes), log_phi(classes), logits))
