"""Classes that swap places between groups of subjects.

When each class has its own effect of a group, such as a trial's arm, each group gets curves of its
own. Only the shares and dispersions then say which curve in one group goes with which in another.
If those are alike, the wrong pairing fits as well as the right one, with huge opposite effects.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from inarlc._analysis.estimates import usual_times
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._phrases import plain

_LOWEST = 0.01  # Means below this are all as good as zero.
_CLEARLY = 0.5  # The other pairing leaves less than this part of the distance between the groups.


def crossing_notices(fitted: Fitted) -> tuple[Notice, ...]:
    """A doubt for each group whose curves lie nearer to other classes' in the first group."""
    found = (notice for one in fitted.by_count().values() for notice in _crossings(one))
    return tuple(dict.fromkeys(found))


def _crossings(fitted: Fitted) -> Iterator[Notice]:
    panel, times = fitted.panel, usual_times(fitted.design)
    for variable in fitted.design.covariates:
        codes, values = pd.factorize(panel.covariates[variable.name], sort=True)
        if (codes != codes[panel.offsets[panel.subject]]).any():
            continue
        groups = variable.levels or (tuple(values) if len(values) == 2 else ())
        means = [
            inar.curves(fitted.params, fitted.design, times, at={variable.name: g}) for g in groups
        ]
        curves = [np.log(own + _LOWEST).clip(max=50) for own in means]
        for group, own in zip(groups[1:], curves[1:], strict=True):
            distance = ((own[:, None] - curves[0]) ** 2).sum(axis=2)
            classes, partners = linear_sum_assignment(distance)
            if distance[classes, partners].sum() < _CLEARLY * distance.trace():
                yield Notice(
                    "crossed_classes",
                    f"{{Classes}} swap places between {variable.name} = {plain(groups[0])} "
                    f"and {plain(group)}, so its effects may be an artefact.",
                    serious=True,
                    advice=f"Fit without {variable.name}, then add it by refitting from those "
                    "classes, or share its effect between the classes.",
                    classes=tuple((classes[classes != partners] + 1).tolist()),
                )
