"""One description of a report, which is written as HTML and as Word. All text is plain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from inarlc._errors import InarlcError, Stopped
from inarlc._output.charts.chart import Chart


@dataclass(frozen=True)
class ToDo:
    """A gap that only the author can fill."""

    text: str

    def __str__(self) -> str:
        return f"[Author: {self.text}]"


Text = tuple[str | ToDo, ...]  # sentences, to be joined by spaces


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Text
    warning: bool = False


class Omission(Paragraph):
    """Stands where an optional part could not be made."""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy frame under the library's column names. A cell may hold a Text."""

    name: str  # of its file and its sheet
    title: str
    frame: pd.DataFrame
    note: str = ""
    warning: str = ""  # when it comes from a doubtful fit
    headers: dict[str, str] | None = None  # in place of the usual ones
    unprinted: tuple[str, ...] = ()  # columns that only the files have
    percentages: tuple[str, ...] = ()  # further columns to show as such
    intervals: str = ""  # their method, if it is not the usual sandwich


@dataclass(frozen=True, eq=False)
class Figure:
    name: str  # of its files
    chart: Chart


Block = Heading | Paragraph | Code | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]

    def captions(self) -> dict[Block, str]:
        """ "Table 2. Its title" for each table, and likewise for each figure."""
        tables = [block for block in self.blocks if isinstance(block, Table)]
        figures = [block for block in self.blocks if isinstance(block, Figure)]
        captions: dict[Block, str] = {t: f"Table {n}. {t.title}" for n, t in enumerate(tables, 1)}
        return captions | {f: f"Figure {n}. {f.chart.title}" for n, f in enumerate(figures, 1)}


def say(*sentences: str | ToDo, warning: bool = False) -> Paragraph:
    """A paragraph of the sentences that are not empty."""
    return Paragraph(tuple(sentence for sentence in sentences if sentence), warning)


def attempt(what: str, make: Callable[[], Iterable[Block]]) -> list[Block]:
    """The blocks of an optional part. If it fails, the report says so and goes on."""
    try:
        return list(make())
    except Stopped:
        raise
    except Exception as error:
        return [Omission((omission(what, error),), warning=True)]


def omission(what: str, error: Exception) -> str:
    reason = str(error) if isinstance(error, InarlcError) else f"inarlc failed with {error!r}."
    return f"This export lacks {what}. {reason}"


def plain(text: Text) -> str:
    return " ".join(map(str, text))
