"""The Data page's further questions: the id's parts, labels and words, codes, repeated rows."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.columns import chosen, control, option
from inarlc._dashboard.data.file import Say
from inarlc._dashboard.data.pending import Upload, current, holder
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers
from inarlc._data.base.labels import value_labels
from inarlc._data.values.columns import stray_words, values_in
from inarlc._data.values.labelled import label_times, times_of_labels
from inarlc._data.values.periods import named_periods
from inarlc._data.values.words import likely_number, noughts
from inarlc._errors import DataError, InarlcError, ModelError
from inarlc._phrases import first_few, plain
from inarlc._spec import OPTIONS, Group
from inarlc._spec.reading import ROW_COUNT, by_column, missing_codes

_FURTHER = {
    "id": ("id_parts", "Further parts of the id", "Such as the number within the household."),
    "count": ("further_counts", "Further counts", "Each has its own curves, in shared classes."),
}
_MOST_LABELS = 24
_MOST_VALUES = 20_000  # in a list to choose from


def edit_cleaning(workspace: Workspace, frame: pd.DataFrame) -> None:
    options = holder(workspace).options
    counted = options.get("count") == ROW_COUNT
    applies = {"duplicates": not counted, "fill_zeros": not counted, "drop_copies": True}
    applies["log_exposure"] = bool(options.get("exposure"))
    applies["year_starts"] = options.get("time") in named_periods(frame.columns)
    with st.container(horizontal=True):
        _further(workspace, frame, "id")
        for name in ("fill_down", "time_since_first", "merge_alike"):
            option(workspace, name)
    with st.container(horizontal=True):
        for name in filter(applies.get, applies):
            option(workspace, name)
    add_codes(workspace, frame.columns, options.get("missing"), partial(uploads.say, workspace))
    references(workspace)
    with suppress(InarlcError):  # Under a refusal, the forms that it needs are at the page's top.
        if (upload := current(workspace)) is not None and holder(workspace).panel():
            give_numbers(workspace, upload)


def _further(workspace: Workspace, frame: pd.DataFrame, role: str) -> None:
    """The columns of the id, or the counts, beyond the first."""
    (key, label, help), now = _FURTHER[role], chosen(workspace, role)
    taken = {*chosen(workspace, *uploads.ROLES)} - {*now[1:]}
    free = [name for name in frame.columns if name not in taken]

    def change(new: list[str]) -> dict[str, Any]:
        return uploads.with_columns(workspace, role, now[:1] + new)

    look = {"options": free, "placeholder": "None", "disabled": not now, "help": help}
    control(workspace, label, key, [name for name in now[1:] if name in free], change, **look)


def further_counts(workspace: Workspace, frame: pd.DataFrame) -> None:
    """Counts that share the first one's classes, each with its own exposure."""
    _further(workspace, frame, "count")
    counts, given = chosen(workspace, "count"), holder(workspace).options.get("exposure")
    exposures = dict(given) if isinstance(given, Mapping) else dict.fromkeys(counts, given)
    taken = {*chosen(workspace, *uploads.ROLES)} - {*exposures.values()}
    look = {"options": [c for c in frame if c not in taken], "index": None, "placeholder": "None"}

    def change(count: str, column: str | None) -> dict[str, Any]:
        return {"exposure": {c: e for c, e in {**exposures, count: column}.items() if e} or None}

    with st.container(horizontal=True):
        for count in counts if counts[1:] else ():
            label, key = f"Exposure of {count}", f"exposure.{count}"
            control(workspace, label, key, exposures.get(count), partial(change, count), **look)


def choose_rows(workspace: Workspace, frame: pd.DataFrame) -> None:
    """Analyse a subgroup, or leave out some people or waves."""
    with st.container(horizontal=True):
        look: dict[str, Any] = {"options": frame.columns, "index": None, "placeholder": "Choose"}
        column = w.kept(workspace, st.selectbox, "By the column", key="data.rows.column", **look)
        if column is None:
            return
        labels, values = (
            value_labels(frame, column),
            sorted(values_in(frame[column])[:_MOST_VALUES]),
        )

        def change(name: str, now: dict[str, Any], new: list[Any]) -> dict[str, Any]:
            return {name: {c: kept for c, kept in {**now, column: new}.items() if kept} or None}

        for name, nothing in (("where", "Any value"), ("exclude", "None")):
            now = by_column(OPTIONS[name].checked(name, holder(workspace).options.get(name)))
            value, act = now.get(column, []), partial(change, name, now)
            look = {"options": dict.fromkeys([*values, *value]), "placeholder": nothing}
            look["format_func"] = lambda one: labels.get(one, plain(one))
            control(workspace, OPTIONS[name].label, f"rows.{name}", value, act, **look)


def references(workspace: Workspace) -> None:
    """The category that each categorical covariate's or predictor's others are compared with."""
    try:
        panel, now = holder(workspace).panel(), dict(holder(workspace).spec().reference)
    except InarlcError:  # The page says why, at its top.
        return

    def change(name: str, level: str) -> dict[str, Any]:
        return {"reference": {**now, name: level}}

    with st.container(horizontal=True):
        for name, column in {**panel.covariates, **panel.predictors}.items():
            if column.dtype == "category":
                label, levels = f"Reference category of {name}", column.cat.categories
                key, look = (
                    f"reference.{name}",
                    {"options": levels, "help": OPTIONS["reference"].help},
                )
                control(workspace, label, key, levels[0], partial(change, name), **look)


