"""The Export page: the bundle, each of its parts, and Save."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._api.project import bundle
from inarlc._dashboard.export.downloads import Downloads
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.project import project_of
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._output.charts import fonts
from inarlc._output.charts.style import WIDTHS
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.script import command
from inarlc._output.project.file import file_name
from inarlc._output.report.document import Heading, Paragraph, ToDo
from inarlc._phrases import counted, listed

_WIDTHS = {name: f"{millimetres:g} mm" for name, millimetres in WIDTHS.items()}
_UNITS = {None: "A round number that suits"} | {10**n: f"{10**n:,}" for n in (0, 2, 3, 4, 5, 6)}
_DATA = {"used": "The columns in use", "all": "Every column", "none": "No data"}
_HOLDS = {
    "used": "It holds the ids, counts and other columns in use, so share it with care.",
    "all": "It holds every row and column of your file, so share it with care.",
    "none": "It holds no ids and no rows of data.",
}


def show(workspace: Workspace) -> None:
    study = workspace.record.study
    if workspace.run is None and study is not None:
        st.markdown("No model has been fitted to data, so there is only the simulation study.")
        w.download("Download the study", study.to_zip, "study.zip", type="primary")
        _save(Downloads(workspace, None, st.container()))
        return
    run, fit = w.followed(workspace)
    st.markdown(w.literal(run.comparison.preview().answer))
    top, status = st.container(), st.container(key="export_status")
    options = _wording(workspace, run, fit) | _style(workspace)
    words = map(fit.label, (run.spec.time, *run.spec.counts))
    if lacking := fonts.shortfall([*fit.names, *words, *options["labels"].values()]):
        st.caption(w.literal(lacking))
    others = [one.comparison for one in workspace.runs if one.data is run.data and one is not run]
    # Each download makes a bundle of its own, as they may overlap.
    make = partial(bundle, run.comparison, fit.n_classes, others=others, study=study, **options)
    downloads = Downloads(workspace, (run, fit.n_classes, workspace.work(), repr(options)), status)
    with top:
        if fit.n_classes != run.comparison.recommended:
            st.warning(f"You are exporting another fit, with {counted(fit.n_classes, 'class')}.")
        with w.row(wrap=True):
            name = f"{_stem(workspace)}-results.zip"
            downloads.offer("Download everything", name, lambda: make().zipped(), type="primary")
            private = " Its folder “individuals” lists ids; the rest is for sharing."
            st.caption(f"One zip file. Open report.docx first.{private if fit.has_data else ''}")
    _parts(downloads, make, fit)
    _save(downloads)
    with st.container(gap="xxsmall"):
        with w.folded(workspace, "Read the draft", key="export.draft") as is_open:
            if is_open and not any(w.show_pending(workspace, run, fit, one) for one in fit.pending):
                _draft(workspace.recall("export.draft", downloads.state, make))
        with w.folded(workspace, "Run the script", key="export.script"):
            st.markdown("Put `analysis.py` beside your data file, and in a terminal there type:")
            st.code(command(), language=None, wrap_lines=True)
    w.next_step("data", "analyse another file, or open a saved project")


def _wording(workspace: Workspace, run: Run, fit: Fit) -> dict[str, Any]:
    """The author's words for the counts and the time, and the unit of a rate."""
    exposures = list(filter(None, (one.exposure for one in run.spec.by_count().values())))
    labels, help = {}, "The report and the figures use these words."
    with st.container(horizontal=True):
        for column in dict.fromkeys([*run.spec.counts, run.spec.time, *exposures]):
            label = w.literal(f"Your words for the column '{column}'")
            key = f"export.label.{run.data.file_name}.{column}"
            if words := w.text_box(workspace, label, key, placeholder=fit.label(column), help=help):
                labels[column] = words
        per = w.select(workspace, "Rates per", "export.per", _UNITS) if exposures else None
    return {"labels": labels, "per": per}


