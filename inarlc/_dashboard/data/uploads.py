"""What the user does to a file: opening it, and saying how to read it."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from inarlc._dashboard.data import history
from inarlc._dashboard.data.pending import Upload, current, discard, hold, holder, pending, serials
from inarlc._dashboard.data.samples import Sample
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.record import DEFAULT_CLASSES
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.limits import MAX_UPLOAD
from inarlc._data.guessing.guess import Layout, guess
from inarlc._data.read import OPTIONS as READING
from inarlc._data.read import read
from inarlc._data.values.periods import named_periods
from inarlc._data.wide import to_long
from inarlc._errors import Cure, DataError, InarlcError
from inarlc._phrases import listed
from inarlc._spec import OPTIONS, Kind, several
from inarlc._spec.reading import ROW_ORDER, missing_codes

ROLES = ("id", "time", "count")


def open_sample(workspace: Workspace, sample: Sample) -> None:
    workspace.load(sample.read(), sample.file_name, sample.options, DEFAULT_CLASSES)
    discard(workspace)
    history.forget(workspace)


def open_file(workspace: Workspace, name: str, content: bytes) -> None:
    """A file with the name of the open one is a correction, and keeps what still applies."""
    history.forget(workspace)
    if name != workspace.refused:
        discard(workspace)
    if name in (workspace.refused, workspace.file_name):
        before = current(workspace)
        upload = Upload(name, content, before.reading if before else {}, dropped=[])
        _read(workspace, upload, before, holder(workspace).options)
    else:
        _read(workspace, Upload(name, content), None, {})


def say(workspace: Workspace, label: str, **changes: Any) -> None:
    """Change options of `read`, of `to_long` or of the fit, as one step that can be undone.

    None returns an option to its default.
    """
    with history.step(workspace, label):
        if options := {name: value for name, value in changes.items() if name in OPTIONS}:
            _set(workspace, options)
        if (upload := current(workspace)) is None:
            return
        if reading := {name: value for name, value in changes.items() if name in READING}:
            reading = {k: v for k, v in {**upload.reading, **reading}.items() if v is not None}
            again = Upload(upload.name, upload.content, reading)
            _read(workspace, again, upload, holder(workspace).options)
        elif "keep" in changes and upload.wide:
            _reshape(workspace, {**upload.wide, "keep": list(changes["keep"])})


def say_counts(workspace: Workspace, counts: list[str]) -> None:
    """Choose the counts. An option that was given for each of them follows."""
    followed = {}
    for name, value in holder(workspace).options.items():
        if name in ("exposure", "shape") and isinstance(value, Mapping):
            own = {count: one for count, one in value.items() if count in counts}
            followed[name] = own if counts[1:] else next(iter(own.values()), None)
    count = tuple(counts) if counts[1:] else next(iter(counts), None)
    say(workspace, f"Count: {listed(counts or ['none'])}", count=count, **followed)


def can_apply(workspace: Workspace, cure: Cure) -> bool:
    return cure.option in OPTIONS or current(workspace) is not None


def apply(workspace: Workspace, cure: Cure) -> None:
    say(workspace, cure.label, **{cure.option: cure.value})


def reshape(workspace: Workspace, label: str, wide: dict[str, Any] | None) -> None:
    """Take the current file as wide, with these arguments of `to_long`, or else as long."""
    with history.step(workspace, label):
        _reshape(workspace, wide)


def answer(workspace: Workspace, layout: Layout) -> None:
    """Take one of the layouts that a question offered."""
    with history.step(workspace, f"Read as {layout}"):
        _reshape(workspace, layout.wide, layout.roles)


def _set(workspace: Workspace, options: dict[str, Any]) -> None:
    upload, now = current(workspace), holder(workspace)
    if upload and upload.wide and "id" in options:
        _reshape(workspace, {**upload.wide, "id": list(several(options["id"])) or False})
        return
    now.unset(*options)
    now.set(**{name: value for name, value in options.items() if value is not None})
    given = {role: now.options[role] for role in ROLES if now.options.get(role)}
    if now.frame is not None and len(given) < len(ROLES) and given.keys() & options.keys():
        found = guess(now.frame, wide=False, **given)  # one answer may settle the rest
        now.set(**{} if found.doubt else found.choices[0].roles)
    _accept(workspace)


def _read(
    workspace: Workspace, upload: Upload, before: Upload | None, options: Mapping[str, Any]
) -> None:
    upload.trial.set(**options)
    hold(workspace, upload)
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
        same = before and before.table is not None and before.table.columns.equals(table.columns)
        options = options if same or upload.dropped is not None else {}
        if before and before.wide and (same or _has_columns(table, before.wide)):
            upload.wide = before.wide
        elif not all(role in _applicable(options, table)[0] for role in ROLES):
            options = _guessed(upload, table, None) | _applicable_roles(options, table)
    except Exception as error:
        upload.error = explained(error)
        return
    _shape(workspace, upload, options)


def _has_columns(table: pd.DataFrame, wide: dict[str, Any]) -> bool:
    series = [wide["counts"], several(wide["id"] or None), *wide["varying"].values()]
    return all(name in table.columns for columns in series for name in columns if name)


def _applicable_roles(options: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    """The options, less any id, time or count that the table lacks."""
    kept = _applicable(options, table)[0]
    return {name: value for name, value in options.items() if name not in ROLES or name in kept}


def _guessed(upload: Upload, table: pd.DataFrame, wide: bool | None) -> dict[str, Any]:
    """Give the upload its layout, and return the roles; or give it a question."""
    found = guess(table, wide=wide)
    if found.doubt:
        upload.question = found
        return {}
    upload.guessed, upload.wide = found, found.choices[0].wide
    return found.choices[0].roles


def _reshape(
    workspace: Workspace, wide: dict[str, Any] | None, roles: Mapping[str, Any] | None = None
) -> None:
    if (before := current(workspace)) is None or before.table is None:
        return
    options = dict(holder(workspace).options)
    upload = replace(before, wide=wide, question=None, error=None, serial=next(serials))
    if roles is None and wide is None:
        roles = _guessed(upload, before.table, False)
    if roles is not None:
        options = {name: value for name, value in options.items() if name not in ROLES} | {**roles}
    hold(workspace, upload)
    _shape(workspace, upload, options)


def _shape(workspace: Workspace, upload: Upload, options: Mapping[str, Any]) -> None:
    assert upload.table is not None
    upload.trial = Workspace()
    upload.trial.set(**options)
    try:
        frame = upload.table
        if upload.wide is not None:
            frame = to_long(frame, **upload.wide)
            further = [name for name in several(options.get("count"))[1:] if name in frame.columns]
            options = {**options, **Layout.stacked(upload.wide).roles}
            options |= {"count": ("count", *further)} if further else {}
        options, dropped = _applicable(options, frame)
        if upload.dropped is not None:
            upload.dropped += dropped
        upload.trial.load(frame, upload.name, options)
    except Exception as error:
        upload.error = explained(error)
    _accept(workspace)


def _applicable(
    options: Mapping[str, Any], frame: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """The options less any column that the table lacks, and those columns in words."""
    kept, dropped = dict(options), []
    columns = {*frame.columns, *named_periods(frame.columns), ROW_ORDER}
    for name, value in options.items():
        option = OPTIONS[name]
        if name == "missing":
            codes = missing_codes(value)
            gone = [c[0] for c in codes if isinstance(c, tuple) and c[0] not in columns]
            kept[name] = tuple(c for c in codes if not isinstance(c, tuple) or c[0] in columns)
        elif isinstance(value, Mapping) and option.kind is Kind.COLUMN:  # one for each count
            gone = [column for column in value.values() if column not in columns]
            kept[name] = {count: column for count, column in value.items() if column in columns}
        elif option.kind not in (Kind.COLUMN, Kind.COLUMNS):
            continue
        elif gone := [column for column in several(value) if column not in columns]:
            kept[name] = [column for column in several(value) if column not in gone]
            if option.kind is Kind.COLUMN:
                del kept[name]
        dropped += [f"{column!r} ({option.label.lower()})" for column in dict.fromkeys(gone)]
    return kept, dropped


def _accept(workspace: Workspace) -> None:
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
