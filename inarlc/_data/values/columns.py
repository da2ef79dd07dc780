"""A table's columns as numbers or categories."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._data.base.labels import stored, value_labels
from inarlc._data.values import numerals
from inarlc._data.values.codes import own_codes, without_codes
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few, plain
from inarlc._spec.reading import Missing
from inarlc._types import Bools, Floats

LEADING_ZERO = r"^0\d"
_DAY = "%Y-%m-%d"


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame.columns:
        known = [str(column) for column in frame.columns]
        lower = {column.lower(): column for column in known}
        close = difflib.get_close_matches(str(name).lower(), lower, 1)
        hint = (
            f"Did you mean {lower[close[0]]!r}?"
            if close
            else f"The columns are {first_few(known, 12)}."
        )
        raise DataError(f"There is no column {name!r}. {hint}")
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"{column.shape[1]} columns are named {name!r}. Give each its own name.")
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "Mm":
        column = (
            pa.array(column).to_pandas(date_as_object=False).set_axis(column.index).rename(name)
        )
    if column.dtype == object:
        column = column.infer_objects()
    return column.astype("str") if column.dtype == object else column


def refuse_unsettled(frame: pd.DataFrame, name: str) -> None:
    """Numbers such as 1.234 stay text when a file is read, and are asked about if they are used."""
    examples = (stored(frame, "unsettled") or {}).get(name)
    if examples and column_of(frame, name).dtype.kind not in "iuf":
        raise decimal_question(name, examples)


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
    return numerals.spread(numerals.parse_any(texts), codes)


def is_word(texts: pa.Array) -> Bools:
    """Which of a column's texts are neither numbers nor the usual ways to write a blank."""
    return np.isnan(numerals.parse_any(texts)) & ~numerals.is_no_number(texts)


def values_in(column: pd.Series) -> list[float | str]:
    """The distinct numbers, words or dates, as they would be given as missing codes."""
    column = column.dropna()
    if column.dtype.kind in "iufbm":
        return pd.unique(as_numbers(column)).tolist()
    texts = column.dt.strftime(_DAY) if column.dtype.kind == "M" else column
    return numerals.distinct_texts(texts)[1].to_pylist()


def holds(column: pd.Series, values: Sequence[float | str]) -> Bools:
    """The rows that have one of these numbers, words or dates."""
    words = [value for value in values if isinstance(value, str)]
    if column.dtype.kind == "M":
        codes, dates = pd.factorize(column)
        return np.append(dates.strftime(_DAY).isin(words), False)[codes]
    found = np.isin(as_numbers(column), [value for value in values if not isinstance(value, str)])
    if words:
        codes, texts = numerals.distinct_texts(column)
        found |= np.append(texts.to_pandas().isin(words), False)[codes]
    return found


def without_own_codes(frame: pd.DataFrame, missing: Missing) -> pd.DataFrame:
    """The table with each column's own codes blanked, for the columns that it has."""
    frame = frame.copy(deep=False)
    for name, codes in own_codes(missing).items():
        if name in frame.columns:
            column = column_of(frame, name)
            frame[name] = column.mask(holds(column, codes))
    return frame


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers or, with `levels`, each row's place among them. NaN is missing."""

    values: Floats
    levels: pd.Index | None = None

    def series(self, values: Floats) -> pd.Series:
        """Some of this variable's values, as floats or as a categorical of the levels in use."""
        if self.levels is None:
            return pd.Series(values)
        codes = np.where(np.isnan(values), -1, values).astype(np.int64)
        return pd.Series(pd.Categorical.from_codes(codes, self.levels).remove_unused_categories())


def variable(
    frame: pd.DataFrame, name: str, categorical: bool = False, missing: tuple[float, ...] = ()
) -> Variable:
    """Words and fully labelled codes are categories; other numbers are numbers."""
    column = column_of(frame, name)
    refuse_unsettled(frame, name)
    labels = value_labels(frame, name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _categories(codes, [plain(level) for level in column.cat.categories], labels)
    if column.dtype.kind in "iufbm":
        values = as_numbers(column)
    else:
        codes, texts = numerals.distinct_texts(column)
        parsed = numerals.parse_any(texts)
        if np.isnan(parsed).all() or (is_word(texts) | numerals.matches(texts, LEADING_ZERO)).any():
            return _words(codes, texts, np.isin(parsed, missing), labels)
        values = numerals.spread(parsed, codes)
    values = without_codes(values, missing)
    if categorical or labels:
        codes, distinct = pd.factorize(values, sort=True)
        if categorical or all(value in labels for value in distinct):
            names = {plain(code): label for code, label in labels.items()}
            return _categories(codes, [plain(value) for value in distinct], names)
    return Variable(values)


def _words(codes: np.ndarray, texts: pa.Array, coded: np.ndarray, labels: dict) -> Variable:
    names = pd.Series(texts.to_pandas()).mask(numerals.is_blank(texts) | coded)
    places, levels = pd.factorize(names, sort=True)
    return _categories(np.append(places, -1)[codes], list(levels), labels)


def _categories(codes: np.ndarray, names: list[str], labels: dict) -> Variable:
    levels = pd.Index([labels.get(name, name) for name in names], dtype="str")
    if not levels.is_unique:  # two codes that share a label stay two categories
        levels = pd.Index([f"{a} ({b})" for a, b in zip(levels, names, strict=True)], dtype="str")
    return Variable(np.where(codes < 0, np.nan, codes), levels)
