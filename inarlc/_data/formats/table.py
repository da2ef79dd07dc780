"""What every reader returns."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from inarlc._data.phrases import first_few
from inarlc._errors import DataError

EMPTY = "The file is empty. Check that it was saved or exported in full."


@dataclass
class RawTable:
    """Named columns. Those of text have yet to be recognised as numbers or dates."""

    names: list[str]
    columns: list[pa.Array]
    description: str  # the kind of file, for the user
    notes: list[str] = field(default_factory=list)  # whatever was skipped or assumed
    decimal: str | None = None  # the mark to assume when no number shows it
    typed: bool = False  # whether the file itself tells text from numbers
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, list[list[Any]]] = field(default_factory=dict)


def check_names(names: list[str]) -> None:
    if repeated := [name for name, n in Counter(names).items() if n > 1]:
        places = [i + 1 for i, name in enumerate(names) if name == repeated[0]]
        raise DataError(
            f"The header repeats {first_few(repeated)} (columns {first_few(places)}). Give each "
            "column its own name or, if that row is not the header, say which row is."
        )


def damaged(kind: str, detail: object) -> DataError:
    reason = " ".join(str(detail).split())[:120].rstrip(".") or "no reason given"
    return DataError(
        f"The file is damaged, or is not {kind} ({reason}). Save or download it again."
    )
