"""Tables as text in which nothing that a user typed can run."""

import re
from typing import Any

import pandas as pd

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replaces the control characters that XML, and so Word and SVG, cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the mark that Excel needs, at full precision and without the index.

    CSV cannot mark a cell as text, so one that a spreadsheet would run gets a leading apostrophe.
    """
    safe = frame.copy(deep=False)
    for place, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            safe.isetitem(place, column.astype(object).map(_inert))
    header = [_inert(str(name)) for name in frame.columns]
    text: str = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8-sig", errors="replace")


def _inert(value: Any) -> Any:
    runs = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if runs and not _NUMBER.fullmatch(value.strip()) else value
