"""How a table was made from a file, so that an exported script can make it again."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from inarlc._data.base.labels import store, stored


@dataclass(frozen=True)
class Source:
    """``inarlc.read(file, **read)``, then ``inarlc.to_long(table, **to_long)`` if it was wide."""

    file: str
    read: dict[str, Any] = field(default_factory=dict)
    to_long: dict[str, Any] | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Source":
        return cls(saved["file"], saved["read"], saved["to_long"])


def set_source(frame: pd.DataFrame, source: Source | None) -> None:
    store(frame, source=source and source.to_json(), digest=source and _digest(frame))


def source_of(frame: pd.DataFrame) -> Source | None:
    """None if the table did not come from a file, or was changed after it was read."""
    saved = stored(frame, "source")
    if saved is None or stored(frame, "digest") != _digest(frame):
        return None
    return Source.from_json(saved)


def read_with(frame: pd.DataFrame, option: str) -> Any:
    """What `read` was given for this option, if anything, though the table may have changed."""
    return (stored(frame, "source") or {"read": {}})["read"].get(option)


def _digest(frame: pd.DataFrame) -> str:
    # Numbers hash alike once they are made categorical, but a model then treats them otherwise.
    digest = hashlib.sha256(repr(list(frame.dtypes.items())).encode())
    try:
        digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    except TypeError:  # cells such as lists, which no file gives
        return ""
    return digest.hexdigest()
