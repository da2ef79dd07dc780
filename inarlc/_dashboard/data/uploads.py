"""A file on its way into the workspace. It replaces the data only once it can be analysed."""

import io
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import pandas as pd

from inarlc._dashboard.data.samples import Sample
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import DEFAULT_CLASSES, Workspace
from inarlc._data.guess import guess_roles, is_wide, propose, starting_point
from inarlc._data.limits import MAX_UPLOAD
from inarlc._data.read import read
from inarlc._data.wide import to_long
from inarlc._errors import Cure, DataError, InarlcError

READING = ("sheet", "header", "delimiter", "decimal", "encoding", "day_first", "na", "recode")
_PENDING, _LOADED = "data.pending", "data.upload"
_COLUMN_OPTIONS = ("id", "time", "count", "weights", "exposure", "strata", "cluster")
_LIST_OPTIONS = ("covariates", "categorical", "membership")
_serials = count(1)


@dataclass(eq=False)
class Upload:
    name: str
    content: bytes
    reading: dict[str, Any] = field(default_factory=dict)  # `read`'s options
    table: pd.DataFrame | None = None  # as read
    wide: dict[str, Any] | None = None  # `to_long`'s arguments, if it is wide
    error: InarlcError | None = None  # from reading or reshaping
    trial: Workspace = field(default_factory=Workspace)  # its long table and column choices
    serial: int = field(default_factory=lambda: next(_serials))  # in the keys of its widgets


def pending(workspace: Workspace) -> Upload | None:
    """The upload that has been refused so far, if any."""
    upload: Upload | None = workspace.store.get(_PENDING)
    return upload


def current(workspace: Workspace) -> Upload | None:
    """The upload that the Data page shows. A sample or a project has none."""
    loaded: Upload | None = workspace.store.get(_LOADED)
    if loaded is not None and loaded.trial.frame is not workspace.frame:
        del workspace.store[_LOADED]
        loaded = None
    return pending(workspace) or loaded


def holder(workspace: Workspace) -> Workspace:
    """Where the table and the column choices that the Data page shows are kept."""
    upload = pending(workspace)
    return upload.trial if upload else workspace


def discard(workspace: Workspace) -> None:
    workspace.store.pop(_PENDING, None)


def open_sample(workspace: Workspace, sample: Sample) -> None:
    workspace.load(sample.read(), sample.file_name, sample.options, sample.classes)
    discard(workspace)


def open_file(workspace: Workspace, name: str, content: bytes) -> None:
    _read(workspace, Upload(name, content), None)


def read_again(workspace: Workspace, **changes: Any) -> None:
    """Read the current file with other options; None returns one to automatic."""
    if (before := current(workspace)) is not None:
        reading = {k: v for k, v in {**before.reading, **changes}.items() if v is not None}
        _read(workspace, Upload(before.name, before.content, reading), before)


def _read(workspace: Workspace, upload: Upload, before: Upload | None) -> None:
    options = dict(holder(workspace).options)
    workspace.store[_PENDING] = upload
    try:
        if len(upload.content) > MAX_UPLOAD:
            upload.content = b""
            raise DataError(
                f"The file is larger than {MAX_UPLOAD // 2**20} MB. Save only the columns you "
                "need, or use the command line, which takes larger files."
            )
        file = io.BytesIO(upload.content)
        file.name = upload.name
        upload.table = table = read(file, **upload.reading)
        if before and before.table is not None and before.table.columns.equals(table.columns):
            upload.wide = before.wide
        else:
            options = {}
            upload.wide = propose(table) if is_wide(table, guess_roles(table)) else None
    except Exception as error:
        upload.error = explained(error)
        return
    _shape(workspace, upload, options)


def reshape(workspace: Workspace, wide: dict[str, Any] | None) -> None:
    """Take the current file as wide, with these arguments of `to_long`, or else as long."""
    if (before := current(workspace)) is not None:
        same_layout = (before.wide is None) == (wide is None)
        options = dict(holder(workspace).options) if same_layout else {}
        upload = replace(before, wide=wide, error=None, trial=Workspace(), serial=next(_serials))
        workspace.store[_PENDING] = upload
        _shape(workspace, upload, options)


def _shape(workspace: Workspace, upload: Upload, options: dict[str, Any]) -> None:
    assert upload.table is not None
    upload.trial.options = options
    try:
        frame = upload.table if upload.wide is None else to_long(upload.table, **upload.wide)
        for name in _COLUMN_OPTIONS:
            if options.get(name) not in frame.columns:
                options.pop(name, None)
        for name in set(_LIST_OPTIONS) & set(options):
            options[name] = [column for column in options[name] if column in frame.columns]
        roles = starting_point(frame, upload.wide is not None)
        upload.trial.load(
            frame, upload.name, roles | options if upload.wide is None else options | roles
        )
    except Exception as error:
        upload.error = explained(error)
    accept(workspace)


def accept(workspace: Workspace) -> None:
    """Make the pending upload the workspace's data, if a fit could now use it."""
    upload = pending(workspace)
    if upload is None or upload.trial.frame is None:
        return
    try:
        upload.trial.panel()
    except InarlcError:
        return
    loaded = workspace.store.get(_LOADED)
    same_file = loaded is not None and loaded.content is upload.content
    frame, options = upload.trial.frame, upload.trial.options
    workspace.load(frame, upload.name, options, None if same_file else DEFAULT_CLASSES)
    upload.trial = Workspace(frame=frame)
    workspace.store[_LOADED] = workspace.store.pop(_PENDING)


def can_apply(workspace: Workspace, cure: Cure) -> bool:
    return cure.option not in READING or current(workspace) is not None


def apply(workspace: Workspace, cure: Cure) -> None:
    upload = current(workspace)
    if cure.option == "na" and upload:
        read_again(workspace, na=[*upload.reading.get("na", ()), *cure.value])
    elif cure.option in READING:
        read_again(workspace, **{cure.option: cure.value})
    elif cure.option == "keep" and upload and upload.wide:
        reshape(workspace, {**upload.wide, "keep": list(cure.value)})
    else:
        holder(workspace).options[cure.option] = cure.value
