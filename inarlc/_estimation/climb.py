"""The state of one start, which either estimator can take up and put down."""

from dataclasses import dataclass

import numpy as np

from inarlc._types import Floats


@dataclass(eq=False)
class Climb:
    kind: str
    theta: Floats
    loglik: float = -np.inf
    iterations: int = 0
    status: str = "running"  # ends as one of Start.status
    damping: float = 0.1  # of Newton's method
    reach: float = 2.0  # the longest leap that SQUAREM may take, in steps
    falls: int = 0  # of the likelihood, in quasi-EM
    parent: float = -np.inf  # the log-likelihood of the solution it was made from, if any
