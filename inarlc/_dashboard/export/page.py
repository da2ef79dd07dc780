"""The Export page: the bundle, each of its parts, and Save."""

import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from inarlc import Fit, Study
from inarlc._api.project import bundle
from inarlc._dashboard.export.downloads import BundleDownloads, Downloads
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.project import project_of
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._output.charts import fonts
from inarlc._output.charts.style import FORMATS, WIDTHS
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.script import command
from inarlc._output.project.file import file_name
from inarlc._output.report.document import Heading, Paragraph, ToDo
from inarlc._phrases import counted, listed

BACKGROUND_ROWS = 250_000  # beyond this every file is made as a job, as those with figures are
_COLUMNS = {"single": "1 column", "one-and-a-half": "1½ columns", "double": "2 columns"}
_UNITS = (None, 1, 100, 1000, 10_000, 100_000, 1_000_000)
_DATA = {"used": "The columns in use", "all": "Every column", "none": "No data"}
_HOLDS = {
    "used": "It holds the ids, counts and other columns in use, so share it with care.",
    "all": "It holds every row and column of your file, so share it with care.",
    "none": "It holds no ids and no rows of data.",
}


def show(workspace: Workspace) -> None:
    study = workspace.record.study
    if workspace.run is None and study is not None:
        _study_alone(workspace, study)
        return
    fit, run = w.followed_fit(workspace), workspace.run
    assert run is not None
    top, status = st.container(), st.container(key="export_status")
    options = _wording(workspace, run, fit)
    left, right = st.columns(2)
    figures = right.container(border=True, height="stretch")
    with figures:
        options |= _style(workspace)
    others = [one.comparison for one in workspace.runs if one.data is run.data and one is not run]
    make = partial(bundle, run.comparison, workspace.chosen, others=others, study=study, **options)
    large = run.data.frame is not None and len(run.data.frame) > BACKGROUND_ROWS
    state = (_state(workspace), repr(options))
    quick = BundleDownloads(workspace, state, large, status, make)
    slow = replace(quick, slow=True)
    with top:
        st.markdown(w.literal(run.comparison.preview().answer))
        if workspace.chosen != run.comparison.recommended:
            st.caption(f"You are exporting the fit with {counted(workspace.chosen, 'class')}.")
        with st.container(horizontal=True, vertical_alignment="center"):
            slow.zipped(
                "Download everything", f"{_stem(workspace)}-results.zip", None, type="primary"
            )
            private = " Its folder “individuals” lists ids; the rest is for sharing."
            st.caption(f"One zip file. Open report.docx first.{private if fit.has_data else ''}")
    with figures:
        slow.zipped(f"All figures, {WIDTHS[options['width']]:g} mm wide", "figures.zip", "figures")
        words = map(fit.label, (run.spec.time, *run.spec.counts))
        if lacking := fonts.shortfall([*fit.names, *words, *options["labels"].values()]):
            st.caption(w.literal(lacking))
    with left.container(border=True, height="stretch"):
        _documents(slow)
    _tables_and_individuals(quick, slow, fit)
    _save(quick, pending=bool(fit.pending))
    with w.folded(workspace, "Run the script", key="export.script") as is_open:
        if is_open:
            st.markdown("Put `analysis.py` beside your data file, and in a terminal there type:")
            st.code(command(), language=None, wrap_lines=True)
    for title, key, draw in (
        ("Read the draft", "export.draft", _draft),
        ("See a figure as it will print", "export.preview", _preview),
    ):
        with w.folded(workspace, title, key=key) as is_open:
            if is_open and not any(w.show_pending(workspace, fit, one) for one in fit.pending):
                draw(quick)
    w.next_step("data", "analyse another file, or open a saved project")


def _wording(workspace: Workspace, run: Run, fit: Fit) -> dict[str, Any]:
    """The author's words for the counts and the time, and the unit of a rate."""
    spec, labels, per = run.spec, {}, None
    asked = dict.fromkeys(spec.counts, "What was counted") | {spec.time: "Time"}
    exposures = list(filter(None, (own.exposure for own in spec.by_count().values())))
    asked |= dict.fromkeys(exposures, "Exposure")
    with st.container(horizontal=True):
        for column, what in asked.items():
            typed = w.kept(
                workspace,
                st.text_input,
                w.literal(f"{what} ({column})"),
                key=f"export.label.{run.data.file_name}.{column}",
                default="",
                placeholder=fit.label(column),
                help="The words for it in the report and the figures.",
            )
            if typed and typed.strip():
                labels[column] = typed.strip()
        if exposures:
            per = w.kept(
                workspace,
                st.selectbox,
                "Rates per",
                key="export.per",
                options=_UNITS,
                format_func=lambda unit: (
                    "A round number that suits" if unit is None else f"{unit:,}"
                ),
            )
    return {"labels": labels, "per": per}


def _style(workspace: Workspace) -> dict[str, Any]:
    st.markdown("**Figures**", help="PNG at 300 dpi, SVG and PDF, each with its caption.")
    with st.container(horizontal=True, vertical_alignment="center"):
        width = _choice(workspace, "Width in the journal", "export.width", _COLUMNS, "double")
        grey = w.kept(workspace, st.toggle, "Greyscale", key="export.grey", default=False)
    return {"width": width, "greyscale": grey}


