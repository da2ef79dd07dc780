"""Errors for bad input, and notices for doubtful results."""

from dataclasses import dataclass
from typing import Any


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
    """Something to know about the data or a fit. A serious one makes the result doubtful."""

    code: str
    message: str
    serious: bool = False
