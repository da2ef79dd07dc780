"""The report and its supplement, put together."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from typing import Any

from inarlc._errors import Stopped
from inarlc._output import labels
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import (
    Block,
    Document,
    Figure,
    Finding,
    Heading,
    Item,
    Method,
    Paragraph,
    Table,
    ToDo,
    omission,
    plain,
    say,
)
from inarlc._output.report.sections.attrition import attrition
from inarlc._output.report.sections.checklist import checklist
from inarlc._output.report.sections.checks import advice, checks
from inarlc._output.report.sections.choice import choice
from inarlc._output.report.sections.classes import classes, means
from inarlc._output.report.sections.classification import certainty, separation
from inarlc._output.report.sections.curves import curves
from inarlc._output.report.sections.details import details
from inarlc._output.report.sections.effects import effects, headline
from inarlc._output.report.sections.estimates import estimation
from inarlc._output.report.sections.joint import joint
from inarlc._output.report.sections.outcomes import outcomes, survival
from inarlc._output.report.sections.predictors import predictors
from inarlc._output.report.sections.profiles import profiles
from inarlc._output.report.sections.references import cited_in
from inarlc._output.report.sections.sample import sample
from inarlc._output.report.sections.specification import specification
from inarlc._phrases import counted
from inarlc._studies.answer import answer

# In order: each subject's heading in the supplement, and what writes it from the fit.
SECTIONS: dict[str, tuple[str, Callable[[Any], Iterable[Item]]]] = {
    "sample": ("Sample", sample),
    "choice": ("Choice of model", choice),
    "model": ("The reported model", specification),
    "curves": ("The reported model", curves),
    "classes": ("The reported model", classes),
    "means": ("The reported model", means),
    "estimates": ("The reported model", estimation),
    "classification": ("Classification", certainty),
    "separation": ("Classification", separation),
    "effects": ("What changes the path", effects),
    "predictors": ("What predicts the class", predictors),
    "profiles": ("Who is in the classes", profiles),
    "outcomes": ("What follows from the class", outcomes),
    "survival": ("What follows from the class", survival),
    "attrition": ("Who left", attrition),
    "joint": ("Two counts together", joint),
    "checks": ("Checks", checks),
    "advice": ("Before you submit", advice),
}
OF_THE_COMPARISON = ("choice", "advice")  # These are written from the whole analysis instead.
_OWN_PARAGRAPHS = ("sample", "choice", "model", "estimates")  # in Methods; the rest share one
_IN_THE_REPORT = ("tried", "comparison", "trajectories", "classes")


class WriteUp:
    """An analysis as a short paper and its supplement, with every table and figure behind them.

    The analysis should be `finished`.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.omissions: list[str] = []  # a sentence for each part that could not be made
        written = {name: list(self._attempt(name)) for name in SECTIONS}
        exhibits: dict[str, list[Block]] = {name: [] for name in written}
        supplement: dict[str, list[Block]] = {}
        for name, items in written.items():
            for block in blocks_among(items):
                is_main = isinstance(block, Table | Figure) and block.name in _IN_THE_REPORT
                place = exhibits[name] if is_main else supplement.setdefault(SECTIONS[name][0], [])
                place.append(block)
        self._places = Document("", tuple(_under_headings(exhibits))).places()
        self._places |= Document("", tuple(_under_headings(supplement)), "S").places()
        supplement["Reporting checklist"] = [checklist(analysis, self._cited_as)]

        results: list[Block] = []
        for name, items in written.items():
            results += [say(*self._citing(items)), *exhibits[name]]
        doubt, gaps = self._doubt(), say(*self.omissions, warning=True)
        draft: dict[str, list[Block]] = {
            "Summary": [_answer(analysis), doubt, gaps],
            "Methods": _methods(written),
            "Results": results,
        }
        title = f"Trajectories{labels.of_count(analysis.fitted) or ' of the counts'}"
        self.report = _document(title, _under_headings(draft))
        blocks = doubt, *_under_headings(supplement)
        self.supplement = _document(f"{title}: supplement", blocks, "S")

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.report.blocks + self.supplement.blocks

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]

    @cached_property
    def tables(self) -> list[Table]:
        """Those that are printed, then the numbers behind the figures."""
        found = {block.name: block for block in self.blocks if isinstance(block, Table)}
        for table in details(self.analysis):
            found.setdefault(table.name, table)
        return list(found.values())

    def _attempt(self, name: str) -> Iterator[Item]:
        """A section, as far as it can be written. If it fails, the report says so and goes on."""
        (title, write), analysis = SECTIONS[name], self.analysis
        try:
            yield from write(analysis if name in OF_THE_COMPARISON else analysis.fitted)
        except Stopped:
            raise
        except Exception as error:
            self.omissions.append(omission(f"part of the section {title!r}", error))

    def _cited_as(self, names: str) -> list[str]:
        """Such as ["Table 1", "Figure S2"], for those of these names that are there."""
        places = self._places.items()
        return [place for name in names.split() for block, place in places if block.name == name]

    def _citing(self, items: Iterable[Item]) -> Iterator[str | ToDo]:
        """The findings of one paragraph, each with the exhibits that it is the first to cite."""
        cited: set[str] = set()
        for finding in (item for item in items if isinstance(item, Finding) and item.text):
            places = [place for place in self._cited_as(finding.cites) if place not in cited]
            cited.update(places)
            text, new = str(finding.text).removesuffix("."), "; ".join(places)
            text = f"{text[:-1]}; {new})." if text.endswith(")") else f"{text} ({new})."
            yield text if places else finding.text

    def _doubt(self) -> Paragraph:
        if not any(notice.serious for notice in self.analysis.notices):
            return say()
        lead = "Doubtful fit." if labels.is_doubtful(self.analysis.fitted) else "Take care."
        where = plain(self._cited_as("notices"))
        return say(lead, f"{where} gives the reasons, and what to do.", warning=True)


