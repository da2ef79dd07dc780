"""Simulating data sets from a fit, and refitting each, for the envelopes of its diagnostics."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import gap_matters
from inarlc._analysis.checks.diagnostics import FRAMES, is_selected
from inarlc._analysis.checks.envelopes import ENVELOPES, ODDS, Simulated, enveloped
from inarlc._analysis.checks.frequencies import count_bins
from inarlc._analysis.checks.statistics import Statistics, design_effects, statistics
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import simulated_panel
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._spec import whole_number
from inarlc._studies.refit import climbed

STAGES = (39, 99, 199)  # data sets, after each of which the simulation may stop
MOST = 9_999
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

    def of(fit: Fitted) -> dict[str, Statistics]:
        views = fit.by_count()
        return {
            count: statistics(views[count], grid.over(views[count].panel, real[count].panel), bins)
            for count, (grid, bins) in points.items()
        }

    def replicate(number: int) -> dict[str, Statistics] | None:
        panel = simulated_panel(stand_in, np.random.default_rng([seed, number]))
        again = climbed(stand_in, panel, control.alone())
        return None if again is None else of(again)

    with one_blas_thread():
        own, sets = of(fitted), list[dict[str, Statistics]]()
        effects = {count: design_effects(one, *points[count]) for count, one in real.items()}
        size = min(stand_in.panel.effective_size / fitted.panel.effective_size, 1)
        for done, wanted in pairwise([0, *stages]):
            step = control.part(done / stages[-1], wanted / stages[-1])
            sets += filter(None, step.map(replicate, range(done, wanted), "Simulated data set"))
            if len(sets) < max(wanted / 2, ODDS - 1):
                raise FitError(
                    "Data simulated from this fit could not be fitted, so it has no envelopes. "
                    "Fit fewer classes or a simpler shape."
                )
            simulated = {c: Simulated(own[c], [s[c] for s in sets], size, effects[c]) for c in own}
            frames = enveloped(fitted, simulated)
            if _is_clear(frames, len(sets)):
                break
    control.report(1.0, "Checked")
    return ENVELOPES.record(*frames, replications=wanted, seed=seed)


def _is_clear(frames: list[pd.DataFrame], sets: int) -> bool:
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
    nearly_outside = p < (0.2 if sets <= STAGES[0] else 0.1)  # Few sets make a blunt test.
    return bool(far_outside.any() or not nearly_outside.any())


def _smaller(fitted: Fitted, seed: int) -> Fitted:
    """The fit with a random part of a large panel. Chance gaps shrink with the root of the size,
    so those of the whole can be scaled from it. Those that selective dropout causes do not.
    """
    panel = fitted.panel
    part = _ROWS / sum(one.n_observations for one in panel.counts) * len(panel.counts)
    part = max(part, _MEMBERS / max(fitted.solution.shares.min() * panel.n_subjects, 1))
    if part > 0.8 or is_selected(fitted):
        return fitted
    chosen = np.random.default_rng(seed).permutation(panel.n_subjects)
    return replace(fitted, data=panel.take(np.sort(chosen[: round(part * panel.n_subjects)])))
