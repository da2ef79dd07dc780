"""The Data page's further questions: the id's parts, labels and words, codes, repeated rows."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.columns import choice, id_columns
from inarlc._dashboard.data.pending import Upload, holder
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers
from inarlc._data.values.labelled import times_of_labels
from inarlc._data.values.words import likely_number, words_among_counts
from inarlc._errors import DataError, ModelError
from inarlc._phrases import first_few, listed, plain
from inarlc._spec import several
from inarlc._spec.reading import by_column, missing_codes

_MOST_LABELS = 24


def edit_cleaning(workspace: Workspace, frame: pd.DataFrame) -> None:
    with st.container(horizontal=True):
        _further_ids(workspace, frame)
        for name in ("time_since_first", "drop_copies", "duplicates"):
            choice(workspace, name)
    _codes(workspace, frame)


def further_counts(workspace: Workspace, frame: pd.DataFrame) -> None:
    """Counts that share the first one's classes, each with its own exposure."""
    options = holder(workspace).options
    counts = list(several(options.get("count")))
    taken = (*id_columns(workspace), options.get("time"), *counts[:1])
    free = [name for name in frame.columns if name not in taken]
    w.bound(
        st.multiselect,
        "Further counts",
        key="data.further_counts",
        value=[name for name in counts[1:] if name in free],
        act=lambda new: uploads.say_counts(workspace, counts[:1] + new),
        options=free,
        placeholder="None",
        disabled=not counts,
        help="Each has its own curves, and all share one set of classes.",
    )
    given = options.get("exposure")
    exposures = dict(given) if isinstance(given, Mapping) else dict.fromkeys(counts, given)

    def expose(count: str, column: str | None) -> None:
        chosen = {name: one for name, one in {**exposures, count: column}.items() if one}
        uploads.say(workspace, f"Exposure of {count}: {column or 'none'}", exposure=chosen or None)

    with st.container(horizontal=True):
        for count in counts if counts[1:] else ():
            w.bound(
                st.selectbox,
                w.literal(f"Exposure of {count}"),
                key=f"data.exposure.{count}",
                value=exposures.get(count),
                act=partial(expose, count),
                options=[c for c in free if c not in counts or c == exposures.get(count)],
                index=None,
                placeholder="None",
            )


def _further_ids(workspace: Workspace, frame: pd.DataFrame) -> None:
    ids, options = id_columns(workspace), holder(workspace).options
    taken = (*ids[:1], options.get("time"), *several(options.get("count")))
    w.bound(
        st.multiselect,
        "Further parts of the id",
        key="data.id_parts",
        value=ids[1:],
        act=lambda new: uploads.say(workspace, f"Id: {listed(ids[:1] + new)}", id=ids[:1] + new),
        options=[name for name in frame.columns if name not in taken or name in ids[1:]],
        placeholder="None",
        disabled=not ids,
        help="Such as the person's number within the household.",
    )


