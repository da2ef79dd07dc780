"""The search for the model that the data support. docs/search.md gives its reasons.

The paper's model is fitted first, over the whole range. From then on, the model with the lowest
BIC so far is set against its neighbours, each begun from the fits in hand, until none does better.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from inarlc._analysis.criteria import CLOSE_BIC, bic_design
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError, Stopped
from inarlc._estimation.carry import carried
from inarlc._estimation.estimate import prepare, solve
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Fitted
from inarlc._phrases import counted
from inarlc._spec import MAX_CLASSES, Spec
from inarlc._studies import ranking, rivals
from inarlc._studies.rivals import Changes
from inarlc._studies.sweep import (
    USUAL_CLASSES,
    Search,
    Sweep,
    class_counts,
    shape_of,
    sweep,
    with_cautions,
)

_QUICK_STARTS = 3  # fresh ones for a rival, beside the fit in hand. The winner gets them all.
_FIRST_PART = 0.15  # of the progress bar, for the paper's model


def search(
    request: Spec, panel: Panel, classes: Iterable[int] | int | None, control: Control
) -> Sweep:
    """Fit the request over these class counts, and let the data settle whatever it leaves unset.

    Stop keeps what has finished. `control.stage` is given the paper's fits as they come.
    """
    asked = None if classes is None else tuple(class_counts(classes))
    counts = list(asked or USUAL_CLASSES)
    searches = request.model == "auto"
    so_far = Sweep({})

    def show(fitted: Fitted) -> None:
        so_far.fits[fitted.n_classes] = fitted
        if control.stage is not None:
            control.stage(_Contest(request, panel, asked, so_far, control).result(provisional=True))

    first = sweep(request, panel, counts, control.part(0, _FIRST_PART if searches else 1), show)
    if not first.fits:
        raise Stopped("Stopped before any model had been fitted.")
    if not searches:
        return first
    contest = _Contest(request, panel, asked, first, control)
    try:
        contest.run()
    except Stopped:
        return contest.result()
    control.report(1.0, "done")
    return contest.result()


def at_one_count(found: Search, fitted: Fitted) -> Search:
    """The search as it bears on one of its fits. Only the winner keeps the other counts."""
    table, classes = found.tried, fitted.n_classes
    if (table["chosen"] & (table["classes"] == classes)).any():
        return found
    table = table[table["classes"] == classes]
    chosen = (table["model"] == rivals.model_name(fitted.spec, found.request)) & (
        table["flaw"] == ""
    )
    return replace(found, classes=(classes,), tried=table.assign(chosen=chosen))


def parallel_refit(fitted: Fitted, control: Control) -> Fitted | None:
    """The same classes with curves that differ only in level, or None if there are no two."""
    spec = fitted.spec
    if (~fitted.params.never).sum() < 2:
        return None
    if {"time", spec.time} & set(spec.shared):
        return fitted
    same = replace(spec, shared=(*spec.shared, "time"), shape=shape_of(fitted))
    try:
        return Trial(same, fitted.panel, control).fit(fitted.n_classes, [fitted], control, starts=1)
    except (FitError, ModelError):
        return None


@dataclass(eq=False)
class Trial:
    """One model's fits so far."""

    spec: Spec
    panel: Panel
    control: Control
    changes: Changes = field(default_factory=dict)
    fits: dict[int, Fitted] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)

    @cached_property
    def problem(self) -> Problem:
        return prepare(self.spec, self.panel, self.control)

    @property
    def best(self) -> Fitted | None:
        sound = (fitted for fitted in self.fits.values() if not ranking.flaw(fitted))
        return min(sound, key=bic_design, default=None)

    def fit(
        self, classes: int, near: Iterable[Fitted], control: Control, starts: int | None = None
    ) -> Fitted:
        """Search from fresh starts, and from the classes of the `near` fits."""
        spec = replace(self.spec, classes=classes, starts=starts or self.spec.starts)
        initial = [
            one.params if one is self.fits.get(classes) else carried(one, spec, self.problem.design)
            for one in near
        ]
        self.fits[classes] = with_cautions(solve(self.problem, spec, control, initial=initial))
        return self.fits[classes]


def _score(fitted: Fitted | None) -> float:
    return float("inf") if fitted is None or ranking.flaw(fitted) else bic_design(fitted)


