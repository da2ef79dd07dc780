"""Words in a column that must hold numbers, and what can be done about them."""

import re

import numpy as np
import pandas as pd

from inarlc._data.base.labels import stored
from inarlc._data.values import numerals
from inarlc._data.values.codes import Role, own_codes
from inarlc._data.values.columns import as_numbers, column_of, is_word, refuse_unsettled
from inarlc._data.values.places import Places
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few
from inarlc._types import Floats

WORD_ADVICE = "Correct these, give each its number or, if it means no answer, treat it as missing."
_SPELT = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_SIZE = re.compile(r"\d|\b(once|twice|few|several|many|lots|often|daily|weekly)\b", re.IGNORECASE)


def numbers(frame: pd.DataFrame, name: str, role: Role, places: Places) -> Floats:
    """The column as floats, NaN where blank. Anything else in it is refused."""
    column = column_of(frame, name)
    refuse_unsettled(frame, name)
    values, words = as_numbers(column), stray_words(column)
    if role is Role.COUNT:  # where "none" is no blank, unless the user says so
        told = own_codes(places.missing).get(name, ())
        nones = [w for w in noughts(frame, name) if w.lower() == "none" and w not in told]
        # Numbers that were changed after they were read may have had their blanks filled.
        if nones and (column.dtype.kind not in "iuf" or places.source):
            words = nones + words
    if not words:
        return values

    fact = (
        f"The {role} {places.called(name)} must hold numbers, but has {places.found(words, name)}."
    )
    if np.isnan(values).all():
        raise DataError(f"{fact} Choose another column.")
    advice = WORD_ADVICE
    if role is Role.COUNT and (sized := list(filter(_has_size, words))):
        advice = (
            f"Say what number each stands for. Treating {first_few(sized)} as missing would drop "
            "counts because they are low or high, which biases the curves."
        )
    raise DataError(f"{fact} {advice}", cures=word_cures(words, name, places))


def word_cures(words: list[str], name: str, places: Places) -> tuple[Cure, ...]:
    """Numbers for the words that suggest one, and blanks for those that say nothing of size."""
    meant = {word: n for word in words if (n := likely_number(word)) is not None}
    silent = [word for word in words if not _has_size(word)]
    return (*places.recode_cure(meant, name), *places.missing_cure(silent or words, name))


def stray_words(column: pd.Series) -> list[str]:
    """The texts that are neither numbers nor blanks."""
    if column.dtype.kind in "iufbm":
        return []
    _, texts = numerals.distinct_texts(column)
    return list(texts.filter(is_word(texts)).to_pylist())


def words_among_numbers(categories: pd.Series) -> list[str]:
    """The words of a categorical that is otherwise numbers, in most categories or most rows."""
    share = categories.value_counts(normalize=True, sort=False)
    levels = share.index.to_series()
    is_number = ~np.isnan(as_numbers(levels))
    return stray_words(levels) if is_number.mean() > 0.5 or share[is_number].sum() > 0.9 else []


def noughts(table: pd.DataFrame, name: str) -> list[str]:
    """The column's blanks that may mean 0, as "none" and a dash may.

    `read` has removed them from a column without other words, and kept a note.
    """
    column, found = column_of(table, name), (stored(table, "noughts") or {}).get(name, [])
    if column.dtype.kind not in "iufbm":
        _, texts = numerals.distinct_texts(column)
        blanks = texts.filter(numerals.is_no_number(texts)).to_pylist()
        found = found + [word for word in blanks if likely_number(word) == 0]
    return list(dict.fromkeys(found))


def words_among_counts(table: pd.DataFrame, columns: list[str]) -> list[str]:
    """The words in these columns, with the blanks that may mean 0."""
    found = (noughts(table, name) + stray_words(table[name]) for name in columns)
    return list(dict.fromkeys(word for words in found for word in words))


def likely_number(word: str) -> int | None:
    """What a word among counts probably stands for. For "6+", the least that it can."""
    word = word.lower()
    if re.fullmatch(r"none|nil|never|no|keine|aucune?|ningun[ao]|-+|–|—", word):
        return 0
    if word in _SPELT:
        return _SPELT.index(word)
    if found := re.fullmatch(r"(\d+) ?(\+|or more|and over|plus)|(?:>=|≥|at least) ?(\d+)", word):
        return int(found[1] or found[3])
    found = re.fullmatch(r"(?:>|more than|over) ?(\d+)", word)
    return int(found[1]) + 1 if found else None


def _has_size(word: str) -> bool:
    """Such as "<5" and "too many", which have no likely number, and yet are not missing."""
    return likely_number(word) is not None or bool(_SIZE.search(word))