def _codes(workspace: Workspace, frame: pd.DataFrame) -> None:
    """The missing codes in force, each with a way to drop it, and a field for more."""
    codes = missing_codes(holder(workspace).options.get("missing"))
    with st.form("data.codes", clear_on_submit=True, border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            typed = st.text_input(
                "Codes that mean missing",
                placeholder="-9; 999; refused",
                help="Numbers, words or dates, with semicolons between them.",
                key="data.codes.typed",
            )
            column = st.selectbox(
                "In the column",
                frame.columns,
                None,
                placeholder="Any",
                help="In any column, a number is kept where it lies among the other values.",
                key="data.codes.column",
            )
            submitted = st.form_submit_button("Treat as missing", key="data.codes.add")
        if submitted and (new := _typed_codes(typed)):
            with w.guarded(workspace):
                if column is None and any(isinstance(code, str) for code in new):
                    raise DataError("Choose the column in which these words mean missing.")
                entries = new if column is None else [{column: new}]
                label = f"Treat {first_few(new)} as missing"
                uploads.say(workspace, label, missing=missing_codes([*codes, *entries]))
                st.rerun()
    with st.container(horizontal=True):
        for place, code in enumerate(codes):
            name, value = code if isinstance(code, tuple) else ("any column", code)
            words, rest = f"{plain(value)} in {name}", codes[:place] + codes[place + 1 :]
            drop = partial(uploads.say, workspace, f"Keep {words}", missing=rest)
            st.button(
                w.literal(words),
                key=f"data.codes.drop.{words}",
                icon=":material/close:",
                help="No longer treat it as missing.",
                on_click=w.action(drop),
            )


def _typed_codes(text: str) -> list[Any]:
    found: list[Any] = []
    for part in filter(None, map(str.strip, text.split(";"))):
        try:
            found += read_numbers(part, "Codes")
        except ModelError:
            found.append(part)
    return found


def give_numbers(workspace: Workspace, upload: Upload, *, about: str | None = None) -> None:
    """Forms for the count's words and the time's labels. With `about`, those that it names."""
    now = holder(workspace)
    if upload.table is None or now.frame is None:
        return
    table, recode = upload.table, upload.reading.get("recode", {})
    count, time = now.options.get("count"), now.options.get("time", "")
    if isinstance(count, str) and (about is None or about.startswith("The count ")):
        columns = upload.wide["counts"] if upload.wide else [count]
        words = once(upload, ("words", *columns), lambda: words_among_counts(table, columns))
        told = {word: n for column in columns for word, n in recode.get(column, {}).items()}
        blank = by_column(missing_codes(now.options.get("missing"))).get(count, ())
        numbers = {word: None if word in blank else likely_number(word) for word in words} | told
        if 0 < len(numbers) <= _MOST_LABELS:
            _words(workspace, upload, count, columns, numbers)
    if upload.wide is None and time in table.columns and (about is None or f"in {time!r}" in about):
        labels = once(upload, ("labels", time), lambda: times_of_labels(table[time], _MOST_LABELS))
        if times := recode.get(time) or labels:
            _times(workspace, upload, time, times)


def _fields(key: str, numbers: dict[str, Any], **look: Any) -> dict[str, float | None]:
    with st.container(horizontal=True):
        return {
            label: st.number_input(
                w.literal(label),
                value=None if number is None else float(number),
                format="%g",
                width=150,
                key=f"{key}.{label}",
                **look,
            )
            for label, number in numbers.items()
        }


def _times(workspace: Workspace, upload: Upload, column: str, times: dict[str, Any]) -> None:
    with st.form(key := f"data.times.{upload.serial}.{column}"):
        st.markdown(f"**The time of each value in {w.literal(column)}**")
        given = _fields(key, times)
        if st.form_submit_button("Use these times", key="data.recode"):
            recode = {**upload.reading.get("recode", {}), column: given}
            uploads.say(workspace, f"Times of {column}", recode=recode)
            st.rerun()


def _words(
    workspace: Workspace, upload: Upload, count: str, columns: list[str], numbers: dict[str, Any]
) -> None:
    with st.form(key := f"data.words.{upload.serial}.{count}"):
        st.markdown("**The count that each word stands for**")
        given = _fields(key, numbers, min_value=0.0, step=1.0, placeholder="Missing")
        st.caption("Leave one empty if it means no answer. Dropping true counts biases the curves.")
        if st.form_submit_button("Use these counts", key="data.words"):
            meant = {word: number for word, number in given.items() if number is not None}
            recode = {**upload.reading.get("recode", {}), **dict.fromkeys(columns, meant)}
            codes = missing_codes(holder(workspace).options.get("missing"))
            blank = {count: [word for word in given if word not in meant]}
            uploads.say(
                workspace,
                "Counts for words",
                missing=missing_codes(
                    [*(c for c in codes if c not in {(count, k) for k in given}), blank]
                ),
                recode={column: words for column, words in recode.items() if words} or None,
            )
            st.rerun()
