"""How the library's columns are headed and rounded for a reader."""

import math
import re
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
    "id": "Id",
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
    ("bic", "bic_design", "continuum_bic", "bic_observations", "aic", "loglik", "occ", "count"), 1
)


_OF_AN_INTERVAL = ("estimate", "difference", "se", "lower", "upper")
_WIDE = 0.02  # an interval that three decimals describe well enough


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
        text = f"{value + 0.0:,.{decimals}f}"
    return text.replace("-", "−")


def _is_fine(frame: pd.DataFrame) -> list[bool]:
    """For each row, whether its values near zero need more digits: not if its interval is wide."""
    if not all(name in frame and is_numeric(frame[name]) for name in ("lower", "upper")):
        return [True] * len(frame)
    return (~((frame["upper"] - frame["lower"]).astype(float) >= _WIDE)).tolist()


def printed(table: Table) -> list[Column]:
    columns, fine = [], _is_fine(table.frame)
    for name, values in table.frame.drop(columns=list(table.unprinted)).items():
        if numeric := is_numeric(values):
            floats = values.to_numpy(float, na_value=math.nan)
            whole = _whole(values)
            tiny = fine if name in _OF_AN_INTERVAL else [True] * len(floats)
            cells: list[Text] = [
                (_printed(style_of(table, name), value, whole, keep),)
                for value, keep in zip(floats, tiny, strict=True)
            ]
        else:
            cells = [words(value) for value in values]
        columns.append(Column(header(table, str(name)), numeric, cells))
    return columns


def _printed(column: str, value: float, whole: bool, tiny: bool) -> str:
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
    return number(value, 0 if whole else _DECIMALS.get(column, 3), tiny=tiny)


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
