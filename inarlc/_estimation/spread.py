"""Quantities in which the subjects do not differ, so that the sandwich cannot measure their error.

The subjects' scores sum to zero, so a few subjects, or many identical ones, can all have a score of
zero in some direction. The standard error there is rounding, such as 1e-17.
"""

import numpy as np

from inarlc._estimation.covariance import Sandwich
from inarlc._estimation.problem import Problem
from inarlc._model.params import Params
from inarlc._types import Floats

_NO_SPREAD = 1e-4  # of the variance that the model itself implies
_POINTS = 200  # of a curve, at most


def without_spread(problem: Problem, params: Params, parts: Sandwich, unknown: Floats) -> Floats:
    """The unit gradients of such terms and such points of a curve, unless already `unknown`."""
    layout, unit, found = params.layout, np.eye(params.table.size), []
    for block in (block for block in layout.parts if not block.relative):
        found += [block.to_user @ unit[own] for own in layout.positions(block.name)]
    for equations in problem.equations:
        x = equations.steps.x[:: 1 + len(equations.steps.x) // _POINTS]
        first = equations.columns.all.start
        found += [x @ unit[at : at + x.shape[1]] for at in range(first, len(unit), layout.shape[1])]
    gradients = np.vstack(found)
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    seen, implied = (
        np.abs(((gradients @ matrix) * gradients).sum(axis=1))
        for matrix in (parts.influence.T @ parts.influence, parts.bread)
    )
    moves = np.linalg.norm(gradients @ layout.free_map, axis=1) > 1e-6
    new = np.linalg.norm(gradients @ unknown.T, axis=1) < 1e-3
    return np.unique(gradients[(seen < _NO_SPREAD * implied) & moves & new], axis=0)
