"""Numbers written as text, with either decimal mark and any thousands separator."""

import numpy as np
import pandas as pd

from inarlc._types import Bools, Floats, Ints

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff\u3000"
BLANKS = ("", "NA", "N/A", "n/a", ".", "NaN", "nan", "NULL", "null", "#N/A", "#NULL!", "<NA>")
NOUGHTS = "(?i:none|-+|–|—)"  # missing to some people, and zero to others
# Blank among numbers, but possibly a category among words.
_NO_NUMBER = rf"{NOUGHTS}|(?i:na|n/a|n\.a\.?|nan|null|missing|\.[a-z_]|\*|\?|\\N)"
# pandas drops a thousands separator wherever it stands, and so would read 2,5 as 25.
_WHOLE = r"\d+|[1-9]\d{0,2}([ " + "\u00a0\u2009\u202f'’" + r"]\d{3})+"
NUMBER = {
    mark: rf"[+\-−]?(({_WHOLE}|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
    for mark, grouped in (
        (".", r"[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}"),  # or lakhs and crores
        (",", r"[1-9]\d{0,2}(\.\d{3})+"),
    )
}


def distinct_texts(column: pd.Series) -> tuple[Ints, pd.Index]:
    """Each row's place among the column's distinct texts, trimmed; -1 where it is missing."""
    codes, distinct = pd.factorize(column)
    return codes, pd.Index(distinct).astype("str").str.strip(SPACES)


def texts_in(column: pd.Series) -> pd.Index:
    """The distinct texts that are not blank. A column of numbers has none."""
    texts = distinct_texts(column[:0] if column.dtype.kind in "iufbm" else column)[1]
    return texts[~texts.isin(BLANKS)].unique()


def spread(values: Floats, codes: Ints) -> Floats:
    """Each row's value from each text's, with NaN at code -1."""
    return np.append(values, np.nan)[codes]


def is_no_number(texts: pd.Index) -> Bools:
    """The usual ways to write that a number is missing."""
    return np.asarray(texts.isin(BLANKS) | texts.str.fullmatch(_NO_NUMBER))


def parse(texts: pd.Index, mark: str = ".") -> Floats:
    """The numbers in `texts` under this decimal mark, and NaN for whatever is not one."""
    values = np.full(len(texts), np.nan)
    if (valid := texts.str.fullmatch(NUMBER[mark])).any():
        digits = texts[valid].str.replace("−", "-").str.replace(f"[^0-9eE{mark}-]", "", regex=True)
        values[valid] = digits.str.replace(",", ".").astype(float)
    return values


class Numbers:
    """Some texts under each decimal mark.

    Attributes:
        marks: Those that some text needs, as 2,5 needs a comma.
        values: The numbers with a decimal point, unless only a comma is needed.
        unclear: Which texts are other numbers under each mark, as 1.234 is.
    """

    def __init__(self, texts: pd.Index) -> None:
        self.point = point = parse(texts)
        self.comma = comma = parse(texts, ",") if texts.str.contains("[.,]").any() else point
        self.needs_comma = np.isnan(point) & ~np.isnan(comma)
        needs = {".": np.isnan(comma) & ~np.isnan(point), ",": self.needs_comma}
        self.marks = {mark for mark in needs if needs[mark].any()}
        self.values = comma if self.marks == {","} else point
        self.found = ~np.isnan(np.fmax(point, comma))
        self.unclear = (point != comma) & ~np.isnan(point + comma)


def ambiguous(texts: pd.Index) -> list[str]:
    """The numbers such as 1.234, if the texts are mostly numbers and none settles the mark."""
    if texts.empty or len((numbers := Numbers(texts)).marks) == 1 or numbers.found.mean() < 0.5:
        return []
    return list(texts[numbers.unclear])


def written(number: float) -> str:
    """A number as text that has one reading: three decimals could pass for thousands."""
    text = str(int(number)) if float(number).is_integer() else repr(float(number))
    return text + "0" if text[-4:-3] == "." else text
