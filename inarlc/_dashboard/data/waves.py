"""The Data page's choice of a wide file's waves."""

from collections import defaultdict
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.pending import Upload
from inarlc._dashboard.data.uploads import Wide
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_number
from inarlc._data.guessing.series import find_series, running_on
from inarlc._data.guessing.waves import count_series
from inarlc._data.guessing.wide import propose
from inarlc._errors import DataError
from inarlc._phrases import first_few, plain, span
from inarlc._spec import several

COUNT, OWN_TIME = "count", "each person's own time"
_NEW_SERIES = ("exposure", "covariate")


def choose_series(workspace: Workspace, upload: Upload, table: pd.DataFrame, wide: Wide) -> None:
    """The counts and their times, among those that the names suggest."""
    found, likely = workspace.recall(
        "data.series", upload, lambda: (find_series(table.columns), count_series(table))
    )
    counts = wide["counts"]

    def among(label: str, choices: list[Any], act: Any, help: str) -> None:
        """The first choice is the present one."""
        distinct = list(dict.fromkeys(map(tuple, choices)))
        w.bound(
            st.selectbox,
            label,
            key=f"data.wide.{label}",
            value=0,
            act=lambda place: act(list(distinct[place])),
            options=range(len(distinct)),
            format_func=lambda place: span(distinct[place]) or "None yet",
            help=help,
        )

    among(
        "Counts",
        [counts, *(series.columns for series in (*(one.choice for one in likely), *found))],
        lambda new: _take_counts(workspace, table, wide, new),
        "The columns of counts, one a wave. To pick them one by one, see 'Columns of each wave'.",
    )
    choices = [wide["times"], range(1, len(counts) + 1)]
    if own := next((s for s in found if counts and set(counts) <= set(s.columns)), None):
        waves = own.times_of(counts)
        matched = (series.matching(waves) for series in found if series is not own)
        choices += [
            waves,
            running_on(waves) or waves,
            *(columns for columns in matched if None not in columns),
        ]
    among(
        "Times",
        choices,
        lambda new: uploads.reshape(workspace, f"Times: {span(new)}", {**wide, "times": new}),
        "The time of each wave, or columns of each person's own times.",
    )


def _take_counts(workspace: Workspace, table: pd.DataFrame, wide: Wide, counts: list[str]) -> None:
    likely = propose(table, counts) if counts else {"counts": [], "times": [], "varying": {}}
    id = wide["id"] if not {*several(wide["id"])} & {*counts} else likely["id"]
    uploads.reshape(workspace, f"Counts: {span(counts) or 'none'}", {**wide, **likely, "id": id})


def edit_waves(workspace: Workspace, upload: Upload) -> None:
    """Any column's series and time."""
    table, wide, key = upload.table, upload.wide, f"data.waves.{upload.serial}"
    assert table is not None and wide is not None
    w.bound(
        st.multiselect,
        "Count columns, in order",
        key="data.wide.columns",
        value=list(wide["counts"]),
        act=lambda new: _take_counts(workspace, table, wide, new),
        options=table.columns,
    )
    with st.form(key, border=False):
        st.caption(
            "Or say what any column holds, and when. Columns of one wave share a time: a number, "
            "a date or a label. A series other than the count can be an exposure or a covariate."
        )
        rows = as_rows(table, wide)
        series = dict.fromkeys([COUNT, OWN_TIME, *wide["varying"], *_NEW_SERIES])
        edited = st.data_editor(
            rows,
            key=f"{key}.table",
            hide_index=True,
            disabled=["column", "values"],
            column_config={
                "column": "Column",
                "values": "First values",
                "holds": st.column_config.SelectboxColumn("Holds", options=list(series)),
                "time": "Wave or time",
            },
            placeholder="",
            height=318 if len(rows) > 8 else "content",
        )
        keep = st.multiselect(
            "Other columns to keep",
            table.columns,
            wide.get("keep"),
            placeholder="None" if "keep" in wide else "All",
            key=f"{key}.keep",
        )
        if st.form_submit_button("Apply", key="data.apply_waves"):
            with w.guarded(workspace):
                changed = {**wide, **from_rows(edited), **({"keep": keep} if keep else {})}
                uploads.reshape(workspace, "Columns of each wave", changed)
                st.rerun()


def as_rows(table: pd.DataFrame, wide: Wide) -> pd.DataFrame:
    """A row for each of the file's columns but the id: its series and wave, if it has any."""
    times, series = wide["times"], {**wide["varying"], COUNT: wide["counts"]}
    if times and all(time in table.columns and time not in wide["counts"] for time in times):
        times, series = range(1, len(times) + 1), {**series, OWN_TIME: times}
    said = {
        column: (name, plain(time))
        for name, columns in series.items()
        for column, time in zip(columns, times, strict=False)
    }
    rows = [
        (name, first_few(table[name].iloc[:4].dropna(), 3), *said.get(name, (None, None)))
        for name in table.columns
        if name not in several(wide["id"])
    ]
    return pd.DataFrame(rows, columns=["column", "values", "holds", "time"], dtype="str")


def from_rows(rows: pd.DataFrame) -> Wide:
    """The counts, times and other series that such rows give."""
    series: dict[str, dict[Any, str]] = defaultdict(dict)
    for column, name, typed in rows[["column", "holds", "time"]].fillna("").to_numpy():
        if not name:
            continue
        number = read_number(typed)
        if (time := typed.strip() if number is None else number) == "":
            raise DataError(f"Give {column!r} its wave or time.")
        if (other := series[name].setdefault(time, column)) != column:
            raise DataError(f"{other!r} and {column!r} are both the {name} at {plain(time)}.")
    if not (counts := series.pop(COUNT, None)):
        raise DataError("Say which columns hold the count.")
    times = sorted(counts) if all(isinstance(t, float) for t in counts) else list(counts)
    for columns in series.values():
        if strays := [column for time, column in columns.items() if time not in counts]:
            raise DataError(f"No count has the wave or time of {first_few(strays)}.")
    varying = {name: [columns.get(time) for time in times] for name, columns in series.items()}
    if None in (own := varying.pop(OWN_TIME, ())):
        raise DataError("If one wave has a column of each person's own time, every wave needs one.")
    return {"counts": [counts[time] for time in times], "times": own or times, "varying": varying}
