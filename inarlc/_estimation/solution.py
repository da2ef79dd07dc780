"""What estimation returns: plain data."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
from scipy.special import softmax

from inarlc._data.panel import Panel
from inarlc._data.values.times import TimeScale
from inarlc._design import Design
from inarlc._errors import ModelError, Notice, ProjectError
from inarlc._evidence import Evidence, Record
from inarlc._model.params import Params
from inarlc._model.subjects import log_joint
from inarlc._spec import Spec, several, whole_number
from inarlc._types import Bools, Floats, Ints

T = TypeVar("T")


@dataclass(frozen=True)
class Start:
    """How one start ended."""

    kind: str  # where it began, in words
    status: str  # "converged", "not converged", "dropped" (lost the race) or "failed"
    loglik: float | None  # where it stood at its end; None if it failed
    iterations: int
    agreed: bool = False  # found the reported solution, and was not made from it

    @property
    def finished(self) -> bool:
        return self.status in ("converged", "not converged")


def starts_sentence(starts: Sequence[Start]) -> str:
    if len(starts) == 1:
        return "There was one start."
    finished, agreed = sum(s.finished for s in starts), sum(s.agreed for s in starts)
    return f"Of {len(starts)} starts, {finished} ran to the end and {agreed} found this solution."


@dataclass(frozen=True, eq=False)
class Resamples:
    """The bootstrap's refits that succeeded, with their classes matched to the fit's."""

    tables: Floats  # (kept, classes, width)
    shares: Floats  # (kept, classes)
    overlap: Floats  # (kept, classes) Jaccard index of the members with the fit's own
    requested: int
    failed: int
    seed: int
    numbers: Ints | None = None  # (kept,) of each resample, which with the seed gives its weights


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimate, with nothing in it about any one subject. Classes are in their final order."""

    params: Params
    loglik: float
    converged: bool
    shares: Floats  # (classes,) weighted mean of the prior probabilities
    share_se: Floats  # (classes,); NaN for an empty class, or the only one that is not
    covariance: Floats  # (parameters, parameters); zero for held parameters, NaN if singular
    unknown: Floats  # (·, parameters) unit directions with no standard error
    df: float | None  # clusters less strata, for t intervals; None for normal ones
    follow_up: Floats  # (classes, 2) first and last time at which a class has members
    starts: tuple[Start, ...]
    notices: tuple[Notice, ...]
    n_subjects: int
    n_observations: int
    n_parameters: int
    fingerprint: str  # equal for fits whose likelihoods can be compared
    resamples: Resamples | None = None  # if so, intervals are percentiles of these
    keeps_sandwich: bool = False  # with intervals="auto": trial resamples agreed with the sandwich


