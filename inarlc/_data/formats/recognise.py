"""Recognising numbers and dates in columns of text, without ever merging two ids."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from inarlc._data.base.names import like_id, like_time
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.values import numerals
from inarlc._data.values.columns import decimal_question
from inarlc._data.values.dates import YEAR_MONTH, parse_dates, run_together
from inarlc._errors import DataError
from inarlc._phrases import first_few, plain
from inarlc._types import Bools, Floats, Ints

_WHOLE = r"(0|-?[1-9]\d{0,14})?"
_CURRENCY = "^(-?)[$€£¥] ?|[ \xa0]?[$€£¥]$"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_DATE_NAME = r"(?<![A-Za-z])(?i:date|datum|fecha)(?![a-z])|Date(?![a-z])"
_PERIOD_NAME = r"^(?i:(year_?)?month|period|time|ym|yyyymm(dd)?)$"


def recognise(table: RawTable, asked: Asked) -> pd.DataFrame:
    """The table with numbers and dates. A column that reads in two ways stays text."""
    for name, column in () if table.typed or asked.na else table.columns.items():
        # Most columns are plainly whole. Taking them at once reads a wide file three times as fast.
        if name not in (asked.recode or ()) and column.str.fullmatch(_WHOLE).all():
            table.columns[name] = column.mask(column == "").astype("float64[pyarrow]")
    texts = {name: _Text(name, c, asked) for name, c in table.columns.items() if c.dtype == "str"}
    usual = _usual_mark([t for t in texts.values() if t.numeric and not like_id(t.name)], table)
    if "," in (asked.decimal, usual):
        table.description += ", with decimal commas"
    columns = {}
    for place, (name, column) in enumerate(table.columns.items()):
        # Stata and SPSS join text only to text, so an id that they hold as text stays so.
        is_key = table.typed and (like_id(name) or not (place or like_time(name)))
        if (text := texts.get(name)) is None:
            column = _typed(column)
        elif is_key or table.value_labels.get(name):
            column = text.words()
        elif text.is_code() or not (text.numeric or numerals.ambiguous(text.texts[~text.blank])):
            column = text.dates_or_words(asked.day_first)
        else:
            column = text.numbers(asked.decimal, usual, len(table.columns) <= 3 or text.recoded)
        columns[name] = _undisguised(name, column, table.notes)
    for name, numbers in (asked.recode or {}).items():
        if name not in columns:
            raise DataError(f"There is no column {name!r} to recode: see {first_few(columns)}.")
        columns[name] = _recoded(name, columns[name], numbers)
        titles = {plain(code): title for code, title in table.value_labels.get(name, ())}
        table.value_labels[name] = [[n, titles.get(label, label)] for label, n in numbers.items()]
    return pd.DataFrame(columns, copy=False)


class _Text:
    """A column of text, held as its distinct values."""

    def __init__(self, name: str, column: pd.Series, asked: Asked) -> None:
        self.codes, texts = numerals.distinct_texts(column)
        if not texts.str.isascii().all():
            texts = texts.str.normalize("NFC").str.translate(_FULL_WIDTH)
        texts = texts.where(~texts.isin(asked.na), "") if asked.na else texts
        labels = (asked.recode or {}).get(name, ())  # which are words, even if they look blank
        self.name, self.texts, self.recoded = name, texts, bool(labels)
        label = texts.isin(list(map(str, labels)))
        self.blank = texts.isin(numerals.BLANKS) & ~label
        absent = numerals.is_no_number(texts) & ~label
        self.scale = 100 if (texts.str.endswith("%") | absent).all() else 1
        if self.scale > 1 or (texts.str.match(".*[$€£¥]") | absent).all():
            texts = texts.str.replace(_CURRENCY, r"\1", regex=True)
            texts = texts.str.rstrip("%" + numerals.SPACES)
        self.read = numerals.Numbers(texts)
        found = self.read.found
        self.numeric = (found | absent).all() and (found.any() or self.blank.all())
        if self.numeric:
            noughts = texts.str.fullmatch(numerals.NOUGHTS)
            self.blank = absent if like_id(name) else absent & ~noughts
        elif like_id(name):  # among initials, NA is somebody
            self.blank &= ~texts.isin(["NA", "nan"])

    def is_code(self) -> bool:
        """Whether reading these digits as numbers would change them."""
        if self.texts.str.fullmatch(r"0\d+|\d{16,}|\d+[eE]\d+").any():
            return True
        if like_id(self.name):
            return not (self.texts.str.fullmatch(r"-?\d+([.,]0)?") | self.blank).all()
        part = np.modf(self.read.point)[0] > 0  # 1.1 and 1.10 may be two people
        merged = len(pd.unique(self.read.point[part])) < self.texts[part].nunique()
        return bool(merged and "," not in self.read.marks)

    def numbers(self, decimal: str | None, usual: str | None, surely_used: bool) -> pd.Series:
        """Numbers, or text if something in it must be asked about when the column is used.

        `decimal` was asked for; `usual` is the file's mark, for a column that shows none.
        """
        read = self.read
        mark = decimal or (min(read.marks) if len(read.marks) == 1 else not read.marks and usual)
        if not mark and read.unclear.any():
            if surely_used:
                raise decimal_question(self.name, list(self.texts[read.unclear]))
            return self.words()
        first, second = (read.comma, read.point) if mark == "," else (read.point, read.comma)
        values = np.where(np.isnan(first), second, first) / self.scale
        return _column(self.texts, values, self.blank, self.codes)

    def dates_or_words(self, day_first: bool | None) -> pd.Series:
        filled, dates = self.texts[~self.blank], None
        # 2001-01 may be a household and its first member.
        members = not like_time(self.name) and filled.str.match(YEAR_MONTH).all()
        with suppress(DataError):  # asked about only if the column is used as the time
            dates = None if members or like_id(self.name) else parse_dates(filled, day_first)
        if dates is None:
            return self.words()
        return _on_rows(pd.Series(dates, np.flatnonzero(~self.blank)), self.codes)

    def words(self) -> pd.Series:
        return _on_rows(pd.Series(self.texts).mask(self.blank), self.codes)


def _on_rows(distinct: pd.Series, codes: Ints) -> pd.Series:
    return distinct.reindex(codes).reset_index(drop=True)


def _column(texts: pd.Index, values: Floats, blank: Bools, codes: Ints) -> pd.Series:
    """Each row's value or, if words remain, its text, with the numbers written plainly."""
    if (blank | ~np.isnan(values)).all():
        return _typed(pd.Series(numerals.spread(values, codes)))
    written = pd.Series(values).map(numerals.written, na_action="ignore").astype("str")
    return _on_rows(written.fillna(pd.Series(texts)).mask(blank), codes)


