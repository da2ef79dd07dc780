"""Whether the paper's ceiling holds α down although the estimate stops short of it.

The likelihood falls away just under the ceiling, so an α that wants to be higher seldom reaches it.
"""

from dataclasses import replace

import numpy as np

from inarlc._estimation import ml
from inarlc._estimation.bounds import Bounds
from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model.component import ROUGH
from inarlc._model.params import Params
from inarlc._types import Floats

_NEAR = 0.6  # of the ceiling; further below, it has no pull
_STEPS = 12
_GAIN = 2.0  # in log-likelihood, for a model with no more parameters


def held_down(
    problem: Problem, params: Params, loglik: float, bounds: Bounds, covariance: Floats
) -> Params:
    """Flags each α that passes its ceiling once the soft correlation lets it, where either that
    fits clearly better or α's own interval crosses the ceiling too.
    """
    limit = bounds.limit.table
    near = (params.table > _NEAR * limit) & ~np.logical_or(
        bounds.on_ceiling.table, bounds.all_zero.table
    )
    if not near.any():
        return params.like(near)
    spec = replace(problem.spec, correlation="soft", method="ml")
    soft = Problem.of(spec, problem.panel, problem.design, problem.control)
    freed = Climb("given", soft.feasible(params.table), damping=1e-3)
    ml.advance(soft.under(ROUGH), freed, _STEPS)
    better = soft.mixture.e_step(freed.theta)[0] > loglik + _GAIN
    upper = params.table + 2 * np.sqrt(np.abs(np.diag(covariance))).reshape(limit.shape)
    return params.like(near & (freed.theta > limit) & (better | (upper > limit)))