@dataclass(frozen=True, eq=False)
class Fitted:
    """A request, its data and its answer: what analysis and output work from."""

    spec: Spec
    design: Design
    solution: Solution
    data: Panel | None  # None in a project saved without its data
    names: tuple[str, ...]  # of the classes
    labels: dict[str, str]  # column name to axis title
    time_ticks: dict[float, str] | None = None  # names of times that came as labels
    time_scale: TimeScale = field(default_factory=TimeScale)  # how dates became times
    tried: tuple[str, ...] = ()  # the options and families that lost to this fit in a search
    per: float = 1.0  # rates are shown per this much exposure
    # `replace` starts these afresh, since they may no longer be true; `reworded` shares them.
    # `stored` has the results that stand in for the data, by the keys of `recall`.
    stored: Mapping[str, Any] = field(default_factory=dict, init=False, repr=False)
    envelopes: Record | None = field(default=None, init=False, repr=False)  # for the verdicts
    evidence: Evidence = field(default_factory=Evidence, init=False, repr=False)
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _whole: "Fitted | None" = field(default=None, init=False, repr=False)

    def recall(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, worked out once. It may not depend on names, which copies can change."""
        if key in self.stored:
            return cast(T, self.stored[cast(str, key)])
        if key not in self._cache:
            self._cache[key] = compute()
        return cast(T, self._cache[key])

    def knows(self, key: Hashable) -> bool:
        """Whether `recall` would answer at once."""
        return key in self._cache or key in self.stored

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The solution's, with the classes under their present names."""
        return tuple(replace(notice, names=self.names) for notice in self.solution.notices)

    @property
    def probabilities(self) -> Floats:
        """(subjects, classes) posterior probabilities. A count's are those of the whole fit."""

        def compute() -> Floats:
            if self.whole is self:
                return np.asarray(softmax(log_joint(self.params, self.design, self.panel), axis=1))
            return np.asarray(self.whole.probabilities[self.has_count])

        return self.recall("probabilities", compute)

    def with_probabilities(self, probabilities: Floats) -> "Fitted":
        """For an estimator that has just worked them out."""
        return self.reworded(_cache={"probabilities": probabilities})

    @property
    def panel(self) -> Panel:
        if self.data is None:
            raise ProjectError(
                "This needs the data, and the project was saved without them. "
                "Fit again from the original file, or open a project saved with its data."
            )
        return self.data

    @property
    def params(self) -> Params:
        return self.solution.params

    @property
    def n_classes(self) -> int:
        return self.params.n_classes

    def by_count(self) -> dict[str, "Fitted"]:
        """Each count as an ordinary fit of its own, to describe it by.

        Its subjects are those who have that count, and their classes are those of the whole fit.
        """
        if len(self.spec.counts) == 1:
            return {self.spec.count: self}
        views = self.recall("by_count", lambda: {n: self._one_count(n) for n in self.spec.counts})
        said = {name: getattr(self, name) for name in ("names", "labels", "per", "tried")}
        return {
            name: one.reworded(
                **said, _whole=self, solution=replace(one.solution, notices=self.solution.notices)
            )
            for name, one in views.items()
        }

    @property
    def whole(self) -> "Fitted":
        """The fit with all the counts: this one, unless it is one of several from `by_count`."""
        return self._whole or self

    @property
    def has_count(self) -> Bools:
        """Of one count's fit: (the whole fit's subjects,) whether each is a subject of this one."""
        whole = self.whole
        return np.diff(whole.panel.counts[whole.spec.counts.index(self.spec.count)].offsets) > 0

    @property
    def places(self) -> Ints:
        """Of one count's fit: (classes, width) where its parameters are in the whole flat table."""
        whole = self.whole
        return whole.params.layout.places[whole.spec.counts.index(self.spec.count)]

    def _one_count(self, name: str) -> "Fitted":
        whole, number = self.solution, self.spec.counts.index(name)
        places, resamples = self.params.layout.places[number], whole.resamples
        flat, columns = places.ravel(), places[0]
        solution = replace(
            whole,
            params=whole.params.by_count()[number],
            covariance=whole.covariance[np.ix_(flat, flat)],
            unknown=whole.unknown[:, flat],
            resamples=resamples
            and replace(resamples, tables=resamples.tables.take(columns, axis=2)),
        )
        shared = [term for term in self.spec.shared if term != "dropout"]
        spec = replace(
            self.spec.by_count()[name], dropout=False, followed_until=None, shared=tuple(shared)
        )
        panel = self.data and self.data.of_count(name)
        stored = self.stored.get("counts", {}).get(name, {})
        sizes = (panel.n_subjects, panel.n_observations) if panel else stored.get("sizes")
        if sizes:
            solution = replace(solution, n_subjects=sizes[0], n_observations=sizes[1])
        design = self.design.counts[number]
        one = replace(self, spec=spec, design=design, solution=solution, data=panel)
        return one.reworded(stored=stored)

    def label(self, column: str) -> str:
        return self.labels.get(column, column)

    def renamed(self, names: Sequence[str] | Mapping[int, str]) -> "Fitted":
        """With other class names: all of them in order, or some by class number."""
        if isinstance(names, Mapping):
            for number in names:
                whole_number("A class's number", number, 1, self.n_classes)
            names = [names.get(c + 1, name) for c, name in enumerate(self.names)]
        names = several(names)
        if len(names) != self.n_classes:
            raise ModelError(f"Give {self.n_classes} names, one for each class.")
        seen = set()
        for name in names:
            if not isinstance(name, str) or not name.strip():
                raise ModelError(f"{name!r} cannot name a class. Give each class some text.")
            if name.strip() in seen:
                raise ModelError(f"Two classes are called {name!r}. Give each its own name.")
            seen.add(name.strip())
        return self.reworded(names=tuple(map(str, names)))

    def reworded(self, **changes: Any) -> "Fitted":
        """A copy whose numbers are the same, so that it shares the cache and the evidence."""
        other = copy(self)
        vars(other).update(changes)
        return other
