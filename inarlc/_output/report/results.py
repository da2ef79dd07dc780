"""MOVED."""

from inarlc._output.report.outline import part

draft_results = part("Results")


def advice(_: object) -> list[str]:
    return []
