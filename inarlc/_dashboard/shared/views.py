"""A fit's figures and tables, each worked out once and then kept with the fit."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from inarlc._analysis.second_step.variables import candidates
from inarlc._dashboard.shared.cache import once
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.chart import Chart
from inarlc._output.charts.figures import fit_chart
from inarlc._output.export.assignments import assignments


def chart(fitted: Fitted, kind: str, **options: Any) -> Chart:
    key = ("chart", kind, *options.items())
    return once(fitted, key, lambda: fit_chart(fitted, kind, **options))


def table(fitted: Fitted, make: Callable[[Fitted], pd.DataFrame]) -> pd.DataFrame:
    return once(fitted, make, lambda: with_names(fitted, make(fitted)))


def with_names(fitted: Fitted, frame: pd.DataFrame) -> pd.DataFrame:
    """With each class's name beside its number."""
    frame = frame.copy()
    if "class" in frame:
        names = frame["class"].map(dict(enumerate(fitted.names, 1)))
        frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
    return frame


def named(fitted: Fitted, frame: pd.DataFrame) -> pd.DataFrame:
    """With each class's name in place of its number."""
    return frame.assign(**{"class": frame["class"].map(dict(enumerate(fitted.names, 1)))})


def other_columns(fitted: Fitted) -> tuple[list[str], list[str]]:
    """Those that look worth asking about, and the rest. There are none without the data."""
    if fitted.data is None:
        return [], []
    return once(fitted.data, "candidates", lambda: candidates(fitted))


def subject_values(fitted: Fitted, column: str) -> pd.Series:
    return once(fitted.panel, ("values", column), lambda: fitted.panel.subject_values(column))


def column_title(fitted: Fitted, column: str) -> str:
    label = fitted.label(column)
    return str(column) if label.lower() == str(column).lower() else f"{column} ({label})"


def everybody(fitted: Fitted) -> pd.DataFrame:
    return once(fitted, "everybody", lambda: assignments(fitted))
