"""One model in a search, fitted from the classes of fits that are already in hand."""

from dataclasses import dataclass, field, replace

from inarlc._analysis.criteria import CLOSE_BIC, bic_design
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._estimation.carry import carried
from inarlc._estimation.estimate import prepare, solve
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Fitted
from inarlc._spec import Spec
from inarlc._studies.ranking import flaw
from inarlc._studies.refit import refit
from inarlc._studies.rivals import Changes
from inarlc._studies.sweep import shape_of, with_cautions


@dataclass(eq=False)
class Trial:
    """A model and its fits so far, by class count."""

    spec: Spec
    panel: Panel
    changes: Changes = field(default_factory=dict)
    fits: dict[int, Fitted] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    sketches: set[int] = field(default_factory=set)  # the fits that are good only for ranking
    dropped: bool = False  # after a first look, with no sweep
    problem: Problem | None = None  # kept between class counts; set it to None to free the memory

    @property
    def best(self) -> Fitted | None:
        """The sound fit with the lowest BIC."""
        return min((f for f in self.fits.values() if not flaw(f)), key=bic_design, default=None)

    @property
    def changed(self) -> list[str]:
        """The options that it changes and, if the family is one, its families."""
        families = self.spec.families if "family" in self.changes else ()
        return [*self.changes, *filter(None, families)]

    def sketch(self, classes: int, near: Fitted | None, control: Control, starts: int) -> Fitted:
        """A fit without standard errors, from `near` and so many fresh starts."""
        self.fits[classes] = self._solve(classes, near, control, starts, covariance=False)
        self.sketches.add(classes)
        return self.fits[classes]

    def fit(self, classes: int, near: Fitted | None, control: Control, starts: int) -> Fitted:
        """A complete fit, from `near` and so many fresh starts."""
        fitted = with_cautions(self._solve(classes, near, control, starts, covariance=True))
        self.fits[classes] = fitted
        self.sketches.discard(classes)
        return fitted

    def scout(self, classes: int, subjects: int, control: Control, starts: int) -> None:
        """Look for a better fit than the one in hand, from fresh starts on so many subjects."""
        own, some = self.fits[classes], self.panel.sample(subjects, self.spec.seed)
        if (found := refit(own, some, control.part(0, 0.7), starts=starts)) is not None:
            climbed = self._solve(classes, found, control.part(0.7, 1), 0, covariance=False)
            if bic_design(climbed) < bic_design(own) - CLOSE_BIC:
                self.fits[classes] = climbed
                self.sketches.add(classes)

    def _solve(
        self, classes: int, near: Fitted | None, control: Control, starts: int, covariance: bool
    ) -> Fitted:
        spec = replace(self.spec, classes=classes, starts=max(starts, 1))
        problem = self.problem = self.problem or prepare(self.spec, self.panel, control)
        initial = []
        if near is not None:
            is_own = near is self.fits.get(classes)
            initial = [near.params if is_own else carried(near, spec, problem.design)]
        afresh = starts > 0 or near is None
        found = solve(problem, spec, control, initial=initial, covariance=covariance, search=afresh)
        return found.reworded(spec=replace(found.spec, starts=self.spec.starts))  # for refits


def parallel_refit(fitted: Fitted, control: Control) -> Fitted | None:
    """The same classes with curves that differ only in level. None if there are not two."""
    spec = fitted.spec
    if (~fitted.params.never).sum() < 2:
        return None
    if {"time", spec.time} & set(spec.shared):
        return fitted
    same = replace(spec, shared=(*spec.shared, "time"), shape=shape_of(fitted))
    try:
        return Trial(same, fitted.panel).sketch(fitted.n_classes, fitted, control, starts=1)
    except (FitError, ModelError):
        return None
