"""A second file, read with the first one's questions: for joined columns, or for new people."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import cleaning, file
from inarlc._dashboard.data.pending import Upload
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.formats.kinds import EXTENSIONS
from inarlc._data.read import OPTIONS as READING
from inarlc._phrases import listed
from inarlc._spec.reading import by_column


class SecondFile(NamedTuple):
    table: pd.DataFrame
    id: list[str]  # its id columns, in the order of the fit's
    missing: dict[str, list[float | str]]  # each column's codes


@dataclass(eq=False)
class _Reader:
    """A file and the steps taken so far: each with its label, the file as read, and the answers."""

    file_id: str
    steps: list[tuple[str, Upload, dict[str, Any]]] = field(default_factory=list)

    def say(self, label: str, **changes: Any) -> None:
        _, upload, before = self.steps[-1]
        answers = {name: value for name, value in (before | changes).items() if value is not None}
        reading = {name: value for name, value in answers.items() if name in READING}
        if reading != upload.reading:
            upload = Upload(upload.name, upload.content, reading)
        self.steps.append((label, upload, answers))


def second_file(
    workspace: Workspace,
    key: str,
    label: str,
    *,
    id: Sequence[str] = (),
    help: str | None = None,
    turn: int = 0,
) -> SecondFile | None:
    """An uploader with the file's sheet, layout, codes and Undo. None until it can be used.

    Args:
        id: The fit's id columns, for each of which the user picks one of this file's. Without
            them, neither an id nor codes are asked for.
        turn: Changing it empties the uploader.
    """
    given = st.file_uploader(
        label, EXTENSIONS, key=f"{key}.file.{workspace.token}.{turn}", help=help
    )
    if given is None:
        workspace.store.pop(key, None)
        return None
    reader: _Reader | None = workspace.store.get(key)
    if reader is None or reader.file_id != given.file_id:
        first = "", Upload(given.name, given.getvalue()), dict[str, Any]()
        reader = workspace.store[key] = _Reader(given.file_id, [first])
    last, upload, answers = reader.steps[-1]
    if last:
        file.undo_button(last, reader.steps.pop, key)
    table = None if upload.error else upload.read()
    if upload.error is not None:
        w.show_error(
            workspace, upload.error, on_cure=lambda c: reader.say(c.label, **{c.option: c.value})
        )
    with st.container(horizontal=True):
        file.choose_sheet(workspace, upload, reader.say, key)
        chosen = [] if table is None else _ids(reader, key, table, id)
    with st.expander("How this file was read", expanded=table is None):
        if table is not None:
            file.preview(table, f"{key}_rows".replace(".", "_"), rows=6)
        if table is not None and id:
            cleaning.add_codes(workspace, table.columns, answers.get("missing"), reader.say, key)
        file.edit_reading(upload, reader.say, key)
    cleaning.show_answers(answers, reader.say, key)
    if table is None or None in chosen:
        return None
    missing = by_column(answers.get("missing", ()))
    return SecondFile(table, chosen, {name: missing[name] for name in missing if name in table})


def _ids(reader: _Reader, key: str, table: pd.DataFrame, id: Sequence[str]) -> list[Any]:
    """The column that stands for each part of the fit's id: by default, the one of that name."""
    lower = {name.lower(): name for name in table.columns}
    likely = [lower.get(str(name).lower(), None if id[1:] else table.columns[0]) for name in id]
    said = reader.steps[-1][2].get("id", likely)
    chosen = [own if own in table else usual for own, usual in zip(said, likely, strict=True)]

    def choose(place: int, new: str | None) -> None:
        changed = [*chosen[:place], new, *chosen[place + 1 :]]
        reader.say(f"Id: {listed(name or 'none' for name in changed)}", id=changed)

    for place, name in enumerate(id):
        w.bound(
            st.selectbox,
            w.literal(f"Its column for {name}") if id[1:] else "Its id column",
            key=f"{key}.id.{place}",
            value=chosen[place],
            act=partial(choose, place),
            options=table.columns,
            index=None,
            placeholder="Choose",
        )
    return chosen
