"""The Data page: what was read, who is analysed, and what the counts look like."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.data import cleaning, history, uploads, waves
from inarlc._dashboard.data import columns as data_columns
from inarlc._dashboard.data import file as data_file
from inarlc._dashboard.data.pending import current, discard, holder, pending
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.names import like_exposure, like_weight
from inarlc._data.describe import MAX_WAVES, counts_by_wave
from inarlc._data.guessing.guess import Guess
from inarlc._data.panel import Panel
from inarlc._errors import Cure, InarlcError, Notice
from inarlc._output.charts.data import paths_chart
from inarlc._output.tables import to_csv
from inarlc._phrases import counted, first_few
from inarlc._spec import OPTIONS, Spec

_STEPS = {
    "1\\. Fit": "One click tries models and numbers of classes, and gives one answer.",
    "2\\. Read": "See each class's curve, who follows it, and how surely.",
    "3\\. Check": "Hold the model against the data, with a plain verdict on each check.",
    "4\\. Export": "Take a report, figures, tables and a script that repeats it all.",
}
_SECTIONS = {
    "cleaning": ("Ids, times and codes", cleaning.edit_cleaning),
    "rows": ("Only some rows", cleaning.choose_rows),
    "counts": ("Several counts", cleaning.further_counts),
}
_WAVE_COLUMNS = {
    "observed": w.number("Seen", "%,d", "People with a count at this time."),
    "missing": w.number("Missing", "%,d", "People in the analysis who have no count at this time."),
    "mean": w.number("Mean", "%.2f", "The mean count."),
    "q25": w.number("25%", "%d", "A quarter of the counts are this or lower."),
    "median": w.number("50%", "%d", "The median: half of the counts are this or lower."),
    "q75": w.number("75%", "%d", "Three quarters of the counts are this or lower."),
    "maximum": w.number("Max", "%d", "The highest count."),
    "zeros": w.number("Zeros", "percent", "The share of counts that are zero."),
}


def show(workspace: Workspace) -> None:
    upload, now = current(workspace), holder(workspace)
    if now.frame is None and upload is None:
        _welcome(workspace)
        return
    (panel, error), say = _checked(workspace), partial(uploads.say, workspace)
    _answer(workspace, panel)
    if label := history.last(workspace):
        data_file.undo_button(label, partial(history.undo, workspace))
    table = now.frame if upload is None else upload.table
    asking = panel is None and error is None
    if panel is not None:
        w.show_obstacle(workspace)
    elif error is not None:
        _refusal(workspace, error)
    elif table is not None:
        unchosen = " and ".join(role for role in uploads.ROLES if not now.options.get(role))
        question = (upload and upload.question) or Guess([], f"The {unchosen} must be chosen.")
        data_columns.ask(workspace, question, table)
    data_columns.choose_columns(workspace, upload)
    if panel is not None:
        _notices(workspace, panel)
    cleaning.show_answers(now.options, say)
    if panel is not None:
        _pictures(workspace, panel, workspace.spec())
    if upload is not None and upload.wide is not None:
        with st.expander("Columns of each wave", expanded=panel is None):
            waves.edit_waves(workspace, upload)
    if now.frame is not None:
        w.sections(workspace, "data", _SECTIONS, now.frame)
    with st.expander("How the file was read", expanded=error is not None):
        if table is not None and not asking:
            data_file.preview(table)
        if upload is not None:
            data_file.edit_reading(upload, say)
    if panel is not None:
        w.next_step("model", "choose the model")


def _welcome(workspace: Workspace) -> None:
    if workspace.run is not None:
        file = workspace.file_name
        w.inform(f"This project holds results, but not the data. Open {file} to carry on with it.")
        w.link("compare", "See its results")
    st.markdown(
        "Find the kinds of trajectory hidden in repeated counts. Open your file as it is, "
        "long or wide: nothing needs cleaning or reshaping first."
    )
    data_file.choose_file(workspace)
    st.markdown("**What comes next**")
    for place, (title, words) in zip(st.columns(len(_STEPS)), _STEPS.items(), strict=True):
        with place.container(gap="xxsmall"):
            st.markdown(title)
            st.caption(words)


def _checked(workspace: Workspace) -> tuple[Panel | None, InarlcError | None]:
    """The panel, or why there is none. Neither, while the columns are still to be chosen."""
    refused, now = pending(workspace), holder(workspace)
    if refused and refused.error:
        return None, refused.error
    try:
        return now.panel() if all(map(now.options.get, uploads.ROLES)) else None, None
    except InarlcError as error:
        return None, error


def _answer(workspace: Workspace, panel: Panel | None) -> None:
    """Who is analysed, or that nobody can be yet."""
    kept = pending(workspace) and (workspace.frame is not None or workspace.runs)
    title = f"{workspace.refused or workspace.file_name} cannot be analysed yet."
    words = "Your earlier data and results are unchanged." if kept else ""
    if panel is not None:
        title, scale = f"People: {panel.accounting()}", panel.time_scale
        words = f"{panel.row_accounting()}, with {counted(panel.n_events, 'event')}."
        words += (
            f" Times are {scale}." if scale.labels else f" Time is in {scale}." * bool(scale.unit)
        )
    with w.row(border=True, wrap=True):
        st.markdown(f"**{w.literal(title)}**  \n{w.literal(words)}", width="stretch")
        if kept:
            st.button("Go back to them", key="data.discard", on_click=partial(discard, workspace))
        key = f"data.open.{workspace.store.get('data.turn', 0)}"  # a new key closes it
        with (
            st.popover("Open another", icon=":material/folder_open:", key=key),
            st.container(width=660),
        ):
            data_file.choose_file(workspace)
        if panel is not None:
            look = {"type": "primary", "help": "The Model page shows the settings."}
            w.fit_button(workspace, "Fit with these settings", key="data.fit", **look)


def _refusal(workspace: Workspace, error: InarlcError) -> None:
    """A fault, or a question, with a button for each answer."""
    if any(cure.option == "accept" for cure in error.cures):
        st.warning(w.literal(error), icon=":material/help:")
    else:
        st.error(w.literal(error), icon=":material/error:")
    _cures(workspace, error.cures)
    if (upload := current(workspace)) is not None:
        cleaning.give_numbers(workspace, upload, only_needed=True)


def _cures(workspace: Workspace, cures: Sequence[Cure]) -> None:
    possible = [cure for cure in cures if cure.option in OPTIONS or current(workspace)]
    w.show_cures(workspace, possible, partial(uploads.apply, workspace))


def _notices(workspace: Workspace, panel: Panel) -> None:
    for notice in panel.notices:
        if notice.code != "people_left_out":
            w.show_notices([notice])
            _cures(workspace, notice.cures)
            continue
        reasons = (
            f"{len(part):,} {reason} (id{'s' * (len(part) > 1)} {first_few(part['id'], 3)})"
            for reason, part in panel.excluded.groupby("reason")
        )
        with w.row():
            w.show_notices([Notice(notice.code, f"Left out: {'; '.join(reasons)}.")])
            w.download("Their ids", partial(to_csv, panel.excluded), "excluded.csv")
    _unused_columns(workspace, panel, workspace.spec())


def _unused_columns(workspace: Workspace, panel: Panel, spec: Spec) -> None:
    """Point out a column that looks like weights or an exposure, but is not used as such."""
    upload = current(workspace)
    series = list(upload.wide["varying"]) if upload and upload.wide else []
    free = [name for name in panel.frame.columns if name not in spec.covariates]
    weights = [name for name in free if like_weight(name) == 2]
    exposures = [name for name in free if like_exposure(name) == 2 or [name] == series]
    if spec.weights is None and weights:
        hint = f"No weights are applied. If {weights[0]!r} holds sampling weights, choose it above."
        st.caption(w.literal(hint))
    if spec.exposure is None and exposures:
        hint = f"No exposure is applied. If {exposures[0]!r} holds time at risk, choose it above."
        st.caption(w.literal(hint))


def _pictures(workspace: Workspace, whole: Panel, request: Spec) -> None:
    count = request.counts[0]
    if request.counts[1:]:
        look = {"default": count, "options": request.counts, "width": 250}
        count = w.kept(workspace, st.selectbox, "Count shown", key="data.shown_count", **look)
    spec = request.by_count()[count]

    def pictured() -> tuple[Panel, Any, Any]:
        counts = counts_by_wave(panel := whole.of_count(count))
        return panel, counts, paths_chart(panel, counts, spec.time, count)

    panel, counts, chart = workspace.recall("data.pictures", (whole, count), pictured)
    left, right = st.columns([4, 5], gap="medium")
    with left:
        w.show_chart(chart, "paths", height=330)
    shown, about = counts, w.literal(panel.labels[spec.time])
    time_column = st.column_config.NumberColumn(spec.time, format="%.6g", help=about)
    if panel.time_ticks:
        shown = counts.assign(time=counts["time"].map(panel.time_ticks))
        time_column = st.column_config.TextColumn(spec.time)
    remarks = [
        spec.weights and "The mean, quartiles and zeros are weighted.",
        spec.exposure and "Counts are not divided by the exposure.",
        len(panel.waves) > MAX_WAVES and f"The {len(panel.waves):,} times are pooled into bins.",
    ]
    with right:
        w.show_table(
            shown,
            "counts_by_wave",
            title="Counts by wave",
            caption=" ".join(remark for remark in remarks if remark),
            columns={**_WAVE_COLUMNS, "time": time_column},
            full=counts,
            height=330 if len(counts) > 8 else "content",
        )