class _Contest:
    """The models tried so far, and the choice of the next."""

    def __init__(
        self,
        request: Spec,
        panel: Panel,
        asked: tuple[int, ...] | None,
        first: Sweep,
        control: Control,
    ) -> None:
        self.request, self.panel, self.asked, self.control = request, panel, asked, control
        self.counts = list(asked or USUAL_CLASSES)
        self.paper = Trial(request.settled(), panel, control, {}, first.fits, first.failures)
        self.trials = {self.paper.spec: self.paper}
        self.parallel: Fitted | None = None
        self.waiting = list(rivals.random_effects(request, {}, panel))
        self.done = _FIRST_PART

    def run(self) -> None:
        """Amend the paper's model first, since plain fits are quick. Then add random effects."""
        leader = self._advance(self.paper, with_effects=False)
        self._advance(leader, with_effects=True)
        self.waiting = []
        best = self._finish_the_winner()
        if best is not None:
            self.parallel = parallel_refit(best, self._step("parallel curves", best.n_classes))

    def _advance(self, leader: Trial, *, with_effects: bool) -> Trial:
        """Move to a neighbour with a clearly lower BIC for as long as there is one."""
        while True:
            before = leader
            for group in self._neighbours(before, with_effects):
                self.waiting = [
                    *group,
                    *rivals.random_effects(self.request, before.changes, self.panel),
                ]
                for changes in group:
                    trial = self._try(changes, leader)
                    margin = CLOSE_BIC if len(changes) > len(leader.changes) else 0
                    if _score(trial.best) < _score(leader.best) - margin:
                        leader = trial
                if leader is not before:
                    break
            else:
                return leader

    def _neighbours(self, trial: Trial, with_effects: bool) -> Iterator[list[Changes]]:
        if with_effects:
            yield list(rivals.random_effects(self.request, trial.changes, self.panel))
        most = (trial.best or trial.fits[min(trial.fits)]).n_classes
        fits = [trial.fits[n] for n in sorted(trial.fits) if n <= most]
        for changes in rivals.amendments(self.request, trial.changes, fits):
            yield [changes]

    def _try(self, changes: Changes, leader: Trial) -> Trial:
        """Add classes to a rival until its BIC has risen, or another model does better with as many."""
        spec = rivals.spec_of(self.request, changes)
        if spec in self.trials:
            return self.trials[spec]
        trial = Trial(spec, self.panel, self.control, changes)
        # A change may show its worth only once there are classes, and plain fits cost little.
        patience = leader.best.n_classes if leader.best and not spec.random_level else 0
        for classes in self.counts:
            fitted = self._fit(trial, classes)
            self.trials[spec] = trial
            if fitted is None or trial.best is None:
                continue
            if fitted is not trial.best or (
                classes >= patience and fitted is not self._best_with(classes)
            ):
                break
        return trial

    def _best_with(self, classes: int) -> Fitted | None:
        fits = (trial.fits[classes] for trial in self.trials.values() if classes in trial.fits)
        return min(fits, key=_score, default=None)

    def _fit(self, trial: Trial, classes: int) -> Fitted | None:
        near, step = self._best_with(classes), self._step(self._name(trial.spec), classes)
        starts = None if trial is self.paper else min(_QUICK_STARTS, trial.spec.starts)
        try:
            return trial.fit(classes, [near] if near and starts else [], step, starts)
        except (FitError, ModelError) as error:
            trial.failures[classes] = str(error)
            return None

    def _finish_the_winner(self) -> Fitted | None:
        """Give it every start, and more classes while its BIC falls at the top of an open range."""
        finished: set[Fitted] = set()
        while (found := self._winner()) is not None:
            trial, best = found
            classes = best.n_classes
            if best not in finished and trial is not self.paper:
                step = self._step(self._name(trial.spec), classes)
                finished.add(trial.fit(classes, [best], step))
            elif (more := self._next_count(classes)) and more not in trial.fits | trial.failures:
                self._fit(trial, more)
            else:
                return best
        return None

    def _next_count(self, classes: int) -> int | None:
        return next((n for n in self.asked or range(1, MAX_CLASSES + 1) if n > classes), None)

    def _step(self, name: str, classes: int) -> Control:
        """The number of steps is unknown, so each takes a part of what is left of the bar."""
        self.control.check()
        start, self.done = self.done, self.done + 0.09 * (1 - self.done)
        step = self.control.part(start, self.done, f"Trying {name}, {counted(classes, 'class')}: ")
        step.report(0.0, "starting")
        return step

    def _name(self, spec: Spec) -> str:
        return rivals.model_name(spec, self.request)

    def _entries(self) -> list[tuple[Trial, Fitted]]:
        return [(t, t.fits[n]) for t in self.trials.values() for n in sorted(t.fits)]

    def _table(self) -> pd.DataFrame:
        return ranking.ranked(
            ranking.row(self._name(trial.spec), fitted, paper=trial is self.paper)
            for trial, fitted in self._entries()
        )

    def _winner(self) -> tuple[Trial, Fitted] | None:
        place = ranking.winner(self._table())
        return None if place is None else self._entries()[place]

    def result(self, provisional: bool = False) -> Sweep:
        """Each count has the fit that the rule chooses among those with that many classes."""
        table, entries, fits = self._table(), self._entries(), {}
        tried = dict.fromkeys(name for trial in self.trials.values() for name in trial.changes)
        for _, rows in table.groupby("classes"):
            place = rows["chosen"].idxmax() if rows["chosen"].any() else ranking.winner(rows)
            fitted = entries[rows.index[0] if place is None else place][1]
            fits[fitted.n_classes] = fitted.reworded(tried=tuple(tried))
        if self.parallel is not None:
            check = ranking.row("parallel curves", self.parallel) | {"parallel": True}
            table = pd.concat([table, pd.DataFrame([check])], ignore_index=True)
        specs = [rivals.spec_of(self.request, changes) for changes in self.waiting]
        untried = dict.fromkeys(self._name(spec) for spec in specs if spec not in self.trials)
        found = Search(self.request, self.asked, table, tuple(untried), provisional)
        failures = {n: why for n, why in self.paper.failures.items() if n not in fits}
        return Sweep(fits, failures, search=found)
