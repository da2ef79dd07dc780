"""MOVED."""

from typing import Any

from inarlc._output.report.sections import models


def comparison(analysis: Any, whole: bool) -> Any:
    return models.comparison(analysis)
