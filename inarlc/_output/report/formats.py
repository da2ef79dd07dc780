"""How the library's columns are headed and rounded for a reader."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._output.labels import percent
from inarlc._output.report.document import Table, Text

HEADERS = {
    "aic": "AIC",
    "alpha": "α",
    "agreed": "Starts that agreed",
    "difference_se": "SE of the difference",
    "assigned": "Share assigned",
    "bic": "BIC",
    "bic_observations": "BIC (by observations)",
    "bic_design": "Design-adjusted BIC",
    "class_name": "Name",
    "df": "df",
    "error": "Monte Carlo error",
    "icl": "ICL",
    "id": "Id",
    "sabic": "SABIC",
    "loglik": "Log-likelihood",
    "n": "n",
    "occ": "Odds of correct classification",
    "ok": "Passed",
    "p_overall": "Overall p",
    "p_value": "p",
    "kappa": "κ",
    "sigma": "σ",
    "phi": "φ",
    "sd": "SD",
    "se": "SE",
}
_PERCENT = re.compile("share(_.+)?|assigned|smallest_share|proportion|zeros")
_DECIMALS = dict.fromkeys(
    ("bic", "bic_design", "bic_observations", "sabic", "icl", "aic", "loglik", "occ", "count"), 1
) | dict.fromkeys(("mean", "sd", "statistic"), 2)
_OF_AN_INTERVAL = ("estimate", "difference", "se", "lower", "upper")
_NOTHING = 1e-9  # a size that is rounding error


class Column(NamedTuple):
    header: str
    numeric: bool
    cells: list[Text]


def header(table: Table, column: str) -> str:
    if table.headers and column in table.headers:
        return table.headers[column]
    if re.fullmatch(r"p\d+", column):
        return f"P(class {column[1:]})"
    return HEADERS.get(column, column.replace("_", " ").capitalize())


def style_of(table: Table, column: object) -> str:
    """The column whose rounding this one takes."""
    if column in table.percentages:
        return "share"
    return "p_value" if column in ("p_overall", "p_unadjusted") else str(column)


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def words(value: Any) -> Text:
    if isinstance(value, tuple):
        return value
    if pd.isna(value):
        return ()
    return (("yes" if value else "no") if pd.api.types.is_bool(value) else str(value),)


def number(value: float, decimals: int = 3, *, tiny: bool = True) -> str:
    """With a true minus sign. With `tiny`, a value near zero keeps three digits."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif abs(value) >= 1e12 or (tiny and decimals > 1 and 0 < abs(value) < 10.0 ** (1 - decimals)):
        text = f"{value:#.3g}"
    else:
        text = f"{value:z,.{decimals}f}"
    return text.replace("-", "−")


def alike(*values: float, decimals: int = 2) -> Callable[[float], str]:
    """One rounding for numbers that stand together, such as an estimate and its limits.

    It has further decimals if they are needed to show two digits of the distance between the
    numbers, or of a lone number.
    """
    known = [value for value in values if math.isfinite(value)] or [0.0]
    size = max(known) - min(known) or abs(known[0])
    decimals = max(decimals, 1 - math.floor(math.log10(size))) if size > _NOTHING else decimals
    return partial(number, decimals=decimals, tiny=False)


def printed(table: Table) -> list[Column]:
    """The columns as a reader sees them."""
    if table.worded is not None:
        return [
            Column(str(name), _is_figures(values), list(map(words, values)))
            for name, values in table.worded.items()
        ]
    frame, columns = table.frame.drop(columns=list(table.unprinted)), []
    if {"class", "class_name"} <= set(frame):  # A reader knows a class by its name.
        frame = frame.assign(**{"class": frame["class_name"]}).drop(columns="class_name")
    limits = [frame[name] for name in ("lower", "upper") if name in frame]
    styles = [alike(*row, decimals=3) for row in zip(*limits, strict=True)]
    for name, values in frame.items():
        cells: list[Text] = list(map(words, values))
        if numeric := is_numeric(values):
            floats, kind = values.to_numpy(float, na_value=math.nan), style_of(table, name)
            if styles and kind in _OF_AN_INTERVAL:
                cells = [(style(value),) for style, value in zip(styles, floats, strict=True)]
            else:
                decimals = 0 if _whole(values) else _DECIMALS.get(kind, 3)
                tiny = kind not in _DECIMALS or not (abs(floats) >= 0.1).any()
                cells = [(_printed(kind, value, decimals, tiny),) for value in floats]
        columns.append(Column(header(table, str(name)), numeric, cells))
    return columns


def _is_figures(cells: pd.Series) -> bool:
    """Whether cells of text hold numbers, such as "3.2 (1.0 to 4.4)", and so align to the right."""
    return all(re.fullmatch(r"([^A-Za-z]|to|of|e(?=[−+]))*", str(cell)) for cell in cells)


def _printed(column: str, value: float, decimals: int, tiny: bool) -> str:
    if math.isnan(value):
        return "–"
    if _PERCENT.fullmatch(column):
        return percent(value)
    if column == "p_value":
        return p_text(value)
    if column == "time":
        return f"{value:.6g}"
    if re.fullmatch(r"p\d+|entropy|alpha|error", column):
        return f"{value:.3f}"
    return number(value, decimals, tiny=tiny)


def excel_format(column: str, values: pd.Series) -> str:
    if _PERCENT.fullmatch(column):
        return "0.0%"
    if column in ("time", "id"):
        return "0" if _whole(values) else "General"
    if _whole(values):
        return "#,##0"
    usual = "#,##0." + "0" * _DECIMALS.get(column, 3)
    if column in ("estimate", "se", "lower", "upper", "p_value"):
        return f"[>=0.001]{usual};[<=-0.001]-{usual};0.00E+00"
    return usual


def _whole(values: pd.Series) -> bool:
    known = values.dropna()
    return values.dtype.kind in "iu" or bool(len(known) and (known % 1 == 0).all())
