"""Estimates as they stand in a sentence, or in a table's cell."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._estimation.solution import Fitted
from inarlc._output.labels import percent
from inarlc._output.report.formats import number
from inarlc._phrases import listed

Style = Callable[[float], str]
Rounding = Callable[..., Style]  # chooses one style for the numbers that it is given
_NOTHING = 1e-9  # a size that is rounding error


def alike(*values: float, decimals: int = 2) -> Style:
    """One rounding for numbers that stand together, such as an estimate and its limits.

    It has further decimals if they are needed to show two digits of the distance between the
    numbers, or of a lone number.
    """
    known = [value for value in values if math.isfinite(value)] or [0.0]
    size = max(known) - min(known) or abs(known[0])
    decimals = max(decimals, 1 - math.floor(math.log10(size))) if size > _NOTHING else decimals
    return partial(number, decimals=decimals, tiny=False)


def as_means(*values: float, decimals: int = 2) -> Style:
    """A rounding that suits the largest, however close they are."""
    return alike(0, *values, decimals=decimals)


def as_ratios(*values: float) -> Style:
    """A ratio is never rounded to zero, nor printed with a long row of digits."""
    style = alike(*values)
    return lambda v: ">1,000" if v > 1000 else style(v) if style(v).strip("0.") else "<0.01"


def as_shares(*_: float) -> Style:
    return percent


def quoted(row: pd.Series, rounding: Rounding = alike, level: float | None = 0.95) -> str:
    """Such as "1.20 (95% CI 0.84 to 1.56)", from `estimate, lower, upper`.

    A table's cell has no `level`, since its header gives that.
    """
    estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
    style = rounding(estimate, lower, upper)
    if math.isnan(lower) or math.isnan(upper):
        is_unbounded = rounding is as_ratios and (estimate < 1e-3 or estimate > 1e3)
        return "not estimable" if is_unbounded else style(estimate)
    label = f"{ci(level)} " if level else ""
    return f"{style(estimate)} ({label}{style(lower)} to {style(upper)})"


def cells(rows: pd.DataFrame, rounding: Rounding = alike) -> list[str]:
    return [quoted(row, rounding, None) for _, row in rows.iterrows()]


def ci(level: float = 0.95) -> str:
    return f"{100 * level:g}% CI"


def p_is(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_text(p_value)}"


def aside(*parts: str) -> str:
    """The parts that are not empty, in brackets after a space."""
    return f" ({'; '.join(filter(None, parts))})" if any(parts) else ""


def by_class(
    fitted: Fitted, rows: pd.DataFrame, rounding: Rounding, level: float = 0.95, word: str = "in"
) -> str:
    """Each row `quoted` with its class, or one for all if they are the same."""
    known = rows.dropna(subset="estimate")
    texts = [quoted(row, rounding, level) for _, row in known.iterrows()]
    if len(texts) == fitted.n_classes and len(set(texts)) == 1:
        return f"{texts[0]} in every class" if texts[1:] else texts[0]
    each = [f"{t} {word} {fitted.names[c - 1]}" for t, c in zip(texts, known["class"], strict=True)]
    return listed(each or ["not estimable"])


def extremes(fitted: Fitted, values: pd.Series, rounding: Rounding) -> str:
    """Such as "ranged from 1.2 in Low to 3.4 in High", from values by the class's number."""
    ends, style = values.sort_values().iloc[[0, -1]], rounding(*values)
    low, high = (f"{style(value)} in {fitted.names[c - 1]}" for c, value in ends.items())
    return {1: f"was {low}", 2: f"was {low} and {high}"}.get(
        len(values), f"ranged from {low} to {high}"
    )
