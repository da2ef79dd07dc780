"""The sections of Compare that fit other families and other shapes to a run's data."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from inarlc._analysis.criteria import criterion, criterion_name
from inarlc._control import Control
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._evidence import Kind
from inarlc._output.charts.evidence import alternatives_chart
from inarlc._output.report.analysis import is_among
from inarlc._phrases import counted
from inarlc._spec import Spec
from inarlc._studies import alternatives
from inarlc._studies.alternatives import FAMILIES, SHAPES, Alternatives

NO_DATA = "This needs the data, and the project was saved without them."


def ladder_button(workspace: Workspace, run: Run) -> None:
    key, specs = _key(run, FAMILIES), alternatives.ladder(run.spec)
    table = run.sweep.evidence.table(FAMILIES)
    if table is not None and len(table) == len(specs) * len(run.classes):
        return
    if st.button(
        "Compare five models",
        key=f"start.{key}",
        icon=":material/stairs:",
        disabled=run.any_fit.data is None or workspace.busy(key),
        help="Fits Poisson, ZIP, negative binomial, NB-INAR, and NB-INAR with random levels, each "
        "over this range of classes, and recommends one. A model that is too simple takes spread, "
        "correlation or lasting differences for further classes.",
    ):
        work = partial(_fit, workspace, run, FAMILIES, specs)
        workspace.start(key, "Comparing five models", work)


def ladder_progress(workspace: Workspace, run: Run) -> None:
    w.show_job(workspace, _key(run, FAMILIES))


def finished_ladder(workspace: Workspace, run: Run) -> pd.DataFrame | None:
    return None if workspace.busy(_key(run, FAMILIES)) else run.sweep.evidence.table(FAMILIES)


def ladder_answer(workspace: Workspace, run: Run) -> None:
    _recommendation(workspace, run, FAMILIES)


def ladder_results(workspace: Workspace, run: Run) -> None:
    _result(workspace, run, FAMILIES)


def shapes_section(workspace: Workspace, run: Run) -> None:
    fitted = run.any_fit
    if fitted.data is None:
        st.info(NO_DATA)
    else:
        specs = alternatives.shapes(replace(run.spec, shape=fitted.design.shape), fitted.data)
        names = w.kept(
            workspace,
            st.multiselect,
            "Shapes",
            key=f"evidence.shapes.names.{run.number}",
            default=list(specs),
            options=specs,
            help="Each is fitted with this run's other settings. Set any other on the Model page.",
        )
        w.job_button(
            workspace,
            "Fit these shapes",
            key=_key(run, SHAPES),
            title="Comparing shapes",
            work=partial(_fit, workspace, run, SHAPES, {name: specs[name] for name in names}),
            disabled=not names,
        )
    _recommendation(workspace, run, SHAPES)
    _result(workspace, run, SHAPES)


def _key(run: Run, kind: Kind) -> str:
    return f"evidence.{kind.name}.{run.number}"


def _fit(
    workspace: Workspace, run: Run, kind: Kind, specs: dict[str, Spec], control: Control
) -> None:
    """Fit what the history lacks, and add each model there as it finishes."""
    key = _key(run, kind)

    def add(found: Alternatives) -> list[Run]:
        workspace.store[f"{key}.so_far"] = alternatives.alternatives_table(found)
        return [workspace.add_run(sweep, run.data) for sweep in found.sweeps.values()]

    def conclude(found: Alternatives) -> None:
        record = alternatives.remember(found, kind)
        for other in (run, *add(found)):
            other.sweep.evidence.add(record)
            workspace.store[_key(other, kind)] = alternatives.omissions(found)

    workspace.store.pop(f"{key}.so_far", None)
    found = alternatives.fit_alternatives(
        specs,
        run.any_fit.panel,
        run.classes,
        control,
        [other.sweep for other in (run, *workspace.runs) if other.data is run.data],
        on_model=lambda so_far: workspace.report(key, partial(add, so_far)),
    )
    workspace.report(key, partial(conclude, found))


def _run_of(workspace: Workspace, run: Run, row: pd.DataFrame) -> Run | None:
    """The run on the same data that holds the fit in this row."""
    for other in (run, *workspace.runs):
        if other.data is run.data and any(is_among(f, row) for f in other.sweep.fits.values()):
            return other
    return None


def _result(workspace: Workspace, run: Run, kind: Kind) -> None:
    key = _key(run, kind)
    running = workspace.busy(key)
    table = workspace.store.get(f"{key}.so_far") if running else run.sweep.evidence.table(kind)
    if table is None:
        return
    if kind is FAMILIES:
        w.show_chart(alternatives_chart(table), kind.name, height=320)
    column = criterion(table)
    marks = table["best"].map({True: " ★", False: ""}) + table["doubtful"].map(
        {True: " ?", False: ""}
    )
    grid = alternatives.bic_grid(table.assign(bic=table[column].map("{:,.1f}".format) + marks))
    w.show_table(
        grid.rename(columns=lambda n: counted(n, "class")).reset_index(),
        kind.name,
        title=f"Each model's {criterion_name(column)}{' so far' if running else ''}",
        caption="Lower is better. ★ is the best, and ? a doubtful fit. Every model has joined the "
        "list of runs, from which any fit can be chosen.",
        columns={"model": "Shape" if kind is SHAPES else "Model"},
        full=table,
    )


def _recommendation(workspace: Workspace, run: Run, kind: Kind) -> None:
    table = run.sweep.evidence.table(kind)
    if table is None or workspace.busy(_key(run, kind)):
        return
    omissions = workspace.store.get(_key(run, kind), ())
    reason = w.literal(alternatives.conclusion(table))
    if not table["best"].any():
        st.warning(reason)
    for row in table[table["best"]].itertuples():
        name = alternatives.fit_name(row.model, row.classes)
        title = f"Best of the {'shapes' if kind is SHAPES else 'models'} compared: {name}"
        box = st.info if row.doubtful or omissions else st.success
        best = _run_of(workspace, run, table[table["best"]])
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            box(reason, title=title + (", with doubts" if row.doubtful else ""))
            if best and (best, row.classes) != (run, workspace.chosen):
                st.button(
                    "Follow this fit",
                    key=f"evidence.{kind.name}.follow",
                    type="primary",
                    on_click=choose,
                    args=(workspace, best, int(row.classes)),
                )
    for sentence in omissions:
        st.warning(w.literal(sentence))
