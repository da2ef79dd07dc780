"""How the library's columns are headed and rounded for a reader."""

import math
import re
from typing import Any, NamedTuple

import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._output.labels import percent
from inarlc._output.report.document import Table, Text, plain

HEADERS = {
    "aic": "AIC",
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
    "sabic": "SABIC",
    "loglik": "Log-likelihood",
    "continuum_bic": "BIC of one curve",
    "n": "n",
    "occ": "Odds of correct classification",
    "p_overall": "Overall p",
    "p_value": "p",
    "sigma": "σ",
    "sd": "SD",
    "se": "SE",
}
_PERCENT = re.compile("share(_.+)?|assigned|smallest_share|proportion|zeros|.+_returns?")
_ONE_DECIMAL = re.compile("bic(_.+)?|(continuum_b|sab|a)ic|icl|loglik|occ|count")
_P_VALUE = re.compile("p_(value|overall|unadjusted)")


class Column(NamedTuple):
    header: str
    numeric: bool
    cells: list[Text]

    @property
    def texts(self) -> list[str]:
        return list(map(plain, self.cells))


def header(table: Table, column: str) -> str:
    if column in table.headers:
        return table.headers[column]
    if re.fullmatch(r"p\d+", column):
        return f"P(class {column[1:]})"
    if column in ("lower", "upper") and table.intervals and "confidence" not in table.frame:
        return f"{column.capitalize()} 95%"
    return HEADERS.get(column, column.replace("_", " ").capitalize())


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
    for name, values in frame.items():
        numeric = is_numeric(values)
        cells = list(map(words, _rounded(str(name), values) if numeric else values))
        columns.append(Column(header(table, str(name)), numeric, cells))
    return columns


def _is_figures(cells: pd.Series) -> bool:
    """Whether cells of text hold numbers, such as "3.2 (1.0 to 4.4)", and so align to the right."""
    return all(re.fullmatch(r"([^A-Za-z]|to|of|e(?=[−+]))*", str(cell)) for cell in cells)


def _rounded(column: str, values: pd.Series) -> list[str]:
    floats, decimals = values.to_numpy(float, na_value=math.nan), _decimals(column, values)
    all_tiny = column in ("mean", "sd") and not (abs(floats) >= 0.1).any()
    if _PERCENT.fullmatch(column):
        return list(map(percent, floats))
    if _P_VALUE.fullmatch(column):
        return [p_text(value) or "–" for value in floats]
    if column == "occ":
        return [">1,000" if value > 1000 else number(value, 1) for value in floats]
    if column == "time":
        return [f"{value:.6g}" for value in floats]
    return [number(value, decimals, tiny=all_tiny) for value in floats]


def excel_format(column: str, values: pd.Series) -> str:
    decimals = _decimals(column, values)
    if _PERCENT.fullmatch(column):
        return "0.0%"
    if column in ("time", "start", "end"):  # A year has no comma.
        return "General"
    usual = f"#,##0.{'0' * decimals}".rstrip(".")
    return usual if decimals < 2 else f"[>=0.001]{usual};[<=-0.001]-{usual};General"


def _decimals(column: str, values: pd.Series) -> int:
    if (values.dropna() % 1 == 0).all() and not re.fullmatch(r"p\d+|value|error", column):
        return 0
    if _ONE_DECIMAL.fullmatch(column):
        return 1
    return 2 if column in ("mean", "sd", "statistic") else 3
