"""Recognising numbers and dates in columns of text, without ever merging two ids."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.base.names import like_id, like_time
from inarlc._data.formats.table import RawTable
from inarlc._data.values import numerals
from inarlc._data.values.columns import LEADING_ZERO, decimal_question
from inarlc._data.values.dates import YEAR_MONTH, AmbiguousDates, dates_as_numbers, parse_dates
from inarlc._errors import DataError
from inarlc._phrases import first_few, plain
from inarlc._types import Bools, Floats

_NOUGHTS = r"^(?i:none|-+|–|—)$"  # missing to some people, and zero to others
_CURRENCY = r"^(-?)[$€£¥] ?|[ \x{a0}]?[$€£¥]$"


@dataclass(eq=False)
class _Text:
    """A column of text, held as its distinct values."""

    name: str
    codes: np.ndarray
    texts: pa.Array
    blank: Bools
    point: Floats
    comma: Floats
    marks: set[str]
    numeric: bool

    @classmethod
    def of(
        cls, name: str, column: pa.Array, na: tuple[str, ...], labels: Collection[str]
    ) -> "_Text":
        """`labels` are to be recoded, so they are words even if they look like blanks."""
        encoded = column.cast(pa.large_string()).fill_null("").dictionary_encode()
        texts = pc.utf8_trim(encoded.dictionary, numerals.SPACES)
        if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
            texts = pa.array(
                [unicodedata.normalize("NFC", t) for t in texts.to_pylist()], texts.type
            )
        if na:
            texts = pc.if_else(pc.is_in(texts, pa.array(na, texts.type)), "", texts)
        label = np.array(pc.is_in(texts, pa.array(list(map(str, labels)), texts.type)))
        absent = numerals.is_no_number(texts) & ~label
        bare, scale = texts, 1.0
        if (full_width := numerals.matches(texts, "[０-９]")).any():
            bare = pc.utf8_normalize(texts, "NFKD")
            texts = pc.if_else(full_width & numerals.matches(bare, r"^\d+$"), bare, texts)
        if (numerals.matches(texts, _CURRENCY) | absent).all():
            bare = pc.replace_substring_regex(texts, _CURRENCY, r"\1")
        elif (numerals.matches(texts, "%$") | absent).all():
            bare, scale = pc.utf8_rtrim(texts, "%" + numerals.SPACES), 100.0
        point, comma, marks = numerals.marks(bare)
        number = ~np.isnan(point) | ~np.isnan(comma)
        blank = numerals.is_blank(texts) & ~label
        numeric = bool((number | absent).all() and (number.any() or blank.all()))
        if numeric:
            blank = absent if like_id(name) else absent & ~numerals.matches(texts, _NOUGHTS)
        elif like_id(name):  # among initials, NA is somebody
            blank &= ~numerals.matches(texts, "^(NA|nan|Nan)$")
        codes = encoded.indices.to_numpy()
        return cls(name, codes, texts, blank, point / scale, comma / scale, marks, numeric)

    def is_code(self) -> bool:
        """Whether reading these digits as numbers would change them."""
        if numerals.matches(self.texts, rf"{LEADING_ZERO}\d*$|^\d{{16,}}$|^\d+[eE]\d+$").any():
            return True
        if like_id(self.name):
            return not (numerals.matches(self.texts, r"^-?\d+([.,]0)?$") | self.blank).all()
        values = self.point[np.asarray(pc.string_is_ascii(self.texts)) & np.isfinite(self.point)]
        fractions = values[values % 1 > 0]  # 1.1 and 1.10 may be two people
        return "," not in self.marks and len(pd.unique(fractions)) < len(fractions)

    def numbers(self, decimal: str | None, usual: str | None, surely_used: bool) -> pd.Series:
        """Numbers, or text if something in it must be asked about when the column is used.

        `decimal` was asked for; `usual` is the file's mark, for a column that shows none.
        """
        mark = decimal or (min(self.marks) if len(self.marks) == 1 else not self.marks and usual)
        ambiguous = (self.point != self.comma) & ~np.isnan(self.point + self.comma)
        if not mark and ambiguous.any():
            if surely_used:
                raise decimal_question(self.name, self.texts.filter(ambiguous)[:4].to_pylist())
            return self.words()
        first, second = (self.comma, self.point) if mark == "," else (self.point, self.comma)
        return _column(self.texts, np.where(np.isnan(first), second, first), self.blank, self.codes)

    def dates_or_words(self, day_first: bool | None) -> pd.Series:
        filled = self.texts.filter(~self.blank)
        if like_id(self.name) or (  # 2001-01 may be a household and its first member
            not like_time(self.name) and numerals.matches(filled, YEAR_MONTH).all()
        ):
            return self.words()
        try:
            dates = parse_dates(filled, day_first)
        except AmbiguousDates:  # asked about only if the column is used as the time
            dates = None
        if dates is not None:
            places = np.where(self.blank, -1, np.cumsum(~self.blank) - 1)
            return pd.Series(dates.take(places[self.codes], allow_fill=True, fill_value=pd.NaT))
        return self.words()

    def words(self) -> pd.Series:
        return pd.Series(pc.if_else(self.blank, None, self.texts).take(self.codes), dtype="str")


def _column(texts: pa.Array, values: Floats, blank: Bools, codes: np.ndarray) -> pd.Series:
    """Each row's value or, if words remain, its text, with the numbers written plainly."""
    if (blank | ~np.isnan(values)).all():
        return _whole_if_possible(numerals.spread(values, codes))
    pairs = zip(texts.to_pylist(), values.tolist(), strict=True)
    written = [text if np.isnan(value) else numerals.written(value) for text, value in pairs]
    return pd.Series(
        pa.array(written, mask=blank).take(pa.array(codes, mask=codes < 0)), dtype="str"
    )


