"""The one record of an analysis: its settings, its runs, and the fit that the pages follow."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from inarlc import Comparison, Fit, Study
from inarlc._data.base.source import Source
from inarlc._errors import InarlcError, ModelError
from inarlc._spec import Spec

ClassRange = tuple[int, int | None]  # the fewest and the most, which None leaves to the data
DEFAULT_CLASSES: ClassRange = (1, None)


@dataclass(eq=False)
class Dataset:
    """A long table. Runs and settings share their data if they hold the very same one."""

    file_name: str = ""
    frame: pd.DataFrame | None = None  # None until a project saved without it is given its file
    upload: Any = None  # how the Data page read it, to read it again
    source: Source | None = None  # how it had been read, in a project saved without it

    def holds(self, file_name: str, frame: pd.DataFrame | None) -> bool:
        if frame is None or self.frame is None or file_name != self.file_name:
            return False
        return frame is self.frame or (frame.equals(self.frame) and frame.attrs == self.frame.attrs)


class Unfinished(ModelError):
    """Something has yet to be typed. That is a prompt, and no mistake."""


class Draft(NamedTuple):
    """What was typed for an option, and why it cannot be used, if it cannot."""

    typed: Any
    error: InarlcError | None


@dataclass(frozen=True, eq=False)
class Settings:
    """What Run would fit."""

    data: Dataset = field(default_factory=Dataset)
    options: Mapping[str, Any] = field(default_factory=dict)  # Spec's fields, except classes
    classes: ClassRange = DEFAULT_CLASSES
    drafts: Mapping[str, Draft] = field(default_factory=dict)  # by option

    @classmethod
    def of(cls, data: Dataset, spec: Spec, classes: ClassRange) -> "Settings":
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

    def changed(self, options: Mapping[str, Any]) -> "Settings":
        """With these options. Another `model` is left whatever was not set."""
        if "model" in options:
            return Settings.of(self.data, Spec.of(**{**self.options, **options}), self.classes)
        return Settings.of(self.data, self.spec().changed(**options), self.classes)

    def like(self, other: "Settings") -> bool:
        """Whether both ask for one model of the same data, whatever the numbers of classes."""
        try:
            return self.data is other.data and self.spec() == other.spec()
        except InarlcError:
            return False


@dataclass(eq=False)
class Run:
    """One call of `inarlc.compare`. Jobs report to it, wherever the user is."""

    number: int
    comparison: Comparison
    data: Dataset

    @property
    def fits(self) -> list[Fit]:
        return [self.comparison[classes] for classes in self.comparison]

    @property
    def has_data(self) -> bool:
        return self.fits[0].has_data

    @property
    def whole(self) -> bool:
        """Whether everything that was asked for was fitted."""
        codes = {notice.code for notice in self.comparison.notices}
        return not codes & {"not_fitted", "search_stopped"}

    @property
    def settings(self) -> Settings:
        options = self.comparison.options
        counts = options.pop("classes")
        return Settings(
            self.data, options, (min(counts), max(counts)) if counts else DEFAULT_CLASSES
        )

    @property
    def spec(self) -> Spec:
        """What was asked for, with one class."""
        return self.settings.spec()

    def count_or_best(self, classes: int | None) -> int:
        """This class count if it has a fit; or else the recommended one, or the simplest."""
        counts = list(self.comparison)
        return classes if classes in counts else self.comparison.recommended or counts[0]

    def repeats(self, other: "Run") -> bool:
        """Whether both hold the same fits of the same data, whatever was named or asked since."""

        def results(run: Run) -> tuple[Any, ...]:
            fits = [(fit.options, fit.loglik) for fit in run.fits]
            return run.data, run.spec, run.settings.classes, run.whole, fits

        return results(self) == results(other)

    def stamp(self) -> Hashable:
        """Changes with a name, or with any further result."""
        found = ((fit.names, fit.has_data, fit.evidence.records) for fit in self.fits)
        return self.number, self.comparison.evidence.records, *found


@dataclass(frozen=True, eq=False)
class AnalysisRecord:
    """Replaced whole by an action, so that no page or job ever sees half a change."""

    settings: Settings = field(default_factory=Settings)
    runs: tuple[Run, ...] = ()
    run: Run | None = None  # holds the fit that the pages follow
    chosen: int = 0  # its class count
    study: Study | None = None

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
