"""The scale of a family's curves."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from inarlc._types import Floats


class Scale(NamedTuple):
    linear: str  # what the coefficients add up to
    ratio: str  # what the exponential of one is called
    low: float = 0.0  # of a mean
    high: float = math.inf

    @property
    def is_percentage(self) -> bool:
        """Whether a mean is the chance of a yes."""
        return (self.low, self.high) == (0, 1)

    def to(self, means: Floats) -> Floats:
        """Means on a scale without ends, on which intervals are made: the log, or the logit."""
        if self.high == math.inf:
            with np.errstate(divide="ignore"):
                return np.log(means)
        return np.asarray(logit(np.clip((means - self.low) / (self.high - self.low), 0, 1 - 1e-15)))

    def back(self, values: Floats) -> Floats:
        if self.high == math.inf:
            with np.errstate(over="ignore"):
                return np.exp(values)
        return np.asarray(self.low + (self.high - self.low) * expit(values))
