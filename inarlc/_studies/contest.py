"""The contest between the paper's model and its rivals. docs/search.md gives its reasons.

The model with the lowest BIC so far is set against its neighbours, each begun from the fits in
hand, until none does better.
"""

import math
from dataclasses import replace

import pandas as pd

from inarlc._analysis.criteria import CLOSE_BIC, aic_design, bic_design
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._estimation.notices import SOFTEN
from inarlc._estimation.solution import Fitted
from inarlc._phrases import counted
from inarlc._spec import MAX_CLASSES, Spec
from inarlc._studies import ranking, rivals
from inarlc._studies.rivals import Changes
from inarlc._studies.sweep import USUAL_CLASSES, Search, Sweep
from inarlc._studies.trial import Trial, parallel_refit

# A rival's fresh starts, beside the fit in hand. The winner gets them all.
_FEW_STARTS, _LARGE = 3, 10_000  # With so many observations local maxima are rare, and one will do.
_SLOPES_COST = 4  # A start with slopes takes so much longer, and the winner gets so many fewer.
_WITHIN_REACH = 10.0  # of BIC: a few starts may agree on a maximum that is this much too low
_SCOUTED = 20_000  # subjects, among whom a class that a few starts missed is looked for


def _bic(fitted: Fitted | None) -> float:
    return math.inf if fitted is None or ranking.flaw(fitted) else bic_design(fitted)


def _score(trial: Trial, fitted: Fitted | None) -> float:
    return _bic(fitted) + CLOSE_BIC * len(trial.changes)


def _has_ordinal(spec: Spec) -> bool:
    return "ordinal" in spec.families


def _may_hide_a_class(larger: Fitted | None, chosen: Fitted) -> bool:
    """Whether a higher maximum with one class more is likely enough to be worth every start."""
    if larger is None:
        return False
    found_once = any(notice.code == "best_found_once" for notice in larger.solution.notices)
    return found_once or _bic(larger) < _bic(chosen) + _WITHIN_REACH


