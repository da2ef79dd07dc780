"""Labels and other facts about the file, which ride in ``frame.attrs`` as plain JSON."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

KEY = "inarlc"


class _Shared(dict[str, Any]):
    """Never edited, so pandas need not copy thousands of labels at every operation."""

    def __deepcopy__(self, memo: object) -> "_Shared":
        return self


def stored(frame: pd.DataFrame, name: str) -> Any:
    return frame.attrs.get(KEY, {}).get(name)


def store(frame: pd.DataFrame, **entries: Any) -> None:
    frame.attrs[KEY] = _Shared({**frame.attrs.get(KEY, {}), **entries})


def variable_labels(frame: pd.DataFrame) -> dict[str, str]:
    return dict(stored(frame, "labels") or {})


def value_labels(frame: pd.DataFrame, column: str) -> dict[Any, str]:
    """Code to label. They are stored as pairs, because JSON keys cannot be numbers."""
    return dict((stored(frame, "value_labels") or {}).get(column, ()))


def copy_labels(table: pd.DataFrame, frame: pd.DataFrame, names: Mapping[str, str]) -> None:
    """Give `frame` the labels of these columns of `table`, under their new names."""
    for kind in ("labels", "value_labels"):
        new = {names[c]: label for c, label in (stored(table, kind) or {}).items() if c in names}
        store(frame, **{kind: {**(stored(frame, kind) or {}), **new}})
