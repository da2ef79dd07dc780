"""Numbers, arrays and small tables as strict JSON, checked on the way back."""

import math
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._types import Floats

T = TypeVar("T")
_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}


def numbers_to_json(values: ArrayLike) -> Any:
    """A number or nested lists. JSON has no NaN or infinity, so these are null, "inf", "-inf"."""
    array = np.asarray(values, dtype=np.float64)
    if np.isfinite(array).all():
        return array.tolist()
    if array.ndim:
        return [numbers_to_json(part) for part in array]
    return None if math.isnan(array) else str(float(array))


def array(stored: Any, name: str, *shape: int, finite: bool = False) -> Floats:
    """An array of this shape, in which -1 stands for any length."""
    values = np.array(stored, dtype=np.float64)
    if values.size == 0 and shape[0] == -1:
        return np.empty((0, *shape[1:]))
    fits = values.ndim == len(shape) and all(
        wanted in (-1, found) for wanted, found in zip(shape, values.shape, strict=True)
    )
    if not fits or (finite and not np.isfinite(values).all()):
        raise ValueError(f"the numbers in {name!r} do not fit the model")
    return values


def entry(stored: dict[str, Any], name: str, kind: type[T]) -> T:
    value = stored[name]
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind:
        raise ValueError(f"the entry {name!r} is of the wrong type")
    return value


def optional(stored: dict[str, Any], name: str, kind: type[T]) -> T | None:
    return None if stored[name] is None else entry(stored, name, kind)


def texts(stored: Any) -> tuple[str, ...]:
    if type(stored) is not list or not all(type(item) is str for item in stored):
        raise ValueError("a list of names holds something else")
    return tuple(stored)


def table_to_json(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = []
    for name, column in frame.items():
        kind = _TYPES.get(column.dtype.kind, "text")
        if kind == "number":
            values = numbers_to_json(column.to_numpy(np.float64, na_value=np.nan))
        else:
            convert: Any = {"boolean": bool, "integer": int, "text": str}[kind]
            values = [None if pd.isna(value) else convert(value) for value in column]
        columns.append({"name": name, "type": kind, "values": values})
    return columns


def table_from_json(stored: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {}
    for column in stored:
        name, values = entry(column, "name", str), entry(column, "values", list)
        if column["type"] == "number":
            columns[name] = array(values, name, -1)
        else:
            whole, holed = {
                "boolean": ("bool", "boolean"),
                "integer": ("int64", "Int64"),
                "text": ("str", "str"),
            }[column["type"]]
            columns[name] = pd.Series(values, dtype=holed if None in values else whole).array
    return pd.DataFrame(columns)
