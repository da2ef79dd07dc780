"""Words in a column that must hold numbers, and what they stand for."""

import re

import numpy as np
import pandas as pd

from inarlc._data.values import numerals
from inarlc._data.values.columns import as_numbers, stray_words

_NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_SPELT = {word: n for n, word in enumerate(_NUMBERS)} | {"once": 1, "twice": 2}
_SIZE = re.compile(r"\d|\b(few|several|many|lots|often|daily|weekly)\b", re.IGNORECASE)


def words_among_numbers(categories: pd.Series) -> list[str]:
    """The words of a categorical that is otherwise numbers, in most categories or most rows."""
    share = categories.value_counts(normalize=True, sort=False)
    levels = share.index.to_series()
    is_number = ~np.isnan(as_numbers(levels))
    return stray_words(levels) if is_number.mean() > 0.5 or share[is_number].sum() > 0.9 else []


def noughts(column: pd.Series) -> list[str]:
    """The column's blanks that may mean 0, as "none" and a dash may."""
    texts = numerals.texts_in(column)
    return list(texts[texts.str.fullmatch(numerals.NOUGHTS)])


def likely_number(word: str) -> int | None:
    """What a word among counts probably stands for. For "6+", the least that it can."""
    word = re.sub(r" (times?|days?)\b", "", word.lower())
    if re.fullmatch(r"none|nil|never|no|keine|aucune?|ningun[ao]|-+|–|—", word):
        return 0
    if word in _SPELT:
        return _SPELT[word]
    if found := re.fullmatch(r"(\d+) ?(\+|or more|and over|plus)?|(?:>=|≥|at least) ?(\d+)", word):
        return int(found[1] or found[3])
    found = re.fullmatch(r"(?:>|more than|over) ?(\d+)", word)
    return int(found[1]) + 1 if found else None


def has_size(word: str) -> bool:
    """Such as "<5" and "too many", which have no likely number, and yet are not missing."""
    return likely_number(word) is not None or bool(_SIZE.search(word))


def contradicts(label: str, count: float) -> bool:
    """Whether a label, such as "None" or "3 to 5 times", rules out this count."""
    if (number := likely_number(label)) is not None:
        return number != count
    ends = [int(digits) for digits in re.findall(r"\d+", label)]
    return bool(ends) and not min(ends) <= count <= max(ends)
