"""Simulating data sets from a fit, and refitting each, for the envelopes of its diagnostics."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import gap_matters
from inarlc._analysis.checks.diagnostics import FRAMES, is_selected
from inarlc._analysis.checks.envelopes import ENVELOPES, ODDS, Statistics, enveloped
from inarlc._analysis.checks.tallies import Tally, count_bins, tallies
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import simulated_panel
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.covariance import influence, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._spec import whole_number
from inarlc._studies.refit import climbed
from inarlc._types import Floats

STAGES = (39, 99)  # data sets, after each of which the simulation may stop
MOST = 9_999
_CLOSE = 0.2  # a p-value that so few data sets cannot tell from 0.05
_ROWS, _MEMBERS = 8_000, 100  # enough for a simulated data set, and for its smallest class


def envelopes(
    fitted: Fitted, control: Control, *, replications: int | None = None, seed: int = 0
) -> Record:
    """Each check's frame, with `lower`, `upper` and the check's `p_value` added.

    The model is fitted again to each simulated data set, which is then held against its own
    fit, as the real data are. Without `replications`, it goes on only while a verdict is close.
    """
    seed, stages = whole_number("seed", seed, 0), list(STAGES)
    if replications is not None:
        stages = [whole_number("replications", replications, ODDS - 1, MOST)]
    real, stand_in = fitted.by_count(), _smaller(fitted, seed)
    points = {count: (Grid.of(one.panel), count_bins(one)) for count, one in real.items()}

    def tallied(fit: Fitted) -> dict[tuple[str, str], Tally]:
        found: dict[tuple[str, str], Tally] = {}
        for count, one in fit.by_count().items():
            grid, bins = points[count]
            own = tallies(one, grid.over(one.panel, real[count].panel), bins, FRAMES)
            found |= {(count, check): tally for check, tally in own.items()}
        return found

    def replicate(number: int) -> dict[tuple[str, str], Floats] | None:
        panel = simulated_panel(stand_in, np.random.default_rng([seed, number]))
        again = climbed(stand_in, panel, control.alone())
        return None if again is None else _followed(tallied(again))

    with one_blas_thread():
        own, sets = tallied(fitted), list[dict[tuple[str, str], Floats]]()
        effects = {key: _design_effects(real[key[0]], tally.gaps) for key, tally in own.items()}
        size = min(stand_in.panel.effective_size / fitted.panel.effective_size, 1)
        for done, wanted in pairwise([0, *stages]):
            step = control.part(done / stages[-1], wanted / stages[-1])
            sets += filter(None, step.map(replicate, range(done, wanted), "Simulated data set"))
            if len(sets) < max(wanted / 2, ODDS - 1):
                raise FitError(
                    "Data simulated from this fit could not be fitted, so it has no envelopes. "
                    "Fit fewer classes or a simpler shape."
                )
            simulated, every = {}, [_followed(own), *sets]
            for key, effect in effects.items():
                observed, expected, events = np.stack([one[key] for one in every], axis=1)
                simulated[key] = Statistics(observed, expected, events, size, effect)
            frames = enveloped(fitted, simulated)
            if _is_clear(frames):
                break
    control.report(1.0, "Checked")
    return ENVELOPES.record(*frames, replications=wanted, seed=seed)


def _followed(found: dict[tuple[str, str], Tally]) -> dict[tuple[str, str], Floats]:
    """The little that is kept of each data set, by count and check."""
    return {k: np.reshape([t.observed, t.expected, t.events], (3, -1)) for k, t in found.items()}


def _is_clear(frames: list[pd.DataFrame]) -> bool:
    """Whether more data sets could hardly change whether the data depart by enough to matter."""
    could_matter = [
        frame[frame["judged"] & gap_matters(check, frame["observed"], frame["expected"])]
        for check, frame in zip(FRAMES, frames, strict=True)
    ]
    observed, lower, upper, p = (
        np.concatenate([frame[name] for frame in could_matter])
        for name in ("observed", "lower", "upper", "p_value")
    )
    far_outside = np.minimum(observed - lower, upper - observed) < (lower - upper) / 10
    return bool(far_outside.any() or not (p < _CLOSE).any())


def _design_effects(fitted: Fitted, gaps: Floats) -> Floats | float:
    """At each point of one check, the variance of its gap under the survey design, over that in
    simulated data, whose subjects are independent and have counts unrelated to their weights.

    It is measured on the subjects' own `gaps`, less what fitting the parameters removes. One
    point's figure is noisy, so it is taken as at least the check's average, and at least 1.
    """
    panel, whole = fitted.panel, fitted.whole
    if not gaps.size or (panel.cluster is None and np.ptp(panel.weight) == 0):
        return 1.0
    scores = whole.recall("influence", lambda: influence(whole)) / whole.panel.weight[:, None]
    scores, root = np.nan_to_num(scores[fitted.has_count]), np.sqrt(panel.weight)[:, None]
    fitting = root * np.c_[np.ones(len(scores)), scores / np.maximum(scores.std(axis=0), 1e-12)]
    left = root * gaps.reshape(len(gaps), -1)
    left -= fitting @ np.linalg.lstsq(fitting, left, rcond=3e-5)[0]
    real = np.diag(total_covariance(left * root, panel))
    simulated = np.mean(panel.weight**2) * (left**2).sum(axis=0)
    effect = np.divide(real, simulated, out=np.ones(len(real)), where=simulated > 1e-20)
    return np.asarray(np.maximum(effect, max(effect.mean(), 1)))


def _smaller(fitted: Fitted, seed: int) -> Fitted:
    """The fit with a random part of a large panel. Chance gaps shrink with the root of the size,
    so those of the whole can be scaled from it. Those that selective dropout causes do not.
    """
    panel = fitted.panel
    part = _ROWS / sum(one.n_observations for one in panel.counts) * len(panel.counts)
    part = max(part, _MEMBERS / max(fitted.solution.shares.min() * panel.n_subjects, 1))
    if part > 0.8 or is_selected(fitted):
        return fitted
    return replace(fitted, data=panel.sample(round(part * panel.n_subjects), seed))
