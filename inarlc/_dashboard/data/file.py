"""The Data page's choice of a file, and of how to read it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.pending import Upload, discard
from inarlc._dashboard.data.samples import SAMPLES
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.project import open_project, supply_data
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.labels import stored
from inarlc._data.formats.kinds import EXTENSIONS
from inarlc._data.formats.text import DELIMITERS
from inarlc._spec import several

Say = Callable[..., None]  # takes a step's label, and its changes of options
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 100, 200
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "gb18030": "Chinese (GB18030)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (Windows-949)",
}
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "delimiter": ("Separator", {mark: words.title() for mark, words in DELIMITERS.items()}),
    "decimal": ("Decimal mark", {".": "Point", ",": "Comma"}),
    "encoding": ("Encoding", _ENCODINGS),
    "day_first": ("Dates", {True: "Day first", False: "Month first"}),
}


def choose_file(workspace: Workspace) -> None:
    """The uploader and the samples."""
    turn = workspace.store.get("data.turn", 0)
    file = st.file_uploader(
        "Data file, or saved project",
        [*EXTENSIONS, "inarlc"],
        key=f"data.file.{workspace.token}.{turn}",
        help="Text, Excel, Stata, SPSS, SAS, R or Parquet, with one row a person or one row a "
        "person and time. Or a project saved from the Export page.",
    )
    if file is not None:
        workspace.store["data.turn"] = turn + 1  # a new key empties the uploader
        with w.guarded(workspace):
            with st.spinner("Reading the file"):
                _open(workspace, file.name, file.getvalue())
            st.rerun()
    st.markdown("**Or try a sample**")
    places = [*st.columns(3), *st.columns(3)]
    for place, (key, sample) in zip(places, SAMPLES.items(), strict=True):
        with place.container(border=True, height="stretch"):
            if st.button(sample.title, key=f"data.sample.{key}", width="stretch"):
                uploads.open_sample(workspace, sample)
                workspace.store["data.turn"] = turn + 1
                st.rerun()
            st.caption(sample.description)


def _open(workspace: Workspace, name: str, content: bytes) -> None:
    if name.lower().endswith(".inarlc"):
        page = open_project(workspace, name, content)
        discard(workspace)
        w.go_to(page)
    elif not supply_data(workspace, name, content):
        uploads.open_file(workspace, name, content)


def undo_button(label: str, undo: Callable[[], object], key: str = "data") -> None:
    look: dict[str, Any] = {"type": "tertiary", "icon": ":material/undo:"}
    st.button(w.literal(f"Undo: {label}"), key=f"{key}.undo", on_click=w.action(undo), **look)


def choose_sheet(workspace: Workspace, upload: Upload, say: Say, key: str = "data") -> None:
    sheets = upload.table is not None and stored(upload.table, "sheets")
    if sheets:  # Remembered, so that a sheet that cannot be read can be left again.
        workspace.store[f"{key}.sheets"] = (upload.name, sheets)
    name, sheets = workspace.store.get(f"{key}.sheets", ("", []))
    if name != upload.name or len(sheets) < 2:
        return
    now = upload.reading.get("sheet") if upload.table is None else stored(upload.table, "sheet")
    w.bound(
        st.selectbox,
        "Sheet",
        key=f"{key}.sheet",
        value=now if now in sheets else None,
        act=lambda new: say(f"Sheet: {new}", sheet=new, header=None, recode=None),
        options=sheets,
    )


def edit_reading(upload: Upload, say: Say, page: str = "data") -> None:
    """The options of `inarlc.read`."""
    reading, key = upload.reading, f"{page}.reading.{upload.serial}"

    header, changes = several(reading.get("header")), dict[str, Any]()
    with st.form(key, border=False):
        a, b, c = st.columns(3)
        for place, (name, (label, named)) in zip((a, b, c, b), _CHOICES.items(), strict=True):
            titles: dict[Any, Any] = {None: "Automatic", **named}
            titles.setdefault(now := reading.get(name), now)
            values = list(titles)
            look: dict[str, Any] = {"format_func": titles.get, "key": f"{key}.{name}"}
            changes[name] = place.selectbox(label, values, values.index(now), **look)
        look = {
            "placeholder": "Automatic",
            "help": "0 if the file has none.",
            "key": f"{key}.header",
        }
        first = a.number_input("Row of column names", 0, 10_000, next(iter(header), None), **look)
        two = a.checkbox("The names take two rows", len(header) > 1, key=f"{key}.two")
        words = c.text_input(
            "Words that mean missing",
            "; ".join(reading.get("na", ())),
            placeholder="refused; don't know",
            help="In every column. Blanks, NA and a full stop always do.",
            key=f"{key}.na",
        )
        if st.form_submit_button("Read again", key=f"{page}.read_again"):
            na = [word.strip() for word in words.split(";") if word.strip()]
            rows = [first or 1, (first or 1) + 1] if two and first != 0 else first
            say("How the file is read", **changes, header=rows, na=na or None)
            st.rerun()


def preview(table: pd.DataFrame, name: str = "first_rows", rows: int = _PREVIEW_ROWS) -> None:
    kind = stored(table, "description")
    size = f"{len(table):,} rows and {table.shape[1]:,} columns"
    head = table.iloc[:rows, :_PREVIEW_COLUMNS]
    head.attrs = {}
    w.show_table(
        head,
        name,
        title="First rows",
        warning="",
        caption=size + (f", read as {kind}." if kind else "."),
        columns={
            column: st.column_config.NumberColumn(format="plain")
            for column in head.select_dtypes("number")
        },
        height=250 if len(head) > 6 else "content",
    )
