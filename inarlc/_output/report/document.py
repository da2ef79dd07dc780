"""One description of a report, which is written as HTML and as Word. All text is plain."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from inarlc._errors import InarlcError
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


@dataclass(frozen=True)
class Paragraph:
    text: Text
    warning: bool = False
    small: bool = False  # as a reference is


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy frame under the library's column names. A cell may hold a Text."""

    name: str  # of its file and its sheet
    title: str
    frame: pd.DataFrame
    note: str = ""
    warning: str = ""  # when it comes from a doubtful fit
    headers: dict[str, str] = field(default_factory=dict)  # in place of the usual ones
    unprinted: tuple[str, ...] = ()  # columns that only the files have
    intervals: str = ""  # the method of its limits, if it has any
    worded: pd.DataFrame | None = None  # text that is printed in the frame's place

    @property
    def footnote(self) -> str:
        """For a document, which gives the reasons for any doubt once, at its top."""
        return f"{self.note} {'The fit is doubtful.' if self.warning else ''}".strip()


@dataclass(frozen=True, eq=False)
class Figure:
    name: str  # of its files
    chart: Chart


@dataclass(frozen=True)
class Method:
    """A sentence for the draft's Methods."""

    text: str | ToDo


@dataclass(frozen=True)
class Finding:
    """A sentence for the draft's Results."""

    text: str | ToDo
    cites: str = ""  # the names of the tables and figures that show it, with spaces between


Block = Heading | Paragraph | Table | Figure
Item = Method | Finding | Block  # whatever a section has to say


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]
    series: str = ""  # leads each exhibit's number: "S" in a supplement

    def places(self) -> dict[Table | Figure, str]:
        """What each table and figure is cited as, such as "Table 2"."""
        kinds: tuple[type[Table | Figure], ...] = Table, Figure
        return {
            block: f"{kind.__name__} {self.series}{number}"
            for kind in kinds
            for number, block in enumerate((b for b in self.blocks if isinstance(b, kind)), 1)
        }


def say(*sentences: str | ToDo, warning: bool = False) -> Paragraph:
    """A paragraph of the sentences that are not empty."""
    return Paragraph(tuple(filter(None, sentences)), warning)


def plain(text: Iterable[str | ToDo]) -> str:
    """The sentences that are not empty, as one string."""
    return " ".join(map(str, filter(None, text)))


def omission(what: str, error: Exception) -> str:
    reason = str(error) if isinstance(error, InarlcError) else f"inarlc failed with {error!r}."
    return f"This export lacks {what}. {reason}"
