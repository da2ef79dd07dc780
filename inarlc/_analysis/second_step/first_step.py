"""What a second step needs of the fit: each subject's log-likelihood in each class, and how
uncertain that is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inarlc._analysis.cache import cached
from inarlc._analysis.intervals import are_pending
from inarlc._analysis.resamples import can_repeat, each_resample
from inarlc._control import Control
from inarlc._data.panel import Panel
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
    """Its subjects may be some of those `sampled`."""

    sampled: Panel
    place: Ints  # (subjects,) among the sampled
    weight: Floats  # (subjects,)
    loglik: Floats  # (subjects, classes)
    scores: Floats  # (subjects, classes, ·) its slopes in the parameters of its own class
    parameters: Ints  # (classes, ·) the columns of `influence` that those are
    influence: Floats  # (sampled, parameters), which sum to the parameters' error
    shares: Floats  # (classes,) to start from
    resamples: tuple[Resample, ...]
    is_pending: bool  # whether it is yet to be settled how intervals are made

    def among(self, chosen: Bools | Ints) -> "FirstStep":
        names = "place", "weight", "loglik", "scores"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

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
    # A score may be infinite where the class is impossible.
    scores = np.nan_to_num(class_scores(params, design, panel), posinf=0, neginf=0)
    return FirstStep(
        panel,
        np.arange(panel.n_subjects),
        panel.weight,
        class_logliks(params, design, panel),
        scores,
        np.arange(params.table.size).reshape(params.table.shape)[:, : scores.shape[2]],
        influence(fitted),
        fitted.solution.shares,
        tuple(_resamples(fitted)),
        are_pending(fitted),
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
