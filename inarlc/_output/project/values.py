"""Numbers, options and small tables as strict JSON, checked on the way back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._errors import Notice
from inarlc._spec import Between, Shape, between, shape_from_json
from inarlc._types import Floats

T = TypeVar("T")
_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}


@dataclass(frozen=True)
class Newer:
    """Marks a value without which a reader of version 1 would be misled. It raises the version."""

    value: Any


class Unknown(Exception):
    """A name in a file that this release does not know."""


class Entries(dict[str, Any]):
    """A JSON object that notes which entries were read, so that none is ignored in silence."""

    __slots__ = ("unread",)

    def __init__(self, pairs: Iterable[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.unread = list(self)

    def __getitem__(self, name: str) -> Any:
        if name in self.unread:
            self.unread.remove(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def items(self) -> Any:
        self.unread = []
        return super().items()


def free(stored: Any) -> Any:
    """A value whose entries are the user's or another layer's to name, as plain JSON."""
    if isinstance(stored, dict):
        return {name: free(value) for name, value in stored.items()}
    return [free(value) for value in stored] if isinstance(stored, list) else stored


def require(possible: object, otherwise: str) -> None:
    if not possible:
        raise ValueError(otherwise)


def within(values: Any, name: str, low: float, high: float = math.inf) -> Any:
    """`values`, unless any is outside these limits. Missing numbers pass."""
    numbers = np.asarray(math.nan if values is None else values, float)
    outside = (numbers < low - 1e-9) | (numbers > high + 1e-9)
    require(not outside.any(), f"the entry {name!r} holds an impossible number")
    return values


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
    return value.item() if isinstance(value, np.generic) else value


def value_from_json(stored: Any) -> Any:
    if isinstance(stored, list):
        return [value_from_json(part) for part in stored]
    if not isinstance(stored, dict):
        return stored
    if "between" in stored:
        return between(*stored["between"])
    return dict(value_from_json(stored["pairs"])) if "pairs" in stored else shape_from_json(stored)


def notices_to_json(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    return [{"code": n.code, "message": n.message, "serious": bool(n.serious)} for n in notices]


def notices_from_json(stored: list[dict[str, Any]]) -> tuple[Notice, ...]:
    return tuple(
        Notice(entry(n, "code", str), entry(n, "message", str), entry(n, "serious", bool))
        for n in stored
    )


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
    if (dict if isinstance(value, Entries) else type(value)) is not kind:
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
