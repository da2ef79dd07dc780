"""Errors for bad input, and notices for doubtful results."""

from dataclasses import dataclass, field
from typing import Any

from inarlc._phrases import listed


@dataclass(frozen=True)
class Cure:
    """A usual remedy for an error: repeat the call with ``option=value``."""

    label: str
    option: str
    value: Any


class InarlcError(Exception):
    """Base of every error inarlc raises on purpose. The message names the cause and the cure."""

    def __init__(self, message: str, *, cures: tuple[Cure, ...] = ()) -> None:
        super().__init__(message)
        self.cures = cures
        for cure in cures:  # A traceback shows them, and str() does not.
            self.add_note(f"{cure.label}: {cure.option}={cure.value!r}")


class DataError(InarlcError):
    """The file or table cannot be analysed as it stands."""


class ModelError(InarlcError):
    """The options ask for a model or a result that these data cannot give."""


class FitError(InarlcError):
    """No start gave an estimate."""


class ProjectError(InarlcError):
    """A project file or an export cannot be read or written."""


class Stopped(InarlcError):
    """The user stopped the work."""


@dataclass(frozen=True)
class Notice:
    """Something to know about the data or a fit. A serious one makes the result doubtful.

    Attributes:
        code: What kind of notice it is. Test this, since the wording may change.
        template: What was found. If it is about `classes`, they take the place of "{classes}",
            or of "{Classes}" at the start of a sentence.
        advice: What follows from it, and what to do.
        classes: The numbers of the classes that it concerns.
        count: The count that it concerns, if the fit has several.
        cures: The changes of options that would answer it.
        names: Those of all the fit's classes.
    """

    code: str
    template: str
    serious: bool = False
    advice: str = ""
    classes: tuple[int, ...] = ()
    count: str | None = None
    cures: tuple[Cure, ...] = field(default=(), compare=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def finding(self) -> str:
        """What was found, in words."""
        text = self.template
        if self.classes:
            ending = f"{'es' if self.classes[1:] else ''} {listed(map(self._called, self.classes))}"
            mark = "{Classes}" if text.startswith("{Classes}") else "{classes}"
            text = text.replace(mark, f"{mark[1:6]}{ending}", 1)
        return text if self.count is None else f"For {self.count}: {text}"

    @property
    def message(self) -> str:
        """The finding and the advice."""
        return f"{self.finding} {self.advice}".rstrip()

    def _called(self, number: int) -> str:
        name = self.names[number - 1] if self.names else f"Class {number}"
        return str(number) if name == f"Class {number}" else f"{number} ({name})"
