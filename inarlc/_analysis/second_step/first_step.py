"""What a second step needs of the fit: each subject's log-likelihood in each class, and how
uncertain that is.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from inarlc._analysis.cache import cached
from inarlc._analysis.intervals import withheld
from inarlc._analysis.resamples import can_repeat, each_resample
from inarlc._control import Control
from inarlc._estimation.covariance import influence
from inarlc._estimation.solution import Fitted
from inarlc._model.subjects import class_logliks, class_scores
from inarlc._types import Bools, Floats, Ints


class Resample(NamedTuple):
    """One of the fit's own, over all the sampled subjects. Single precision halves its size."""

    loglik: Floats  # (sampled, classes), less each subject's highest
    times: Floats  # (sampled,) what it multiplies the weights by
    shares: Floats  # (classes,)


@dataclass(frozen=True, eq=False)
class FirstStep:
    """Its subjects may be some of those sampled."""

    loglik: Floats  # (subjects, classes)
    scores: Callable[[int], Floats]  # of one class's loglik, (subjects, parameters)
    influence: Floats  # (sampled, parameters), which sum to the parameters' error
    place: Ints  # (subjects,) among the sampled
    weight: Floats  # (subjects,)
    shares: Floats  # (classes,) to start from
    resamples: tuple[Resample, ...] = ()

    def among(self, chosen: Bools | Ints) -> "FirstStep":
        return replace(
            self,
            loglik=self.loglik[chosen],
            scores=partial(_among, self.scores, chosen),
            place=self.place[chosen],
            weight=self.weight[chosen],
        )

    def resampled(self) -> Iterator["FirstStep"]:
        """The same subjects in each resample, where those who were not drawn have no weight."""
        control = Control.of()
        for loglik, times, shares in self.resamples:
            control.check()
            loglik, weight = loglik[self.place].astype(np.float64), self.weight * times[self.place]
            yield replace(self, loglik=loglik, weight=weight, shares=shares, resamples=())


@cached("first_step")
def first_step(fitted: Fitted) -> FirstStep:
    params, design, panel = fitted.params, fitted.design, fitted.panel
    return FirstStep(
        class_logliks(params, design, panel),
        partial(_in_all_parameters, class_scores(params, design, panel), params.table.shape[1]),
        withheld(fitted, influence(fitted)),
        np.arange(panel.n_subjects),
        panel.weight,
        fitted.solution.shares,
        tuple(_resamples(fitted)),
    )


def _resamples(fitted: Fitted) -> Iterator[Resample]:
    if (kept := fitted.solution.resamples) is None or not can_repeat(fitted):
        return
    control = Control.of()
    for (times, params), shares in zip(each_resample(fitted), kept.shares, strict=True):
        control.check()
        loglik = class_logliks(params, fitted.design, fitted.panel)
        loglik = np.maximum(loglik - loglik.max(axis=1, keepdims=True), -1e30)
        yield Resample(loglik.astype(np.float32), times.astype(np.float32), shares)


# These two are not closures, which would keep a fit from pickling.
def _among(scores: Callable[[int], Floats], chosen: Bools | Ints, c: int) -> Floats:
    return scores(c)[chosen]


def _in_all_parameters(scores: Floats, width: int, c: int) -> Floats:
    whole = np.zeros((*scores.shape[:2], width))
    whole[:, c, : scores.shape[2]] = scores[:, c]
    return whole.reshape(len(scores), -1)
