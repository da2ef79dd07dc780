"""One description of a report, which is written as HTML and as Word. All text is plain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import takewhile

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
    small: bool = False  # as a reference is


class Omission(Paragraph):
    """Stands where an optional part could not be made."""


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
    intervals: str = ""  # the method of its limits, if it has any
    worded: pd.DataFrame | None = None  # what is printed in the frame's place, under its headers

    @property
    def footnote(self) -> str:
        """For a document, which gives the reasons for any doubt once, at its top."""
        return f"{self.note} {'The fit is doubtful.' if self.warning else ''}".strip()


@dataclass(frozen=True, eq=False)
class Figure:
    name: str  # of its files
    chart: Chart


Block = Heading | Paragraph | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]
    series: str = ""  # leads each exhibit's number: "S" in a supplement

    def section(self, title: str) -> list[Block]:
        """The blocks under a heading."""
        rest = self.blocks[self.blocks.index(Heading(title)) + 1 :]
        return list(takewhile(lambda block: not isinstance(block, Heading), rest))

    def places(self) -> dict[Table | Figure, str]:
        """What each table and figure is cited as, such as "Table 2"."""
        kinds: tuple[type[Table | Figure], ...] = Table, Figure
        return {
            block: f"{kind.__name__} {self.series}{number}"
            for kind in kinds
            for number, block in enumerate((b for b in self.blocks if isinstance(b, kind)), 1)
        }


class Places(dict[str, str]):
    """What each table and figure is cited as, by its name. A table's name may be a figure's too."""

    @classmethod
    def of(cls, *documents: Document) -> "Places":
        places = cls()
        for document in documents:
            for block, place in document.places().items():
                places[block.name] = " and ".join(filter(None, [places.get(block.name), place]))
        return places

    def of_these(self, *names: str) -> list[str]:
        """Those that are there."""
        return [self[name] for name in names if name in self]

    def cite(self, *names: str) -> str:
        """Such as " (Table 1; Figure S2)", or nothing if none is there."""
        found = self.of_these(*names)
        return f" ({'; '.join(found)})" if found else ""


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
