"""A file on its way into the workspace. It replaces the data only once it can be analysed."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import pandas as pd

from inarlc._dashboard.data.samples import Sample
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.record import DEFAULT_CLASSES
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.guess import guess_roles, is_wide, propose, starting_point
from inarlc._data.limits import MAX_UPLOAD
from inarlc._data.phrases import listed
from inarlc._data.read import read
from inarlc._data.wide import to_long
from inarlc._errors import Cure, DataError, InarlcError
from inarlc._spec import OPTIONS, Kind, several

READING = ("sheet", "header", "delimiter", "decimal", "encoding", "day_first", "na", "recode")
_PENDING = "data.pending"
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
    dropped: list[str] | None = None  # settings that it could not keep; None if it began afresh
    serial: int = field(default_factory=lambda: next(_serials))  # in the keys of its widgets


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


def discard(workspace: Workspace) -> None:
    workspace.store.pop(_PENDING, None)
    workspace.refused = ""


def _hold(workspace: Workspace, upload: Upload) -> None:
    workspace.store[_PENDING], workspace.refused = upload, upload.name


def open_sample(workspace: Workspace, sample: Sample) -> None:
    workspace.load(sample.read(), sample.file_name, sample.options, sample.classes)
    discard(workspace)


def open_file(workspace: Workspace, name: str, content: bytes) -> None:
    """A file with the name of the open one is a correction, and keeps what still applies."""
    if name != workspace.refused:
        discard(workspace)
    if name in (workspace.refused, workspace.file_name):
        before = current(workspace)
        upload = Upload(name, content, before.reading if before else {}, dropped=[])
        _read(workspace, upload, before, holder(workspace).options)
    else:
        _read(workspace, Upload(name, content), None, {})


def read_again(workspace: Workspace, **changes: Any) -> None:
    """Read the current file with other options; None returns one to automatic."""
    if (before := current(workspace)) is not None:
        reading = {k: v for k, v in {**before.reading, **changes}.items() if v is not None}
        _read(
            workspace,
            Upload(before.name, before.content, reading),
            before,
            holder(workspace).options,
        )


def _read(
    workspace: Workspace, upload: Upload, before: Upload | None, options: Mapping[str, Any]
) -> None:
    upload.trial.set(**options)
    _hold(workspace, upload)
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
            options = {} if upload.dropped is None else options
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
        _hold(workspace, upload)
        _shape(workspace, upload, options)


def _shape(workspace: Workspace, upload: Upload, options: Mapping[str, Any]) -> None:
    assert upload.table is not None
    upload.trial = Workspace()
    upload.trial.set(**options)
    try:
        frame = upload.table if upload.wide is None else to_long(upload.table, **upload.wide)
        options, dropped = _applicable(options, frame)
        if upload.dropped is not None:
            upload.dropped += dropped
        roles = starting_point(frame, upload.wide is not None)
        upload.trial.load(
            frame, upload.name, roles | options if upload.wide is None else options | roles
        )
    except Exception as error:
        upload.error = explained(error)
    accept(workspace)


def _applicable(
    options: Mapping[str, Any], frame: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """The options less any column that the table lacks, and those columns in words."""
    kept, dropped = dict(options), []
    for name, value in options.items():
        option = OPTIONS[name]
        if option.kind not in (Kind.COLUMN, Kind.COLUMNS):
            continue
        if gone := [column for column in several(value) if column not in frame.columns]:
            dropped += [f"{column!r} ({option.label.lower()})" for column in gone]
            kept[name] = [column for column in several(value) if column not in gone]
            if option.kind is Kind.COLUMN:
                del kept[name]
    return kept, dropped


def has_dates(frame: pd.DataFrame, column: Any) -> bool:
    return column in frame.columns and frame[column].dtype.kind in "Mm"


def accept(workspace: Workspace) -> None:
    """After any choice: make the pending upload the workspace's data, if a fit could use it."""
    now, upload = holder(workspace), pending(workspace)
    frame, time = now.frame, now.options.get("time")
    if frame is None:
        return
    if time in frame.columns and frame[time].dtype.kind in "iuf":
        now.unset("time_unit")
    if upload is None:
        return
    try:
        now.panel()
    except InarlcError:
        return
    classes = None if upload.name == workspace.file_name else DEFAULT_CLASSES
    workspace.load(frame, upload.name, now.options, classes, upload=upload)
    upload.trial = Workspace()
    discard(workspace)
    if upload.dropped:
        workspace.tell(f"Kept the settings, except {listed(upload.dropped)}: no such column now.")
    elif upload.dropped is not None:
        workspace.tell(f"Opened the new {upload.name}, and kept every setting.")
    upload.dropped = None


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
        holder(workspace).set(**{cure.option: cure.value})
        accept(workspace)