def _typed(column: pd.Series) -> pd.Series:
    """Numbers as floats or, if all are whole, as integers."""
    if column.dtype.kind not in "iuf":
        return column.copy()  # Arrow's is read-only
    values = column.to_numpy(float, na_value=np.nan, copy=True)
    if column.dtype.kind != "f" and (np.abs(values) >= 2**53).any():  # ids that floats would merge
        return column.astype("str") if column.hasnans else pd.Series(column.to_numpy(copy=True))
    whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
    return pd.Series(values.astype(np.int64) if whole else values, copy=False)


def _usual_mark(columns: list[_Text], table: RawTable) -> str | None:
    """The file's decimal mark. One stray cell does not overrule what its separator implies."""
    if not (shown := {mark for column in columns for mark in column.read.marks}):
        return table.decimal
    commas = sum(np.append(c.read.needs_comma, False)[c.codes].sum() for c in columns)
    if commas == 1 and (table.decimal or len(shown) > 1):
        return "."
    return shown.pop() if len(shown) == 1 else None


def _undisguised(name: str, column: pd.Series, notes: list[str]) -> pd.Series:
    """As dates, if it is named like them and holds such as 20200115, 202001 or Excel's 43845."""
    named = re.search(_DATE_NAME, name)
    if column.dtype.kind not in "if" or not (named or re.search(_PERIOD_NAME, name)):
        return column
    codes, values = pd.factorize(column)
    dates = run_together(values)
    if named and values.isin(range(25_569, 60_000)).all():  # 1970 to 2064
        dates = pd.to_datetime(values, unit="D", origin="1899-12-30")
    if dates is None or dates.empty:
        return column
    notes.append(f"The numbers in {name!r} are dates: {plain(values[0])} is {dates[0]:%Y-%m-%d}.")
    return _on_rows(pd.Series(dates), codes)


def _recoded(name: str, column: pd.Series, numbers: Mapping[str, float]) -> pd.Series:
    """The column with each label replaced by its number.

    If only words are recoded, as with "none" among counts, the column's own numbers stay, and so
    do its other words, which are asked about if the column is used.
    """
    if column.dtype.kind == "f":  # 3, as it was typed, and not 3.0
        column = column.map(plain, na_action="ignore")
    codes, texts = numerals.distinct_texts(column)
    written = numerals.Numbers(texts).values
    values = np.array([numbers.get(label, np.nan) for label in texts], float)
    given = ~np.isnan(values)
    blank = numerals.is_no_number(texts) & ~given
    if np.isnan(written[given]).all() and not np.isnan(written).all():
        values = np.where(given, values, written)
        blank &= ~texts.str.fullmatch(numerals.NOUGHTS)
    elif len(unknown := texts[~(given | blank)]):
        raise DataError(
            f"No number is given for {first_few(unknown)} in {name!r}. Give every label one."
        )
    return _column(texts, values, blank, codes)
