"""Arrays, options and small tables as strict JSON, and the field types that hold them."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import BaseModel, PlainSerializer, PlainValidator, ValidationInfo

from inarlc._spec import Between, Shape, between, shape_from_json
from inarlc._types import Floats

_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}
# The dtype of each type of column, without missing values and with them.
_DTYPES = {"boolean": ("bool", "boolean"), "integer": ("int64", "Int64"), "text": ("str", "str")}


class _Column(BaseModel, extra="forbid", strict=True):
    name: str
    type: Literal["number", "integer", "boolean", "text"]
    values: list[Any]


def value_to_json(value: Any) -> Any:
    """An option or an argument: plain values, shapes, ranges, and lists or mappings of them."""
    if isinstance(value, Shape):
        return {"kind": value.kind, "degree": value.degree, "knots": value.knots, "df": value.df}
    if isinstance(value, Between):
        return {"between": [value.low, value.high]}
    if isinstance(value, Mapping):
        return {"pairs": value_to_json(list(value.items()))}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [value_to_json(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if not isinstance(value, str | int | float | None):
        raise TypeError(f"{value!r} is of type {type(value).__name__}")
    return value


def value_from_json(stored: Any) -> Any:
    match stored:
        case list():
            return [value_from_json(part) for part in stored]
        case {"between": ends}:
            return between(*ends)
        case {"pairs": pairs}:
            return dict(value_from_json(pairs))
        case {"number": text}:
            return float(text)
        case dict():
            return shape_from_json(stored)
    return stored


def numbers_to_json(values: ArrayLike) -> Any:
    """A number or nested lists. JSON has no NaN or infinity, so these are null, "inf", "-inf"."""
    array = np.asarray(values, dtype=np.float64)
    if np.isfinite(array).all():
        return array.tolist()
    if array.ndim:
        return [numbers_to_json(part) for part in array]
    return None if math.isnan(array) else str(float(array))


def numbers_from_json(stored: Any) -> Floats:
    return np.array(stored, dtype=np.float64)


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
    columns: dict[str, Any] = {}
    for column in map(_Column.model_validate, stored):
        if column.type == "number":
            columns[column.name] = numbers_from_json(column.values)
        else:
            dtype = _DTYPES[column.type][None in column.values]
            columns[column.name] = pd.Series(column.values, dtype=dtype).array
    return pd.DataFrame(columns)


def _read_by(read: Callable[[Any], Any]) -> PlainValidator:
    """A value that comes from a file is converted. One on its way to a file stays as it is."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        return read(value) if info.mode == "json" else value

    return PlainValidator(validate)


Value = Annotated[Any, _read_by(value_from_json), PlainSerializer(value_to_json)]
Numbers = Annotated[Any, _read_by(numbers_from_json), PlainSerializer(numbers_to_json)]
Number = Annotated[
    Any, _read_by(lambda one: numbers_from_json(one).item()), PlainSerializer(numbers_to_json)
]
Table = Annotated[Any, _read_by(table_from_json), PlainSerializer(table_to_json)]
