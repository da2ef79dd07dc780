"""What the user does to a file: opening it, and saying how to read it."""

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
from inarlc._data.base.source import Source, source_of
from inarlc._data.guessing.guess import Guess, Layout, guess
from inarlc._data.read import OPTIONS as READING
from inarlc._data.values.periods import named_periods
from inarlc._data.wide import to_long
from inarlc._errors import Cure, InarlcError
from inarlc._phrases import listed
from inarlc._spec import OPTIONS, Kind, several
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER

Options = Mapping[str, Any]
Wide = dict[str, Any]  # `to_long`'s arguments
ROLES = ("id", "time", "count")
_PAIRED = ("missing", "where", "exclude", "reference")  # the options that hold columns' values
_MEANINGS = ("few_values", "label", "numbered_waves", "staggered_starts", "logged_exposure")


def open_sample(workspace: Workspace, sample: Sample) -> None:
    workspace.load(sample.read(), sample.file_name, sample.options, DEFAULT_CLASSES)
    discard(workspace)
    history.forget(workspace)


def open_file(workspace: Workspace, name: str, content: bytes) -> None:
    """A file with the name of the open one is a correction, and keeps what still applies."""
    history.forget(workspace)
    if name != workspace.refused:
        discard(workspace)
    if name not in (workspace.refused, workspace.file_name):
        _read(workspace, Upload(name, content), None, {})
        return
    data, options = workspace.data, holder(workspace).options
    source = data.source or (None if data.frame is None else source_of(data.frame)) or Source(name)
    # A reopened project has no upload, but says how its file was read.
    before = current(workspace) or Upload(name, b"", dict(source.read), wide=source.to_long)
    # The names may now be in another row, so that is kept only if they are not found without it.
    reading = {k: v for k, v in before.reading.items() if k not in ("header", "delimiter")}
    upload = Upload(name, content, reading, corrects=True)
    if reading != before.reading and not _suits(upload.read(), before.wide, options):
        upload = Upload(name, content, before.reading, corrects=True)
    _read(workspace, upload, before, _for_other_rows(options))


def _suits(table: pd.DataFrame | None, wide: Wide | None, options: Options) -> bool:
    """Whether the table has the columns that were in use."""
    if table is None or wide is None:
        return table is not None and _applicable(options, table)[0].keys() >= {*ROLES}
    series = [wide["counts"], several(wide["id"] or None), *wide["varying"].values()]
    return all(name in table.columns for columns in series for name in columns if name)


def _for_other_rows(options: Options) -> dict[str, Any]:
    """That some values were right says nothing of others. What a column means still holds."""
    accept = [code for code in several(options.get("accept")) if code.startswith(_MEANINGS)]
    return {k: v for k, v in {**options, "accept": accept}.items() if k != "accept" or v}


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
            kept = holder(workspace).options
            _read(workspace, again, upload, _for_other_rows(kept) if "sheet" in changes else kept)
        elif upload.wide and (wide := [name for name in changes if name in ("keep", "times")]):
            _reshape(workspace, upload.wide | {name: list(changes[name]) for name in wide})


def with_columns(workspace: Workspace, role: str, columns: list[Any]) -> dict[str, Any]:
    """The options that give a role these columns. One that was given for each count follows."""
    distinct = tuple(dict.fromkeys(columns))
    changes = {role: distinct if distinct[1:] else next(iter(distinct), None)}
    for name in ("exposure", "shape") if role == "count" else ():
        if isinstance(value := holder(workspace).options.get(name), Mapping):
            kept = {count: one for count, one in value.items() if count in distinct}
            changes[name] = kept if distinct[1:] else next(iter(kept.values()), None)
    return changes


def apply(workspace: Workspace, cure: Cure) -> None:
    say(workspace, cure.label, **{cure.option: cure.value})


def reshape(
    workspace: Workspace, label: str, wide: Wide | None, roles: Options | None = None
) -> None:
    """Take the current file as wide, with these arguments of `to_long`, or else as long."""
    with history.step(workspace, label):
        _reshape(workspace, wide, roles)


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


def _read(workspace: Workspace, upload: Upload, before: Upload | None, options: Options) -> None:
    """Read the file, and keep the layout that it had `before` if it still has those columns."""
    upload.trial.set(**options)
    upload.wide = before.wide if before else None  # so that an unreadable sheet does not lose it
    hold(workspace, upload)
    if (table := upload.read()) is None:
        return
    if not _suits(table, upload.wide, options):
        upload.dropped += ("the id, time and count",) * bool(options.get("count"))
        kept = {} if upload.wide else _applicable(options, table)[0]
        roles = _guessed(upload, table, None)
        roles |= {} if upload.wide else {role: kept[role] for role in ROLES if role in kept}
        options = _with_roles(options, roles)
    elif before and before.wide and (longer := _further_waves(table, before, before.wide)):
        doubt = "The file has further columns that may be waves."
        upload.question = Guess([*longer, Layout.stacked(before.wide)], doubt)
        upload.wide, options = None, _with_roles(options, {})
    _shape(workspace, upload, options)


def _with_roles(options: Options, roles: Options) -> dict[str, Any]:
    return {**{name: value for name, value in options.items() if name not in ROLES}, **roles}


def _further_waves(table: pd.DataFrame, before: Upload, wide: Wide) -> list[Layout]:
    """The layouts that add new columns to the waves that were in use."""
    known = {*wide["counts"], *(() if before.table is None else before.table.columns)}
    layouts = [] if known.issuperset(table.columns) else guess(table, wide=True).choices
    counts = {
        place: {*layout.wide["counts"]} for place, layout in enumerate(layouts) if layout.wide
    }
    return [layouts[place] for place, c in counts.items() if c > {*wide["counts"]} and c - known]


def _guessed(upload: Upload, table: pd.DataFrame, wide: bool | None) -> dict[str, Any]:
    """Give the upload its layout, and return the roles; or give it a question."""
    found = guess(table, wide=wide)
    if found.doubt:
        upload.question, upload.wide = found, None
        return {}
    upload.guessed, upload.wide = found, found.choices[0].wide
    return found.choices[0].roles


def _reshape(workspace: Workspace, wide: Wide | None, roles: Options | None = None) -> None:
    if (before := current(workspace)) is None or before.table is None:
        return
    options = dict(holder(workspace).options)
    upload = replace(before, wide=wide, question=None, error=None, serial=next(serials))
    if roles is None and wide is None:
        roles = _guessed(upload, before.table, False)
    if roles is not None:
        options = _with_roles(options, roles)
    hold(workspace, upload)
    _shape(workspace, upload, options)


def _shape(workspace: Workspace, upload: Upload, options: Options) -> None:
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
        upload.trial.load(frame, upload.name, options)
    except Exception as error:
        upload.error = explained(error)
    _accept(workspace)


def _applicable(options: Options, frame: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """The options less any column that the table lacks, and those columns in words."""
    kept, dropped = dict(options), []
    columns = {*frame.columns, *named_periods(frame.columns), ROW_ORDER, ROW_COUNT}
    for name, value in options.items():
        option = OPTIONS[name]
        if name in _PAIRED:
            codes = option.checked(name, value)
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
    if upload is None or not all(map(now.options.get, ROLES)):
        return
    options, dropped = _applicable(now.options, frame)
    upload.dropped += tuple(dropped)
    now.load(frame, upload.name, options)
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
    elif upload.corrects:
        workspace.tell(f"Opened the new {upload.name}, and kept every setting.")
    upload.corrects, upload.dropped = False, ()
