"""The Export page: the bundle, each of its parts, and Save."""

import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import streamlit as st

from inarlc._control import Control
from inarlc._dashboard.export.downloads import BundleDownloads, Downloads, FollowedBundle
from inarlc._dashboard.shared import unasked
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.project import project_of
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._estimation.solution import Fitted
from inarlc._output import project
from inarlc._output.charts import fonts
from inarlc._output.charts.style import FORMATS, WIDTHS
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.script import TABLE, analysed_table, command, needing_table
from inarlc._output.export.study import study_zip
from inarlc._output.report import methods, outline, results
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Paragraph, ToDo
from inarlc._output.study import StudyTables
from inarlc._phrases import counted, listed
from inarlc._studies.sweep import Sweep

BACKGROUND_ROWS = 250_000  # beyond this every file is made as a job, as those with figures are
_COLUMNS = {"single": "1 column", "one-and-a-half": "1½ columns", "double": "2 columns"}


def show(workspace: Workspace) -> None:
    study = workspace.record.study
    if workspace.run is None and study is not None:
        _study_alone(workspace, study)
        return
    fitted = w.need_fit(workspace)
    analysis = _analysis(workspace)
    has_data = fitted.data is not None
    with st.container():
        top, status = st.container(), st.container(key="export_status")
    left, right = st.columns(2)
    with right.container(border=True, height="stretch"):
        st.markdown("**Figures**", help="PNG at 300 dpi, SVG and PDF, each with its caption.")
        with st.container(horizontal=True, vertical_alignment="center"):
            width = w.kept(
                workspace,
                st.segmented_control,
                "Width in the journal",
                key="export.width",
                default="double",
                options=WIDTHS,
                format_func=_COLUMNS.get,
                required=True,
                label_visibility="collapsed",
            )
            grey = w.kept(workspace, st.toggle, "Greyscale", key="export.grey", default=False)
        bundle = partial(FollowedBundle, analysis, width=width, greyscale=grey, study=study)
        state = (_state(workspace), width, grey)
        downloads = BundleDownloads(
            workspace, state, _rows(workspace) > BACKGROUND_ROWS, status, bundle
        )
        drawn = replace(downloads, slow=True)
        drawn.zipped(f"All figures, {WIDTHS[width]:g} mm wide", "figures.zip", "figures")
        labels = map(fitted.label, (fitted.spec.time, *fitted.spec.counts))
        if lacking := fonts.shortfall([*fitted.names, *labels]):
            st.caption(w.literal(lacking))
    with top:
        st.markdown(w.literal(outline.headline(analysis)))
        if failed := analysis.failed_checks:
            st.caption(
                f"The report says that the data depart from the model in the {listed(failed)}."
            )
        if coming := unasked.under_way(workspace):
            st.caption(
                f"A further result is on its way ({coming}). It joins the export when it ends."
            )
        with st.container(horizontal=True, vertical_alignment="center"):
            name = f"{_stem(workspace)}-results.zip"
            drawn.zipped("Download everything", name, None, type="primary")
            st.caption(f"One zip file of the four parts below{' and the study' if study else ''}.")
    with left.container(border=True, height="stretch"):
        st.markdown("**Report and script**")
        st.caption("The results, a draft of your methods and results, and the GRoLTS checklist.")
        with st.container(horizontal=True):
            drawn.part("Word", "report.docx", Bundle.word)
            drawn.part("Web page", "report.html", Bundle.html)
            downloads.part("Python script", "analysis.py", Bundle.script)
        if sweeps := needing_table(analysis):
            _table_for_script(downloads, sweeps)
    _tables_and_assignments(downloads, has_data)
    _save(downloads)
    with w.folded(workspace, "Run the script", key="export.script") as is_open:
        if is_open:
            st.markdown("Put `analysis.py` beside your data file, and in a terminal there type:")
            st.code(command(), language=None, wrap_lines=True)
    with w.folded(workspace, "Read the draft", key="export.draft") as is_open:
        if is_open:
            if notes := results.advice(analysis):
                lines = "".join(f"\n- {w.literal(note)}" for note in notes)
                st.warning(lines, title="Before you submit")
            for title, section in (
                ("Methods", methods.draft_methods),
                ("Results", results.draft_results),
            ):
                st.markdown(f"**{title}**")
                for paragraph in section(analysis):
                    st.markdown(_marked(paragraph))
    with w.folded(workspace, "See a figure as it will print", key="export.preview") as is_open:
        if is_open:
            _preview(downloads)
    w.next_step("data", "analyse another file, or open a saved project")


def _table_for_script(downloads: Downloads, sweeps: list[Sweep]) -> None:
    st.caption(
        "A model here was fitted to a joined or changed table, which the script cannot make from "
        f"your file. Put that table beside the script, as {TABLE}. It holds every row and column, "
        "so it is not in the zip file."
    )
    if all(fitted.data is not None for sweep in sweeps for fitted in sweep.fits.values()):
        job = replace(downloads, slow=True)  # A job can say why it failed.
        job.offer("Table for the script", TABLE, lambda _: analysed_table(sweeps))


