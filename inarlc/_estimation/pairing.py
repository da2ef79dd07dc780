"""Classes that swap places between groups of subjects.

When each class has its own effect of a group, such as a trial's arm, each group gets curves of its
own. Only the shares and dispersions then say which curve in one group goes with which in another.
If those are alike, the wrong pairing fits as well as the right one, with huge opposite effects.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from inarlc._errors import Notice
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Start
from inarlc._estimation.starts import Starter
from inarlc._model import inar
from inarlc._phrases import plain
from inarlc._types import Bools, Floats, Ints

_LOWEST = 0.01  # Means below this are all as good as zero.
_CLEARLY = 0.5  # The other pairing leaves less than this part of the distance between the groups.
_BEYOND_CHANCE = 5  # of log-likelihood, between two pairings
_ADVICE = (
    "The classes' shares may differ between the groups: make that covariate a predictor of "
    "membership too. Or share its effect between the classes."
)


class Crossing(NamedTuple):
    """A group whose curves lie nearer to other classes' in the first group than to their own."""

    variable: str
    groups: str  # the two, in words
    members: Bools  # (subjects,)
    partners: Ints  # for each class, the one whose curve in the first group is nearest


def crossings(problem: Problem, theta: Floats) -> Iterator[Crossing]:
    panel, counts = problem.panel, problem.params(theta).by_count()
    for params, design in zip(counts, problem.design.counts, strict=True):
        for variable in design.covariates if len(theta) > 1 else ():
            name, column = variable.name, panel.covariates[variable.name]
            codes, values = pd.factorize(column, sort=True)
            own = codes[panel.offsets[:-1]]
            if (codes != own[panel.subject]).any() or not (variable.levels or len(values) == 2):
                continue
            means = (inar.curves(params, design, design.usual_times, at={name: v}) for v in values)
            first, *others = (np.log(mean + _LOWEST).clip(max=50) for mean in means)
            for code, curves in enumerate(others, 1):
                distance = ((curves[:, None] - first) ** 2).sum(axis=2)
                classes, partners = linear_sum_assignment(distance)
                if distance[classes, partners].sum() < _CLEARLY * distance.trace():
                    groups = f"{name} = {plain(values[0])} and {plain(values[code])}"
                    yield Crossing(name, groups, own == code, partners)


def is_crossed(problem: Problem, theta: Floats) -> bool:
    return next(crossings(problem, theta), None) is not None


def paired(problem: Problem, theta: Floats) -> Floats:
    """A start in which the members of one variable's crossed groups have changed class."""
    found, mixture = list(crossings(problem, theta)), problem.mixture
    w = np.concatenate([batch.w for batch in mixture.e_step(theta)[1]])
    variable = found[0].variable
    for one in {one.groups: one for one in found if one.variable == variable}.values():
        rows = np.unique(mixture.place[one.members])
        w[rows] = w[rows][:, np.argsort(one.partners)]
    return Starter(problem).with_members(w)


def allowance(problem: Problem) -> float:
    """The log-likelihood that a crossed pairing must gain to be kept: what BIC asks of a class.

    Up to there, giving the gain up cannot make room for a false class.
    """
    charge = problem.layout.n_free / problem.spec.classes * np.log(problem.panel.effective_size) / 2
    return float(charge * _inflation(problem))


def _inflation(problem: Problem) -> float:
    """By which unequal weights overstate a gain in log-likelihood."""
    return problem.panel.n_subjects / problem.panel.effective_size


def pairing_notices(problem: Problem, theta: Floats, starts: Sequence[Start]) -> list[Notice]:
    """That the classes swap places, or that a better fit in which they did was passed over."""
    notices = [
        Notice(
            "crossed_classes",
            f"{{Classes}} swap places between {one.groups}, so its effects may be an artefact.",
            serious=True,
            advice=_ADVICE,
            classes=tuple((np.flatnonzero(one.partners != np.arange(len(theta))) + 1).tolist()),
        )
        for one in crossings(problem, theta)
    ]
    gain = max(start.loglik or -np.inf for start in starts) - (starts[-1].loglik or np.inf)
    if notices or starts[-1].kind != "paired" or gain < 0.05:
        return list(dict.fromkeys(notices))
    finding = (
        "Curves are paired across groups by their likeness. A fit in which classes swap places "
        f"has a log-likelihood that is higher by {gain:.1f}."
    )
    serious = gain > _BEYOND_CHANCE * _inflation(problem)
    return [Notice("paired_classes", finding, serious, _ADVICE if serious else "")]
