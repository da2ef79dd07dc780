"""MOVED to `sections`."""

from typing import Any

from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Document, Paragraph
from inarlc._output.report.sections.outline import WriteUp
from inarlc._studies.answer import answer


def report(analysis: Analysis) -> Document:
    found = WriteUp(analysis)
    return Document(found.report.title, found.blocks)


def headline(analysis: Analysis) -> str:
    return answer(analysis.sweep)


def part(title: str) -> Any:
    return lambda a: [b for b in WriteUp(a).report.section(title) if isinstance(b, Paragraph)]