def blocks_among(items: Iterable[Item]) -> list[Block]:
    """The tables, figures and paragraphs, less any empty ones."""
    blocks = (item for item in items if isinstance(item, Block))
    return [block for block in blocks if not isinstance(block, Paragraph) or block.text]


def _answer(analysis: Analysis) -> Paragraph:
    is_best = analysis.recommendation.classes == analysis.chosen
    instead = f"This report is of the fit with {counted(analysis.chosen, 'class')}, all the same."
    text = answer(analysis.sweep, analysis.fitted if is_best else None)
    return say(text, "" if is_best else instead, *headline(analysis.fitted))


def _methods(written: Mapping[str, Sequence[Item]]) -> list[Block]:
    paragraphs: dict[str, list[str | ToDo]] = {name: [] for name in (*_OWN_PARAGRAPHS, "rest")}
    for name, items in written.items():
        sentences = (item.text for item in items if isinstance(item, Method))
        paragraphs[name if name in paragraphs else "rest"].extend(sentences)
    paragraphs["rest"].append(
        f"We used inarlc {version('inarlc')}, and the supplement has the GRoLTS checklist "
        "(van de Schoot et al., 2017)."
    )
    return [say(*sentences) for sentences in paragraphs.values()]


def _under_headings(sections: Mapping[str, Sequence[Block]]) -> Iterator[Block]:
    for title, blocks in sections.items():
        yield Heading(title)
        yield from blocks


def _document(title: str, given: Iterable[Block], series: str = "") -> Document:
    """It ends in the works that it cites."""
    blocks = blocks_among(given)
    texts = [plain(block.text) for block in blocks if isinstance(block, Paragraph)]
    texts += [block.note for block in blocks if isinstance(block, Table)]
    works = [Paragraph((work,), small=True) for work in cited_in(" ".join(texts))]
    return Document(title, (*blocks, Heading("References"), *works), series)
