"""A table's columns as numbers or categories."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._data.base.labels import stored
from inarlc._data.values import numerals
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few, plain
from inarlc._types import Bools, Floats

_DAY = "%Y-%m-%d"


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame.columns:
        lower = {str(column).lower(): str(column) for column in frame.columns}
        hint = f"The columns are {first_few(lower.values(), 12)}."
        if close := difflib.get_close_matches(str(name).lower(), lower, 1):
            hint = f"Did you mean {lower[close[0]]!r}?"
        if stored(frame, "narrowed"):
            hint += (
                " The project kept only the columns in use. Give its file again: on the Data page, "
                "or as inarlc.load(project, data=file)."
            )
        raise DataError(f"There is no column {name!r}. {hint}")
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"{column.shape[1]} columns are named {name!r}. Give each its own name.")
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "Mm":
        plain_dates = pa.array(column).to_pandas(date_as_object=False)
        column = plain_dates.set_axis(column.index).rename(name)
    if column.dtype == object:
        column = column.infer_objects()
    return column.astype("str") if column.dtype == object else column


def decimal_question(name: object, examples: Sequence[str]) -> DataError:
    return DataError(
        f"The numbers in {name!r} ({first_few(examples, 3)}) could have either a decimal mark or "
        "a thousands separator, and nothing else in the file shows which. Say which decimal mark "
        "the file uses.",
        cures=(
            Cure("Decimal point: 1,234.5", "decimal", "."),
            Cure("Decimal comma: 1.234,5", "decimal", ","),
        ),
    )


def as_numbers(column: pd.Series) -> Floats:
    """The column as floats, NaN wherever it holds anything else. Durations are in days."""
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy(float, na_value=np.nan) / 86400
    if column.dtype.kind in "iufb":
        return column.to_numpy(float, na_value=np.nan)
    codes, texts = numerals.distinct_texts(column)
    return numerals.spread(numerals.Numbers(texts).values, codes)


def stray_words(column: pd.Series) -> list[str]:
    """The texts that are neither numbers nor the usual ways to write that one is missing."""
    if (texts := numerals.texts_in(column)).empty:
        return []
    return list(texts[np.isnan(numerals.Numbers(texts).values) & ~numerals.is_no_number(texts)])


def values_in(column: pd.Series) -> list[float | str]:
    """The distinct numbers, words or dates, as they would be given as missing codes."""
    column = column.dropna()
    if column.dtype.kind in "iufbm":
        return pd.unique(as_numbers(column)).tolist()
    texts = column.dt.strftime(_DAY) if column.dtype.kind == "M" else column
    return list(numerals.distinct_texts(texts)[1])


def holds(column: pd.Series, values: Sequence[float | str]) -> Bools:
    """The rows that have one of these numbers, words or dates."""
    words = [value for value in values if isinstance(value, str)]
    if column.dtype.kind == "M":
        codes, dates = pd.factorize(column)
        return np.append(dates.strftime(_DAY).isin(words), False)[codes]
    found = np.isin(as_numbers(column), [value for value in values if not isinstance(value, str)])
    if words:
        codes, texts = numerals.distinct_texts(column)
        found |= np.append(texts.isin(words), False)[codes]
    return found


def without(column: pd.Series, codes: Sequence[float | str]) -> pd.Series:
    """The column with these numbers, words or dates blanked."""
    return column.mask(holds(column, codes)) if codes else column


def spelt_alike(column: pd.Series, *, ids: bool = False) -> dict[str, str]:
    """The texts that differ only in case or a full stop, each with the first such spelling.

    `ids` may also differ as P-07 and P7 do.
    """
    texts = numerals.distinct_texts(column)[1].unique()
    bare = texts.str.lower().str.rstrip(". ")
    if ids:
        bare = bare.str.replace(r"([a-z])[-_ ]+(\w)", r"\1\2", regex=True)
        bare = bare.str.replace(r"(^|[^\d.,])0+(\d)", r"\1\2", regex=True)
    table = pd.DataFrame({"text": texts, "bare": bare})[bare.duplicated(False) & (bare != "")]
    return dict(zip(table["text"], table.groupby("bare")["text"].transform("min"), strict=True))


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers or, with `levels`, each row's place among them. NaN is missing."""

    values: Floats
    levels: pd.Index | None = None

    @classmethod
    def of(cls, codes: np.ndarray, levels: Iterable[str]) -> "Variable":
        return cls(np.where(codes < 0, np.nan, codes), pd.Index(list(levels), dtype="str"))

    def as_categories(self, labels: Mapping[Any, str]) -> "Variable":
        """With each number or word as a category, named by its label if it has one."""
        if self.levels is None:
            codes, distinct = pd.factorize(self.values, sort=True)
            return self.of(codes, map(plain, distinct)).as_categories(labels)
        names = {plain(code): label for code, label in labels.items()}
        levels = [names.get(level, level) for level in self.levels]
        if len(set(levels)) < len(levels):  # two codes that share a label stay two categories
            levels = [f"{a} ({b})" for a, b in zip(levels, self.levels, strict=True)]
        return Variable(self.values, pd.Index(levels, dtype="str"))

    def starting_with(self, level: str) -> "Variable":
        """With that category first, as the reference."""
        assert self.levels is not None
        place = self.levels.get_loc(level)
        values = np.where(self.values == place, 0, self.values + (self.values < place))
        return Variable(values, self.levels.delete(place).insert(0, level))

    def series(self, values: Floats) -> pd.Series:
        """Some of this variable's values, as floats or as a categorical of the levels in use."""
        if self.levels is None:
            return pd.Series(values)
        codes = np.where(np.isnan(values), -1, values).astype(np.int64)
        return pd.Series(pd.Categorical.from_codes(codes, self.levels).remove_unused_categories())


def categories(column: pd.Series) -> Variable | None:
    """The column's words, or its codes with leading zeros, as categories. None for numbers."""
    if column.dtype == "category":
        return Variable.of(column.cat.codes.to_numpy(), map(plain, column.cat.categories))
    if column.dtype.kind in "iufbm":
        return None
    codes, written = numerals.distinct_texts(column)
    levels = numerals.texts_in(column).sort_values()
    is_number = numerals.Numbers(levels).found
    if is_number.any() and not stray_words(column) and not levels.str.match(r"0\d").any():
        return None
    return Variable.of(np.append(levels.get_indexer(written), -1)[codes], levels)