def show_answers(options: Mapping[str, Any], say: Say, key: str = "data") -> None:
    """Whatever has been said about the table, each with a way to take it back."""
    said: dict[str, dict[str, Any]] = {}
    for name, declared in OPTIONS.items():
        if declared.group is not Group.CLEANING or name not in options:
            continue
        value = declared.checked(name, options[name])
        if isinstance(value, tuple):
            for entry in value:
                words = f"{plain(entry[1])} in {entry[0]}" if type(entry) is tuple else plain(entry)
                rest = tuple(other for other in value if other != entry)
                said[f"{declared.label}: {words}"] = {name: rest or None}
        elif value != declared.default:
            words = declared.choices[value].lower() if declared.choices else value
            said[f"{declared.label}: {words}"] = {name: None}
    with st.container(horizontal=True, gap="xsmall"):
        for words, change in list(said.items())[:_MOST_LABELS]:
            st.button(
                w.literal(words),
                key=f"{key}.answers.{words}",
                icon=":material/close:",
                help="Take this back.",
                on_click=w.action(partial(say, f"Take back '{words}'", **change)),
            )


def add_codes(
    workspace: Workspace, columns: pd.Index, missing: Any, say: Say, key: str = "data"
) -> None:
    """A field for further missing codes. Only the first file's may be for any column."""
    anywhere = key == "data"
    with st.form(f"{key}.codes", clear_on_submit=True, border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            typed = st.text_input(
                "Codes that mean missing",
                placeholder="-9; 999; refused",
                help="Numbers, words or dates, with semicolons between them.",
                key=f"{key}.codes.typed",
            )
            column = st.selectbox(
                "In the column",
                columns,
                None,
                placeholder="Any" if anywhere else "Choose",
                help="In any column, a number is kept where it lies among the other values.",
                key=f"{key}.codes.column",
            )
            submitted = st.form_submit_button("Treat as missing", key=f"{key}.codes.add")
        if submitted and (new := _typed_codes(typed)):
            with w.guarded(workspace):
                if column is None and (not anywhere or any(isinstance(c, str) for c in new)):
                    raise DataError("Choose the column in which these mean missing.")
                entries = new if column is None else [{column: new}]
                label = f"Treat {first_few(new)} as missing"
                say(label, missing=missing_codes([*missing_codes(missing), *entries]))
                st.rerun()


def _typed_codes(text: str) -> list[Any]:
    found: list[Any] = []
    for part in filter(None, map(str.strip, text.split(";"))):
        try:
            found += read_numbers(part, "Codes")
        except ModelError:
            found.append(part)
    return found


def give_numbers(workspace: Workspace, upload: Upload, *, only_needed: bool = False) -> None:
    """Forms for the count's words and the time's labels, or only for those that have no number."""
    now, say = holder(workspace), partial(uploads.say, workspace)
    if (table := upload.table) is None or now.frame is None:
        return
    recode, codes = upload.reading.get("recode", {}), missing_codes(now.options.get("missing"))
    count, time = now.options.get("count"), now.options.get("time", "")
    if isinstance(count, str) and count in now.frame.columns:
        columns, blank = (
            upload.wide["counts"] if upload.wide else [count],
            by_column(codes).get(count, ()),
        )
        each = (noughts(table[name]) + stray_words(table[name]) for name in columns)
        words = workspace.recall("data.words", (upload, columns), lambda: list(chain(*each)))
        told = {word: n for column in columns for word, n in recode.get(column, {}).items()}
        numbers = {word: None if word in blank else likely_number(word) for word in words} | told
        shown = 0 < len(numbers) <= _MOST_LABELS and (not only_needed or {*words} - {*blank})
        if shown and (given := _form(upload, "counts", count, numbers)):
            meant = {word: number for word, number in given.items() if number is not None}
            recode = {c: n for c, n in {**recode, **dict.fromkeys(columns, meant)}.items() if n}
            others = [code for code in codes if code not in {(count, word) for word in given}]
            missing = missing_codes([*others, {count: list(given.keys() - meant.keys())}])
            say("Counts for words", missing=missing, recode=recode or None)
            st.rerun()
    if upload.wide is None and time in table.columns:
        labels = times_of_labels(table[time], _MOST_LABELS)
        needed = table[time].dtype.kind == "O" and label_times(list(labels)) is None
        times = recode.get(time) or labels
        if times and (needed or not only_needed) and (given := _form(upload, "times", time, times)):
            say(f"Times of {time}", recode={**recode, time: given})
            st.rerun()


def _form(upload: Upload, what: str, column: str, numbers: dict[str, Any]) -> dict[str, Any]:
    """The numbers that the user gives these labels, once the form is sent."""
    look: dict[str, Any] = {"format": "%g", "width": 150}
    with st.form(key := f"data.{what}.{upload.serial}.{column}"):
        st.markdown(f"**The {what[:-1]} that each value of {w.literal(column)} stands for**")
        if what == "counts":
            look |= {"min_value": 0.0, "step": 1.0, "placeholder": "Missing"}
            st.caption("Leave one empty if it means no answer. Dropping true counts biases curves.")
        with st.container(horizontal=True):
            values = {label: None if n is None else float(n) for label, n in numbers.items()}
            given = {
                label: st.number_input(w.literal(label), value=n, key=f"{key}.{label}", **look)
                for label, n in values.items()
            }
        return given if st.form_submit_button(f"Use these {what}", key=f"data.use_{what}") else {}