def _whole_if_possible(values: Floats) -> pd.Series:
    whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
    return pd.Series(values.astype(np.int64) if whole else values)


def recognise(
    table: RawTable,
    *,
    decimal: str | None,
    day_first: bool | None,
    na: tuple[str, ...],
    recode: Mapping[str, Mapping[str, float]],
) -> dict[str, pd.Series]:
    texts = {
        name: _Text.of(name, column, na, recode.get(name, ()))
        for name, column in zip(table.names, table.columns, strict=True)
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    }
    usual = _usual_mark([t for t in texts.values() if t.numeric and not like_id(t.name)], table)
    if "," in (decimal, usual):
        table.description += ", with decimal commas"
    columns = {}
    for name, column in zip(table.names, table.columns, strict=True):
        if (text := texts.get(name)) is None:
            columns[name] = _typed(column)
        elif table.value_labels.get(name) or (table.typed and _may_be_id(name, table)):
            columns[name] = text.words()
        elif text.is_code() or (not text.numeric and not numerals.ambiguous(text.texts)):
            columns[name] = text.dates_or_words(day_first)
        else:
            surely_used = len(table.names) <= 3 or name in recode
            columns[name] = text.numbers(decimal, usual, surely_used)
        if (disguised := dates_as_numbers(name, columns[name])) is not None:
            columns[name], how = disguised
            table.notes.append(f"The numbers in {name!r} were read as {how}.")
    for name, numbers in recode.items():
        if name not in columns:
            raise DataError(f"There is no column {name!r} to recode: see {first_few(columns)}.")
        columns[name] = _recoded(columns[name].rename(name), numbers)
        titles = {plain(code): title for code, title in table.value_labels.get(name, ())}
        table.value_labels[name] = [[float(n), titles.get(k, k)] for k, n in numbers.items()]
    return columns


def _usual_mark(columns: list[_Text], table: RawTable) -> str | None:
    """The file's decimal mark. One stray cell does not overrule what its separator implies."""
    shown = {mark for column in columns for mark in column.marks}
    if not shown:
        return table.decimal
    commas = sum((np.isnan(c.point) & ~np.isnan(c.comma))[c.codes].sum() for c in columns)
    if commas == 1 and (table.decimal or len(shown) > 1):
        return "."
    return shown.pop() if len(shown) == 1 else None


def _may_be_id(name: str, table: RawTable) -> bool:
    """Stata and SPSS join text only to text, so an id that they hold as text stays so."""
    return bool(like_id(name)) or (name == table.names[0] and not like_time(name))


def _typed(column: pa.Array) -> pd.Series:
    kind = column.type
    if pa.types.is_integer(kind) and column.null_count:
        largest = max(abs(end or 0) for end in pc.min_max(column).as_py().values())
        if largest >= 2**53:  # long ids, which floats would merge
            return pd.Series(column.cast(pa.string()), dtype="str")
    if pa.types.is_decimal(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        return _whole_if_possible(column.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_boolean(kind) and column.null_count:
        column = column.cast(pa.float64())
    series = column.to_pandas(date_as_object=False)
    return series.astype("str") if series.dtype == object else series.copy()  # Arrow's is read-only


def _recoded(column: pd.Series, numbers: Mapping[str, float]) -> pd.Series:
    """The column with each label replaced by its number.

    If only words are recoded, as with "none" among counts, the column's own numbers stay, and so
    do its other words, which are asked about if the column is used.
    """
    if column.dtype.kind == "f":  # 3, as it was typed, and not 3.0
        column = column.map(plain, na_action="ignore")
    codes, texts = numerals.distinct_texts(column)
    own = numerals.parse_any(texts)
    values = np.array([numbers.get(label, np.nan) for label in texts.to_pylist()], float)
    given = ~np.isnan(values)
    blank = numerals.is_no_number(texts) & ~given
    if np.isnan(own[given]).all() and not np.isnan(own).all():
        values, blank = np.where(given, values, own), blank & ~numerals.matches(texts, _NOUGHTS)
    elif unknown := texts.filter(~(given | blank))[:6].to_pylist():
        raise DataError(
            f"No number is given for {first_few(unknown)} in {column.name!r}. Give every label one."
        )
    return _column(texts, values, blank, codes)