class Contest:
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
        self.counts = asked or tuple(USUAL_CLASSES)
        self.paper = self.leader = Trial(request.settled(), panel, {}, first.fits, first.failures)
        self.trials = {self.paper.spec: self.paper}
        self.ended = {self.paper.spec}  # the models whose trial was not cut short
        self.parallel: Fitted | None = None
        self.few = min(_FEW_STARTS if panel.n_observations < _LARGE else 1, request.starts)
        self.done = 0.0  # of the progress bar
        self.is_over = False

    def run(self) -> None:
        """Amend the paper's model first, since plain fits are quick. Then add random effects.

        A class with no events comes last, since one curve with those may explain its members.
        """
        self._amend()
        before = None
        while self.leader is not before:
            before, parent = self.leader, self.leader
            for changes in rivals.random_effects(self.request, before.changes, self.panel):
                parent = self._try(changes, parent, afresh=not changes.get("random_slope"))
            self._amend()
            for changes in rivals.with_never_class(
                self.request, self.leader.changes, self.leader.best
            ):
                self._try(changes, self.leader, afresh=True)
        self._finish()
        self.is_over = True

    def _amend(self) -> None:
        """Try each amendment on whichever model then leads, until a round changes nothing."""
        before = None
        while self.leader is not before:
            before = self.leader
            for option in rivals.AMENDED:
                leader = self.leader
                most = (leader.best or leader.fits[min(leader.fits)]).n_classes
                fits = [leader.fits[n] for n in sorted(leader.fits) if n <= most]
                for changes in rivals.amendments(option, self.request, leader.changes, fits):
                    turned = _has_ordinal(rivals.spec_of(self.request, changes))
                    self._try(changes, leader, afresh=turned and not _has_ordinal(leader.spec))

    def _try(self, changes: Changes, parent: Trial, *, afresh: bool) -> Trial:
        """Fit a rival, and make it the leader if it is ahead.

        One that may change what the classes are is fitted `afresh`. Any other only refines its
        parent, so it climbs from the fits in hand, and only if a first look is promising.
        """
        spec = rivals.spec_of(self.request, changes)
        if (trial := self.trials.get(spec)) is None:
            trial = self.trials[spec] = Trial(spec, self.panel, changes)
            trial.dropped = not (afresh or self._is_promising(trial, parent))
            if not trial.dropped:
                self._add_classes(trial, self.few if afresh else 0)
            trial.problem = None
            self.ended.add(spec)
        if _score(trial, trial.best) < _score(self.leader, self.leader.best):
            self.leader = trial
        return trial

    def _is_promising(self, trial: Trial, parent: Trial) -> bool:
        """Whether it improves on its parent, by AIC or BIC, at the parent's best class count.

        Random effects are slow with many classes, so they must first do so with the fewest.
        """
        if parent.best is None:
            return True
        fewest = [min(parent.fits)] if trial.spec.random_level else []
        for classes in dict.fromkeys([*fewest, parent.best.n_classes]):
            own, other = self._sketch(trial, classes, 0), parent.fits[classes]
            if own is None or _score(trial, own) < _score(self.leader, self.leader.best):
                return True
            gain = aic_design(other) - aic_design(own)
            if gain < CLOSE_BIC and _score(trial, own) >= _score(parent, other):
                return False
        return True

    def _add_classes(self, trial: Trial, starts: int) -> None:
        """From the fewest, until BIC has risen.

        Random effects take the place of classes, so a rival with them also stops if it is still
        behind when it has as many as the leader.
        """
        lowest, leading = math.inf, self.leader.best
        for classes in self.counts:
            score = _bic(trial.fits.get(classes) or self._sketch(trial, classes, starts))
            if score >= lowest and lowest < math.inf:
                return
            has_enough = trial.spec.random_level and leading and classes >= leading.n_classes
            if has_enough and _bic(trial.best) >= _bic(leading):
                return
            lowest = score

    def _sketch(self, trial: Trial, classes: int, starts: int) -> Fitted | None:
        in_hand = [other.fits[classes] for other in self.trials.values() if classes in other.fits]
        near = min(in_hand, key=_bic, default=None)
        starts = min(starts if near else self.few, classes)
        try:
            return trial.sketch(classes, near, self._step(trial, classes), starts)
        except (FitError, ModelError) as error:
            trial.failures[classes] = str(error)
            return None

    def _finish(self) -> None:
        """Complete the fits that will be shown.

        The winner gets every start, and a class more for as long as its BIC falls. So does the fit
        with that class more, if it is close or a few starts disagree on it.
        """
        searched, scouted = set(self.paper.fits.values()), set()
        while True:
            shown, chosen = self._shown()
            sketches = [n for n, trial in shown.items() if n in trial.sketches]
            if chosen is None:
                return
            winner = shown[chosen]
            more = next((n for n in self.asked or range(1, MAX_CLASSES + 1) if n > chosen), chosen)
            starts = winner.spec.starts // (_SLOPES_COST if winner.spec.random_slope else 1)
            starts, larger = max(starts, self.few), winner.fits.get(more)
            is_settled = larger in searched or (winner, more) in scouted
            if more not in winner.fits | winner.failures:
                self._sketch(winner, more, self.few)
            elif winner.fits[chosen] not in searched:
                searched.add(self._complete(winner, chosen, starts))
            elif sketches:
                self._complete(shown[sketches[0]], sketches[0], self.few)
            elif is_settled or not _may_hide_a_class(larger, winner.fits[chosen]):
                self.parallel = parallel_refit(winner.fits[chosen], self._step(winner, chosen))
                return
            elif self.panel.n_subjects <= _SCOUTED:
                searched.add(self._complete(winner, more, starts))
            else:
                scouted.add((winner, more))
                winner.scout(more, _SCOUTED, self._step(winner, more), starts)

    def _complete(self, trial: Trial, classes: int, starts: int) -> Fitted:
        return trial.fit(classes, trial.fits[classes], self._step(trial, classes), starts)

    def _step(self, trial: Trial, classes: int) -> Control:
        """The number of steps is unknown, so each takes a part of what is left of the bar."""
        self.control.check()
        start, self.done = self.done, self.done + 0.06 * (1 - self.done)
        words = f"Trying {self._name(trial.spec)}, {counted(classes, 'class')}: "
        step = self.control.part(start, self.done, words)
        step.report(0.0, "starting")
        return step

    def _name(self, spec: Spec) -> str:
        return rivals.model_name(spec, self.request)

    def _table(self) -> pd.DataFrame:
        return ranking.ranked(
            ranking.row(self._name(trial.spec), trial.fits[n], len(trial.changes))
            | {"dropped": trial.dropped}
            for trial in self.trials.values()
            for n in sorted(trial.fits)
        )

    def _shown(self) -> tuple[dict[int, Trial], int | None]:
        """The model that the rule prefers at each class count, and the count that wins."""
        table, shown = self._table(), {}
        owners = [trial for trial in self.trials.values() for _ in trial.fits]
        for classes in sorted(set(table["classes"])):
            rows = table[table["classes"] == classes]
            place = rows["chosen"].idxmax() if rows["chosen"].any() else ranking.winner(rows)
            shown[classes] = owners[rows.index[0] if place is None else place]
        return shown, next(iter(table["classes"][table["chosen"]]), None)

    def result(self, *, provisional: bool = False) -> Sweep:
        """What has been found. After Stop, a sketch that is shown is completed as it stands."""
        while sketches := [(n, t) for n, t in self._shown()[0].items() if n in t.sketches]:
            classes, trial = sketches[0]
            trial.problem = None  # which would obey the Stop
            trial.fit(classes, trial.fits[classes], Control(), starts=0)
        table = self._table()
        if self.parallel is not None:
            check = ranking.row("parallel curves", self.parallel, 1) | {"parallel": True}
            table = pd.concat([table, pd.DataFrame([check])], ignore_index=True)
        tried = tuple(dict.fromkeys(n for trial in self.trials.values() for n in trial.changed))
        fits = {
            n: self._cleared(trial, n).reworded(
                tried=(*tried, "classes") if n < max(trial.fits) else tried
            )
            for n, trial in self._shown()[0].items()
        }
        found = Search(self.request, self.asked, table, self._untried(), provisional)
        failures = {n: why for n, why in self.paper.failures.items() if n not in fits}
        return Sweep(fits, failures, search=found)

    def _cleared(self, trial: Trial, classes: int) -> Fitted:
        """A fit, less the doubt about α's ceiling if it did no better without one."""
        fitted = trial.fits[classes]
        soft = self.trials.get(replace(trial.spec, correlation="soft"))
        if (
            not (soft and classes in soft.fits)
            or _bic(soft.fits[classes]) < _bic(fitted) - CLOSE_BIC
        ):
            return fitted
        advice = "The soft correlation, which has no ceiling, did no better."
        notices = (
            replace(one, serious=False, advice=advice, cures=()) if SOFTEN in one.cures else one
            for one in fitted.solution.notices
        )
        return fitted.reworded(solution=replace(fitted.solution, notices=tuple(notices)))

    def _untried(self) -> tuple[str, ...]:
        if self.is_over:
            return ()
        waiting = rivals.random_effects(self.request, self.leader.changes, self.panel)
        specs = (rivals.spec_of(self.request, changes) for changes in waiting)
        names = [self._name(spec) for spec in specs if spec not in self.ended]
        return (*names, "further refinements")
