"""Numbers as they stand in a sentence."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._output.report.formats import number
from inarlc._phrases import listed

Style = Callable[[float], str]


def decimal(value: float, /) -> str:
    return number(value, 2)


def fixed(value: float, /) -> str:
    """Two decimals, however small: for a quantity whose scale is known, such as a correlation."""
    return number(value, 2, tiny=False)


def p_is(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_text(p_value)}"


def ci(lower: float, upper: float, style: Style = decimal, level: float = 0.95) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return ""
    return f"{100 * level:g}% CI {style(lower)} to {style(upper)}"


def aside(*parts: str) -> str:
    """The parts that are not empty, in brackets after a space."""
    return f" ({'; '.join(filter(None, parts))})" if any(parts) else ""


def quoted_ratio(estimate: float, lower: float, upper: float, level: float = 0.95) -> str:
    if math.isnan(lower) and not 1e-3 < estimate < 1e3:
        return "not estimable"  # It stands for zero or infinity.
    # A small effect of each unit needs more digits to be told from none.
    style = partial(number, decimals=3 if abs(upper - lower) < 0.1 else 2)
    return style(estimate) + aside(ci(lower, upper, style, level) or "no interval")


def extremes(low: str, high: str, groups: int) -> str:
    return f"was {low} and {high}" if groups == 2 else f"ranged from {low} to {high}"


def by_class(names: Sequence[str], rows: pd.DataFrame, quote: Callable[[pd.Series], str]) -> str:
    """Each row in its class, or one for all if they are the same."""
    quoted = [quote(row) for _, row in rows.iterrows()]
    if len(rows) == len(names) and len(set(quoted)) == 1:
        return f"{quoted[0]} in every class" if len(names) > 1 else quoted[0]
    return listed(
        f"{text} in {names[c - 1]}" for text, c in zip(quoted, rows["class"], strict=True)
    )


def span(values: Iterable[float]) -> str:
    """Such as "0.10 to 0.35", or one number if they all round alike."""
    known = np.array(list(values), float)
    low, high = fixed(np.nanmin(known)), fixed(np.nanmax(known))
    return low if low == high else f"{low} to {high}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
