"""Numbers written as text, with either decimal mark and any thousands separator."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._types import Bools, Floats

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff\u3000"
BLANKS = ("", "NA", "N/A", "n/a", ".", "NaN", "nan", "NULL", "null", "#N/A", "#NULL!", "<NA>")
# Blank among numbers, but possibly a category among words.
_NOT_NUMBERS = r"^(?i:na|n/a|n\.a\.?|nan|none|null|missing|\.[a-z_]|\*|-+|–|—|\?|\\N)$"
_GROUPING = "[ \u00a0\u2009\u202f'’]"


def _pattern(decimal: str) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(({group}\d{{3}})+|({_GROUPING}\d{{3}})+)"
        + (r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else "")  # lakhs and crores
    )
    return rf"^[+\-−]?(({whole})({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?$"


def matches(texts: pa.Array, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(texts, pattern).fill_null(False), dtype=bool)


def distinct_texts(column: pd.Series) -> tuple[np.ndarray, pa.Array]:
    """Each row's place among the column's distinct texts, trimmed; -1 where it is missing."""
    codes, distinct = pd.factorize(column)
    texts = pa.array(pd.Index(distinct).astype("str"), pa.large_string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    return codes, pc.utf8_trim(texts, SPACES)


def is_blank(texts: pa.Array) -> Bools:
    return np.array(pc.is_in(texts, pa.array(BLANKS, texts.type)), dtype=bool)


def is_no_number(texts: pa.Array) -> Bools:
    """The usual ways to write that a number is missing."""
    return is_blank(texts) | matches(texts, _NOT_NUMBERS)


def parse(texts: pa.Array, decimal: str = ".") -> Floats:
    """The numbers in `texts`, and NaN for whatever is not one."""
    valid = matches(texts, _pattern(decimal))
    digits = texts.filter(valid)
    if matches(digits, r"[^0-9.eE-]" if decimal == "." else r"[^0-9eE-]").any():
        group = "," if decimal == "." else r"\."
        digits = pc.replace_substring_regex(digits, rf"{group}|{_GROUPING}|\+", "")
        digits = pc.replace_substring(pc.replace_substring(digits, ",", "."), "−", "-")
    values = np.full(len(texts), np.nan)
    values[valid] = np.asarray(digits.cast(pa.float64()))
    return values


def spread(values: Floats, codes: np.ndarray) -> Floats:
    """Per-row values from per-text ones, with NaN at code -1."""
    return np.append(values, np.nan)[codes]


def marks(texts: pa.Array) -> tuple[Floats, Floats, set[str]]:
    """The numbers under a decimal point and a decimal comma, and the marks that some text needs."""
    point = parse(texts)
    if not matches(texts, "[.,]").any():
        return point, point, set()
    comma = parse(texts, ",")
    needed = {
        mark
        for mark, own, other in ((".", point, comma), (",", comma, point))
        if (~np.isnan(own) & np.isnan(other)).any()
    }
    return point, comma, needed


def parse_any(texts: pa.Array) -> Floats:
    """Numbers with a decimal point, unless the texts themselves show a decimal comma."""
    point, comma, needed = marks(texts)
    return comma if needed == {","} else point


def ambiguous(texts: pa.Array) -> list[str]:
    """A few numbers such as 1.234, if the texts are mostly numbers and none settles the mark."""
    point, comma, needed = marks(texts)
    if len(needed) == 1 or 2 * np.isfinite(np.fmax(point, comma)).sum() < (~is_blank(texts)).sum():
        return []
    return list(texts.filter((point != comma) & ~np.isnan(point + comma))[:4].to_pylist())


def written(number: float) -> str:
    """A number as text that has one reading: three decimals could pass for thousands."""
    text = str(int(number)) if float(number).is_integer() else repr(float(number))
    return text + "0" if text[-4:-3] == "." else text
