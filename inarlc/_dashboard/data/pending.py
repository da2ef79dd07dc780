"""A file on its way into the workspace. It replaces the data only once it can be analysed."""

import io
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import pandas as pd

from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.limits import MAX_UPLOAD
from inarlc._data.guessing.guess import Guess
from inarlc._data.read import read
from inarlc._errors import DataError, InarlcError

_PENDING = "data.pending"
serials = count(1)


@dataclass(eq=False)
class Upload:
    name: str
    content: bytes
    reading: dict[str, Any] = field(default_factory=dict)  # `read`'s options
    table: pd.DataFrame | None = None  # as read
    wide: dict[str, Any] | None = None  # `to_long`'s arguments, if it is wide
    question: Guess | None = None  # if no layout was clearly best
    guessed: Guess | None = None  # if one was
    error: InarlcError | None = None  # from reading or reshaping
    trial: Workspace = field(default_factory=Workspace)  # its long table and column choices
    corrects: bool = False  # whether it is a new version of the file that was open
    dropped: tuple[str, ...] = ()  # the settings that it could not keep
    serial: int = field(default_factory=lambda: next(serials))  # in the keys of its forms

    def read(self) -> pd.DataFrame | None:
        """The table, or None if the file has an `error`."""
        try:
            if len(self.content) > MAX_UPLOAD:
                raise DataError(
                    f"The file is larger than {MAX_UPLOAD // 2**20} MB. Save only the columns you "
                    "need, or use the command line, which takes larger files."
                )
            if self.table is None:
                (file := io.BytesIO(self.content)).name = self.name
                self.table = read(file, **self.reading)
        except Exception as error:
            self.error = explained(error)
        return self.table


def pending(workspace: Workspace) -> Upload | None:
    """The upload that has been refused so far, if any."""
    upload: Upload | None = workspace.store.get(_PENDING)
    return upload if workspace.refused else None


def current(workspace: Workspace) -> Upload | None:
    """The upload that the Data page shows. A sample or a project has none."""
    upload: Upload | None = pending(workspace) or workspace.data.upload
    return upload


def holder(workspace: Workspace) -> Workspace:
    """Where the table and the column choices that the Data page shows are kept."""
    upload = pending(workspace)
    return upload.trial if upload else workspace


def hold(workspace: Workspace, upload: Upload) -> None:
    workspace.store[_PENDING], workspace.refused = upload, upload.name


def discard(workspace: Workspace) -> None:
    workspace.store.pop(_PENDING, None)
    workspace.refused = ""
