"""The report and its supplement, put together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import pandas as pd

from inarlc._output import labels
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import (
    Block,
    Document,
    Figure,
    Heading,
    Omission,
    Paragraph,
    Places,
    Table,
    plain,
    say,
)
from inarlc._output.report.sections import checklist, methods, models, results, supplement, tables
from inarlc._output.report.sections.details import details
from inarlc._output.report.sections.references import cited_in
from inarlc._output.report.tabulate import stacked
from inarlc._output.report.topics import effects
from inarlc._phrases import counted
from inarlc._studies.answer import answer


class WriteUp:
    """An analysis as a short paper and its supplement, with every table and figure behind them."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis = analysis.finished()
        fitted = analysis.fitted
        title = f"Trajectories{labels.of_count(fitted) or ' of the counts'}"
        choice = [*models.tried(analysis), models.comparison(analysis)]
        classes = stacked(fitted, tables.classes)
        curves = supplement.figure(analysis, "trajectories")
        sections = supplement.sections(analysis)
        # The text cites the exhibits, so they are numbered first, with a stand-in for the last.
        last = Table("checklist", "", pd.DataFrame())
        places = Places.of(
            Document("", (*choice, *curves, classes)),
            Document("", (*_under_headings(sections), last), "S"),
        )
        leading = {
            name: next((b.name for b in blocks if isinstance(b, Table | Figure)), "")
            for name, blocks in sections.items()
        }
        draft: dict[str, Sequence[Block]] = {
            "Summary": [_answer(analysis), _warning(analysis, places)],
            "Methods": methods.draft_methods(analysis, places),
            "Results": [
                results.choice(analysis, places),
                *choice,
                results.curves(analysis, places),
                *curves,
                classes,
                *results.rest(analysis, places, leading),
            ],
        }
        sections["Reporting checklist"] = [checklist.checklist(analysis, places)]
        self.report = _document(title, _under_headings(draft))
        self.supplement = _document(
            f"{title}: supplement", [_warning(analysis, places), *_under_headings(sections)], "S"
        )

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

    @property
    def omissions(self) -> list[str]:
        """A sentence for each optional part that could not be made."""
        return [plain(block.text) for block in self.blocks if isinstance(block, Omission)]


def _under_headings(sections: Mapping[str, Sequence[Block]]) -> Iterator[Block]:
    for title, blocks in sections.items():
        yield Heading(title)
        yield from blocks


def _document(title: str, given: Iterable[Block], series: str = "") -> Document:
    """Without any empty paragraphs, and ending in the works that it cites."""
    blocks = [block for block in given if not isinstance(block, Paragraph) or block.text]
    texts = [plain(block.text) for block in blocks if isinstance(block, Paragraph)]
    texts += [block.note for block in blocks if isinstance(block, Table)]
    works = [Paragraph((work,), small=True) for work in cited_in(" ".join(texts))]
    return Document(title, (*blocks, Heading("References"), *works), series)


def _answer(analysis: Analysis) -> Paragraph:
    is_best = analysis.recommendation.classes == analysis.chosen
    instead = f"This report is of the fit with {counted(analysis.chosen, 'class')}, all the same."
    return say(
        answer(analysis.sweep, analysis.fitted if is_best else None),
        "" if is_best else instead,
        *effects.headline(analysis.fitted),
    )


def _warning(analysis: Analysis, places: Places) -> Paragraph:
    if not any(notice.serious for notice in analysis.notices):
        return say()
    lead = "Doubtful fit." if labels.is_doubtful(analysis.fitted) else "Take care."
    return say(lead, f"{places['notices']} gives the reasons, and what to do.", warning=True)
