"""The Data page's further questions: the id's parts, labels and words, codes, repeated rows."""

from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.columns import choice, id_columns
from inarlc._dashboard.data.file import Say
from inarlc._dashboard.data.pending import Upload, holder
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers
from inarlc._data.base.labels import value_labels
from inarlc._data.values.columns import stray_words, values_in
from inarlc._data.values.labelled import label_times, times_of_labels
from inarlc._data.values.periods import named_periods
from inarlc._data.values.words import likely_number, noughts
from inarlc._errors import DataError, InarlcError, ModelError
from inarlc._phrases import first_few, listed, plain
from inarlc._spec import OPTIONS, Group, several
from inarlc._spec.reading import ROW_COUNT, by_column, missing_codes

_MOST_LABELS = 24
_MOST_VALUES = 20_000  # in a list to choose from


def edit_cleaning(workspace: Workspace, frame: pd.DataFrame) -> None:
    options, say = holder(workspace).options, partial(uploads.say, workspace)
    with st.container(horizontal=True):
        _further_ids(workspace, frame)
        w.bound(
            st.multiselect,
            OPTIONS["fill_down"].label,
            key="data.fill_down",
            value=[name for name in several(options.get("fill_down")) if name in frame.columns],
            act=lambda new: say(OPTIONS["fill_down"].label, fill_down=new or None),
            options=frame.columns,
            placeholder="None",
            help=OPTIONS["fill_down"].help,
        )
        for name in ("time_since_first", "merge_alike"):
            choice(workspace, name)
    with st.container(horizontal=True):
        choice(workspace, "drop_copies")
        for name in ("duplicates", "fill_zeros") if options.get("count") != ROW_COUNT else ():
            choice(workspace, name)
        if options.get("exposure"):
            choice(workspace, "log_exposure")
        if options.get("time") in named_periods(frame.columns):
            declared = OPTIONS["year_starts"]
            w.bound(
                st.number_input,
                declared.label,
                key="data.year_starts",
                value=options.get("year_starts", 1),
                act=lambda new: say(f"{declared.label} {new}", year_starts=new),
                min_value=1,
                max_value=53,
                help=declared.help,
            )
    add_codes(workspace, frame.columns, options.get("missing"), say)
    references(workspace)


def choose_rows(workspace: Workspace, frame: pd.DataFrame) -> None:
    """Analyse a subgroup, or leave out some people or waves."""
    options = holder(workspace).options
    with st.container(horizontal=True):
        name = w.kept(
            workspace,
            st.selectbox,
            "By the column",
            key="data.rows.column",
            options=frame.columns,
            index=None,
            placeholder="Choose",
        )
        if name is None:
            return
        labels, values = value_labels(frame, name), sorted(values_in(frame[name])[:_MOST_VALUES])

        def choose(option: str, new: list[Any]) -> None:
            chosen = {**by_column(OPTIONS[option].checked(option, options.get(option))), name: new}
            label = f"{OPTIONS[option].label} {name} {first_few(new)}"
            uploads.say(
                workspace, label, **{option: {c: v for c, v in chosen.items() if v} or None}
            )

        for option, nothing in (("where", "Any value"), ("exclude", "None")):
            now = by_column(OPTIONS[option].checked(option, options.get(option))).get(name, [])
            w.bound(
                st.multiselect,
                OPTIONS[option].label,
                key=f"data.rows.{option}",
                value=now,
                act=partial(choose, option),
                options=dict.fromkeys([*values, *now]),
                format_func=lambda value: labels.get(value, plain(value)),
                placeholder=nothing,
            )


def references(workspace: Workspace) -> None:
    """The category that each categorical covariate's or predictor's others are compared with."""
    try:
        panel, chosen = holder(workspace).panel(), dict(holder(workspace).spec().reference)
    except InarlcError:  # The page says why, at its top.
        return

    def choose(name: str, level: str) -> None:
        uploads.say(workspace, f"Reference of {name}: {level}", reference={**chosen, name: level})

    with st.container(horizontal=True):
        for name, column in {**panel.covariates, **panel.predictors}.items():
            if column.dtype.kind != "f":
                w.bound(
                    st.selectbox,
                    w.literal(f"Reference category of {name}"),
                    key=f"data.reference.{name}",
                    value=column.cat.categories[0],
                    act=partial(choose, name),
                    options=column.cat.categories,
                    help=OPTIONS["reference"].help,
                )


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
    now = holder(workspace)
    if upload.table is None or now.frame is None:
        return
    table, recode = upload.table, upload.reading.get("recode", {})
    count, time = now.options.get("count"), now.options.get("time", "")
    if isinstance(count, str) and count in now.frame.columns:
        columns = upload.wide["counts"] if upload.wide else [count]
        each = (noughts(table[name]) + stray_words(table[name]) for name in columns)
        words = upload.recall(("words", *columns), lambda: list(chain(*each)))
        told = {word: n for column in columns for word, n in recode.get(column, {}).items()}
        blank = by_column(missing_codes(now.options.get("missing"))).get(count, ())
        numbers = {word: None if word in blank else likely_number(word) for word in words} | told
        if 0 < len(numbers) <= _MOST_LABELS and (not only_needed or {*words} - {*blank}):
            _words(workspace, upload, count, columns, numbers)
    if upload.wide is None and time in table.columns:
        labels = upload.recall(("labels", time), lambda: times_of_labels(table[time], _MOST_LABELS))
        needed = table[time].dtype.kind == "O" and label_times(list(labels)) is None
        if (times := recode.get(time) or labels) and (needed or not only_needed):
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