def _study_alone(workspace: Workspace, study: StudyTables) -> None:
    st.markdown("No model has been fitted to data, so there is only the simulation study.")
    downloads = Downloads(workspace, workspace.work(), False, st.container())
    downloads.offer("Download the study", "study.zip", lambda _: study_zip(study), type="primary")
    _save(downloads)


def _tables_and_assignments(downloads: BundleDownloads, has_data: bool) -> None:
    left, right = st.columns(2)
    with left.container(border=True, height="stretch"):
        st.markdown("**Tables**")
        ids = " The workbook lists ids." if has_data else ""
        st.caption(f"Every table, at full precision.{ids}")
        with st.container(horizontal=True):
            downloads.part("Excel workbook", "tables.xlsx", Bundle.workbook)
            downloads.zipped("CSV files and workbook", "tables.zip", "tables")
    with right.container(border=True, height="stretch"):
        st.markdown("**Assignments**")
        if not has_data:
            st.caption("These need the data, and this project was saved without them.")
            return
        st.caption("Everybody's class, or why they were left out, to join to your file by id.")
        with st.container(horizontal=True):
            for label, format in (("CSV", "csv"), ("Stata", "dta"), ("SPSS", "sav")):
                make = partial(Bundle.assignments_as, format=format)
                downloads.part(label, f"assignments.{format}", make)


def _save(downloads: Downloads) -> None:
    workspace = downloads.workspace
    work, saved = workspace.work(), project_of(workspace)
    files = [dataset for dataset in saved.datasets if dataset.frame is not None]
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Save the project**", width="content")
            if workspace.unsaved:
                st.badge("Unsaved work", color="orange")
            else:
                st.badge("Saved", icon=":material/check:", color="green")
        with st.container(horizontal=True, vertical_alignment="center"):
            button = st.container(width="content")
            data = bool(files) and w.kept(
                workspace, st.toggle, "Include the data", key="export.data", default=True
            )
        with button:
            replace(downloads, state=(downloads.state, data, workspace.record.settings)).offer(
                "Save",
                project.file_name(_stem(workspace), data or not saved.runs),
                lambda _: project.to_bytes(saved, data=data),
                then=partial(workspace.mark_saved, work),
            )
        kept = ["the simulation study"] if saved.study else []
        if saved.runs:
            kept = ["the settings", "the class names", counted(len(saved.runs), "run"), *kept]
        holds = "It holds no ids and no rows of data."
        if data:
            names = listed(list(dict.fromkeys(dataset.file_name for dataset in files)))
            holds = f"It holds every row and column of {names}, so share it with care."
        st.caption(
            w.literal(f"Keeps {listed(kept)}. {holds} Open it on the Data page, with no refit.")
        )


def _preview(downloads: BundleDownloads) -> None:
    workspace, bundle = downloads.workspace, downloads.bundle(Control())
    figures = {figure.name: figure for figure in bundle.figures}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = w.kept(
            workspace,
            st.selectbox,
            "Figure",
            key="export.figure",
            default="trajectories",
            options=figures,
            format_func=lambda name: figures[name].chart.title,
        )
        for format in FORMATS:
            make = partial(bundle.image, figures[name], format, bundle.width)
            w.download(format.upper(), make, f"{name}.{format}", w.IMAGE_TYPES[format])
    png = partial(bundle.image, figures[name], "png", bundle.width)
    key = ("export.preview", name, downloads.state)
    st.image(once(workspace.fitted, key, png), width=round(bundle.width * 4.5))
    st.caption(w.literal(figures[name].chart.caption))


def _analysis(workspace: Workspace) -> Analysis:
    """The chosen fit, with the other runs on the same counts as the other models tried."""
    run = workspace.run
    assert run is not None

    def outcome(of: Run) -> tuple[str, ...]:
        return of.data.file_name, *of.spec.counts

    # A wider range repeats the fits of a narrower one, and each is counted once.
    seen, others = {_identity(fitted) for fitted in run.sweep.fits.values()}, []
    for other in workspace.runs:
        fits = {n: fit for n, fit in other.sweep.fits.items() if _identity(fit) not in seen}
        if fits and outcome(other) == outcome(run):
            seen.update(map(_identity, fits.values()))
            others.append(replace(other.sweep, fits=fits, failures={}))
    return Analysis(run.snapshot(), workspace.chosen, tuple(others))


def _identity(fitted: Fitted) -> str:
    return project.identity(Sweep({fitted.n_classes: fitted}))


def _state(workspace: Workspace) -> Hashable:
    """Changes when the files would."""
    return workspace.run, workspace.chosen, workspace.work()


def _rows(workspace: Workspace) -> int:
    panels = (run.any_fit.data for run in workspace.runs)
    return max(0 if panel is None else len(panel.frame) for panel in panels)


def _stem(workspace: Workspace) -> str:
    name = PurePath(workspace.run.data.file_name if workspace.run else "").stem
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "inarlc"


def _marked(paragraph: Paragraph) -> str:
    return " ".join(
        f":yellow-background[Author: {part.text}]" if isinstance(part, ToDo) else w.literal(part)
        for part in paragraph.text
    )