def _style(workspace: Workspace) -> dict[str, Any]:
    label, help = "Width of the figures", "One, one and a half, or two columns of a journal."
    with w.row(vertical_alignment="bottom"):
        width = w.select(
            workspace, label, "export.width", _WIDTHS, "double", st.segmented_control, help=help
        )
        grey = w.kept(workspace, st.toggle, "Greyscale", key="export.grey", default=False)
    return {"width": width, "greyscale": grey}


def _parts(downloads: Downloads, make: Callable[[], Bundle], fit: Fit) -> None:
    def offer(label: str, name: str, part: Callable[..., bytes], *given: Any, **look: Any) -> None:
        downloads.offer(label, name, lambda: part(make(), *given), **look)

    def heading(words: str, help: str) -> Any:
        row = box.container(horizontal=True, vertical_alignment="center")
        row.markdown(f"**{words}**", help=help, width=130)
        return row

    box = st.container(border=True, gap="xsmall")
    for which, help in (("report", "A short paper."), ("supplement", "The checks and estimates.")):
        with heading(which.capitalize(), help):
            for label, suffix in (("Word", "docx"), ("Web page", "html")):
                offer(label, f"{which}.{suffix}", Bundle.document, f"{which}.{suffix}")
    with heading("Figures", "Every one, as PNG at 300 dpi, SVG and PDF, with its caption."):
        offer("All figures", "figures.zip", Bundle.zipped, ["figures"])
    with heading("Tables", "Every one, at full precision."):
        offer("Excel", "tables.xlsx", Bundle.workbook)
        offer("CSV files", "tables.zip", Bundle.zipped, ["tables"])
    if fit.has_data:
        with heading("Individuals", "Everybody's class, or why they were left out, by id."):
            for label, format in (("CSV", "csv"), ("Stata", "dta"), ("SPSS", "sav")):
                offer(label, f"assignments.{format}", Bundle.assignments_as, format, slow=False)
    with heading("Script", "It repeats the analysis from your data file."):
        offer("Python", "analysis.py", Bundle.script, slow=False)


def _save(downloads: Downloads) -> None:
    workspace = downloads.workspace
    work, history = workspace.work(), project_of(workspace)
    box = st.container(border=True)
    status = ":orange-badge[Unsaved work]" if workspace.unsaved else ":green-badge[Saved]"
    box.markdown(f"**Save the project** {status}")
    with box, w.row(wrap=True, vertical_alignment="bottom"):
        choice = "none"
        if any(dataset.frame is not None for dataset in history.datasets):
            choice = w.select(workspace, "With", "export.data", _DATA, widget=st.segmented_control)
        data = "all" if choice == "all" else choice == "used"
        bare = bool(history.runs) and not data  # Its intervals cannot be worked out later.
        replace(downloads, state=(work, downloads.state, data, workspace.record.settings)).offer(
            "Save",
            file_name(_stem(workspace), not bare),
            partial(history.to_bytes, data=data),
            slow=bare,
            then=partial(workspace.mark_saved, work),
        )
    kept = ["the simulation study"] if history.study else []
    if history.runs:
        kept = ["the settings", "the class names", counted(len(history.runs), "run"), *kept]
    box.caption(f"Keeps {listed(kept)}. {_HOLDS[choice]} Open it on the Data page.")


def _draft(bundle: Bundle) -> None:
    for block in bundle.write_up.report.blocks:
        if isinstance(block, Heading):
            st.markdown(f"**{w.literal(block.text)}**")
        elif isinstance(block, Paragraph):
            st.markdown(" ".join(map(_marked, block.text)))


def _marked(part: str | ToDo) -> str:
    return f":yellow-background[Author: {part.text}]" if isinstance(part, ToDo) else w.literal(part)


def _stem(workspace: Workspace) -> str:
    name = PurePath(workspace.run.data.file_name if workspace.run else "").stem
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "inarlc"
