"""The one record of an analysis: its settings, its runs, and the fit that the pages follow."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from inarlc import Comparison
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted
from inarlc._output.study import StudyTables
from inarlc._spec import Spec
from inarlc._studies.sweep import Recommendation, Sweep, recommend

DEFAULT_CLASSES = (1, 5)


@dataclass(eq=False)
class Dataset:
    """A long table. Runs and settings share their data if they hold the very same one."""

    file_name: str = ""
    frame: pd.DataFrame | None = None  # None until a project saved without it is given its file
    upload: Any = None  # how the Data page read it, to read it again

    def holds(self, file_name: str, frame: pd.DataFrame | None) -> bool:
        if frame is None or self.frame is None or file_name != self.file_name:
            return False
        return frame is self.frame or (frame.equals(self.frame) and frame.attrs == self.frame.attrs)


class Draft(NamedTuple):
    """What was typed for an option, and why it cannot be used, if it cannot."""

    typed: Any
    error: InarlcError | None


@dataclass(frozen=True, eq=False)
class Settings:
    """What Run would fit."""

    data: Dataset = field(default_factory=Dataset)
    options: Mapping[str, Any] = field(default_factory=dict)  # Spec's fields, except classes
    classes: tuple[int, int] = DEFAULT_CLASSES  # fewest and most
    drafts: Mapping[str, Draft] = field(default_factory=dict)  # by option

    @classmethod
    def of(
        cls, data: Dataset, spec: Spec | Mapping[str, Any], classes: tuple[int, int]
    ) -> "Settings":
        spec = spec if isinstance(spec, Spec) else Spec.of(**spec)
        return cls(data, replace(spec, classes=1).given(), classes)

    @property
    def fixed_classes(self) -> int | None:
        """The number of classes, if each has been given a shape of its own."""
        given = self.options.get("shape")
        shapes = given.values() if isinstance(given, Mapping) else [given]
        return next((len(shape) for shape in shapes if isinstance(shape, tuple)), None)

    def spec(self) -> Spec:
        """Raises if the options, or anything typed for them, cannot be used."""
        for draft in self.drafts.values():
            if draft.error is not None:
                raise type(draft.error)(str(draft.error))
        return Spec.of(**self.options)

    def like(self, other: "Settings") -> bool:
        """Whether both ask for one model of the same data, whatever the numbers of classes."""
        try:
            return self.data is other.data and self.spec() == other.spec()
        except InarlcError:
            return False


@dataclass(eq=False)
class Run:
    """One model fitted over a range of class counts. Jobs report to it, wherever the user is."""

    number: int
    comparison: Comparison
    data: Dataset

    @property
    def sweep(self) -> Sweep:
        return self.comparison._sweep

    @property
    def has_data(self) -> bool:
        return self.comparison[min(self.comparison)].has_data

    @property
    def classes(self) -> tuple[int, ...]:
        """Those asked for. After Stop the sweep holds fewer fits."""
        return tuple(sorted({*self.sweep.fits, *self.sweep.failures}))

    @property
    def any_fit(self) -> Fitted:
        """For what the fits share: the data, the design and the settings."""
        return next(iter(self.sweep.fits.values()))

    @property
    def spec(self) -> Spec:
        return replace(self.any_fit.spec, classes=1)

    @property
    def settings(self) -> Settings:
        return Settings.of(self.data, self.spec, (self.classes[0], self.classes[-1]))

    @property
    def recommendation(self) -> Recommendation:
        return recommend(self.sweep)

    @property
    def has_classes_to_doubt(self) -> bool:
        """Whether it could be held against a continuum: not if that is all that it fitted."""
        only_that = self.classes == (1,) and self.spec.random_level
        return self.recommendation.classes is not None and not only_that

    def snapshot(self) -> Sweep:
        """The sweep as it stands, for work that a later rename must stay out of."""
        return replace(self.sweep, fits=dict(self.sweep.fits))

    def stamp(self) -> Hashable:
        """Changes with a name, or with any further result."""
        fits = self.sweep.fits.values()
        found = ((fit.names, fit.solution, fit.data, fit.evidence.records) for fit in fits)
        return self.number, self.sweep.evidence.records, *found


@dataclass(frozen=True, eq=False)
class AnalysisRecord:
    """Replaced whole by an action, so that no page or job ever sees half a change."""

    settings: Settings = field(default_factory=Settings)
    runs: tuple[Run, ...] = ()
    run: Run | None = None  # holds the fit that the pages follow
    chosen: int = 0  # its class count
    study: StudyTables | None = None

    @property
    def datasets(self) -> list[Dataset]:
        return list(dict.fromkeys([*(run.data for run in self.runs), self.settings.data]))

    @property
    def settings_are_unfitted(self) -> bool:
        """Whether no run could bring these settings back."""
        settings = self.settings
        return settings.data.frame is not None and not any(
            settings.like(run.settings) for run in self.runs
        )
