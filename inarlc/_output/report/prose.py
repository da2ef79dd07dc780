"""Numbers as they stand in a sentence."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._output.report.formats import alike, number
from inarlc._phrases import listed

Style = Callable[[float], str]


def decimal(value: float, /) -> str:
    return number(value, 2)


def p_is(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_text(p_value)}"


def ci(lower: float, upper: float, style: Style | None = None, level: float = 0.95) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return ""
    style = style or alike(lower, upper)
    return f"{100 * level:g}% CI {style(lower)} to {style(upper)}"


def quoted(estimate: float, lower: float, upper: float, level: float = 0.95) -> str:
    """Such as "1.20 (95% CI 0.84 to 1.56)"."""
    style = alike(estimate, lower, upper)
    return style(estimate) + aside(ci(lower, upper, style, level))


def cell(estimate: float, lower: float, upper: float, style: Style | None = None) -> str:
    """Such as "1.20 (0.84 to 1.56)", for a table."""
    style = style or alike(estimate, lower, upper)
    limits = "" if math.isnan(lower + upper) else f" ({style(lower)} to {style(upper)})"
    return style(estimate) + limits


def ratio_style(*values: float) -> Style:
    """A ratio is never rounded to zero, nor printed with a long row of digits."""
    style = alike(*values)
    return lambda v: ">1,000" if v > 1000 else style(v) if style(v).strip("0.") else "<0.01"


def aside(*parts: str) -> str:
    """The parts that are not empty, in brackets after a space."""
    return f" ({'; '.join(filter(None, parts))})" if any(parts) else ""


def quoted_ratio(estimate: float, lower: float, upper: float, level: float = 0.95) -> str:
    if math.isnan(lower) and not 1e-3 < estimate < 1e3:
        return "not estimable"  # It stands for zero or infinity.
    style = ratio_style(estimate, lower, upper)
    return style(estimate) + aside(ci(lower, upper, style, level) or "no interval")


def extremes(low: str, high: str, groups: int) -> str:
    return f"was {low} and {high}" if groups == 2 else f"ranged from {low} to {high}"


def by_class(names: Sequence[str], rows: pd.DataFrame, quote: Callable[[pd.Series], str]) -> str:
    """Each row in its class, or one for all if they are the same."""
    texts = [quote(row) for _, row in rows.iterrows()]
    if len(rows) == len(names) and len(set(texts)) == 1:
        return f"{texts[0]} in every class" if len(names) > 1 else texts[0]
    return listed(f"{text} in {names[c - 1]}" for text, c in zip(texts, rows["class"], strict=True))


def citing(text: str, cited: str) -> str:
    """The text, with a citation before its last full stop. Empty text cites nothing."""
    if not text or not cited:
        return text
    text = text.removesuffix(".")
    return f"{text[:-1]}; {cited[2:]}." if text.endswith(")") else f"{text}{cited}."