def _choice(workspace: Workspace, label: str, key: str, words: dict[str, str], default: str) -> Any:
    look = {"format_func": words.get, "required": True, "label_visibility": "collapsed"}
    return w.kept(
        workspace, st.segmented_control, label, key=key, default=default, options=words, **look
    )


def _documents(slow: BundleDownloads) -> None:
    st.markdown("**Report**", help="A short paper. Its supplement has the checks and estimates.")
    for which in ("report", "supplement"):
        with st.container(horizontal=True):
            for label, suffix in ((f"{which.capitalize()} for Word", "docx"), ("Web page", "html")):
                name = f"{which}.{suffix}"
                slow.part(label, name, partial(Bundle.document, name=name))


def _tables_and_individuals(quick: BundleDownloads, slow: BundleDownloads, fit: Fit) -> None:
    left, right = st.columns(2)
    with left.container(border=True, height="stretch"):
        st.markdown("**Tables and script**")
        st.caption("Every table at full precision, and the Python that repeats the analysis.")
        with st.container(horizontal=True):
            slow.part("Excel", "tables.xlsx", Bundle.workbook)
            slow.zipped("CSV files", "tables.zip", "tables")
            quick.part("Script", "analysis.py", Bundle.script)
    with right.container(border=True, height="stretch"):
        st.markdown("**Individuals**")
        if not fit.has_data:
            st.caption("These need the data, and this project was saved without them.")
            return
        st.caption("Everybody's class, or why they were left out, to join to your file by id.")
        with st.container(horizontal=True):
            for label, format in (("CSV", "csv"), ("Stata", "dta"), ("SPSS", "sav")):
                make = partial(Bundle.assignments_as, format=format)
                quick.part(label, f"assignments.{format}", make)


def _study_alone(workspace: Workspace, study: Study) -> None:
    st.markdown("No model has been fitted to data, so there is only the simulation study.")
    downloads = Downloads(workspace, workspace.work(), False, st.container())
    downloads.offer("Download the study", "study.zip", study.to_zip, type="primary")
    _save(downloads)


def _save(downloads: Downloads, pending: bool = False) -> None:
    """Only a project without the data has to wait for intervals and checks that are `pending`."""
    workspace = downloads.workspace
    work, history = workspace.work(), project_of(workspace)
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Save the project**", width="content")
            if workspace.unsaved:
                st.badge("Unsaved work", color="orange")
            else:
                st.badge("Saved", icon=":material/check:", color="green")
        with st.container(horizontal=True, vertical_alignment="center"):
            button, choice = st.container(width="content"), "none"
            if any(dataset.frame is not None for dataset in history.datasets):
                choice = _choice(workspace, "Data to include", "export.data", _DATA, "used")
        data = "all" if choice == "all" else choice == "used"
        state = downloads.state, data, workspace.record.settings
        with button:
            replace(downloads, state=state, slow=downloads.slow or (pending and not data)).offer(
                "Save",
                file_name(_stem(workspace), data or not history.runs),
                partial(history.to_bytes, data=data),
                then=partial(workspace.mark_saved, work),
            )
        kept = ["the simulation study"] if history.study else []
        if history.runs:
            kept = ["the settings", "the class names", counted(len(history.runs), "run"), *kept]
        st.caption(f"Keeps {listed(kept)}. {_HOLDS[choice]} Open it on the Data page.")


def _shown(downloads: BundleDownloads) -> Bundle:
    """The bundle that this page reads, which remembers its draft and its drawings."""
    store = downloads.workspace.store
    if store.get("export.shown", (None,))[0] != downloads.state:
        store["export.shown"] = downloads.state, downloads.bundle()
    shown: Bundle = store["export.shown"][1]
    return shown


def _draft(downloads: BundleDownloads) -> None:
    for block in _shown(downloads).write_up.report.blocks:
        if isinstance(block, Heading):
            st.markdown(f"**{w.literal(block.text)}**")
        elif isinstance(block, Paragraph):
            st.markdown(
                " ".join(
                    f":yellow-background[Author: {part.text}]"
                    if isinstance(part, ToDo)
                    else w.literal(part)
                    for part in block.text
                )
            )


def _preview(downloads: BundleDownloads) -> None:
    shown = _shown(downloads)
    figures = {figure.name: figure for figure in shown.figures}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = w.kept(
            downloads.workspace,
            st.selectbox,
            "Figure",
            key="export.figure",
            default="trajectories",
            options=figures,
            format_func=lambda name: figures[name].chart.title,
        )
        for format in FORMATS:
            make = partial(downloads.bundle().image, figures[name], format, shown.width)
            w.download(format.upper(), make, f"{name}.{format}", w.IMAGE_TYPES[format])
    st.image(shown.image(figures[name], "png", shown.width), width=round(shown.width * 4.5))
    st.caption(w.literal(figures[name].chart.caption))


def _state(workspace: Workspace) -> Hashable:
    """Changes when the files would."""
    return workspace.run, workspace.chosen, workspace.work()


def _stem(workspace: Workspace) -> str:
    name = PurePath(workspace.run.data.file_name if workspace.run else "").stem
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "inarlc"
