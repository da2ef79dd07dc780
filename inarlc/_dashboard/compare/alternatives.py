"""The sections of Compare that fit other families and other shapes to a run's data."""

import math
from dataclasses import replace
from functools import partial

import streamlit as st

from inarlc._analysis.estimates import bic
from inarlc._control import Control
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.phrases import counted
from inarlc._evidence import KINDS
from inarlc._output.charts.evidence import alternatives_chart
from inarlc._spec import Spec
from inarlc._studies import alternatives

NO_DATA = "This needs the data, and the project was saved without them."


def families_section(workspace: Workspace, run: Run) -> None:
    st.caption(
        "The usual trajectory models take a subject's counts as independent within a class, so "
        "they can mistake serial correlation for further classes. This fits Poisson, negative "
        "binomial, and NB-INAR, which is negative binomial with autocorrelation."
    )
    if run.any_fit.data is None:
        st.info(NO_DATA)
    else:
        _button(workspace, run, "families", "Fit all three", alternatives.families(run.spec))
    _result(workspace, run, "families")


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
        _button(workspace, run, "shapes", "Fit these shapes", {name: specs[name] for name in names})
    _result(workspace, run, "shapes")


def _button(workspace: Workspace, run: Run, kind: str, label: str, specs: dict[str, Spec]) -> None:
    w.job_button(
        workspace,
        label,
        key=_key(run, kind),
        title=f"Comparing {kind}",
        work=partial(_fit, workspace, run, kind, specs),
        disabled=not specs,
    )


def _key(run: Run, kind: str) -> str:
    return f"evidence.{kind}.{run.number}"


def _fit(
    workspace: Workspace, run: Run, kind: str, specs: dict[str, Spec], control: Control
) -> None:
    """Fit what the history lacks, and add it there."""
    known = [other.sweep for other in (run, *workspace.runs) if other.data is run.data]
    found = alternatives.fit_alternatives(specs, run.any_fit.panel, run.classes, control, known)

    def arrive() -> None:
        runs = [run, *(workspace.add_run(sweep, run.data) for sweep in found.sweeps.values())]
        record = alternatives.remember(found, KINDS[kind])
        for other in runs:
            other.sweep.evidence.add(record)
            workspace.store[_key(other, kind)] = alternatives.omissions(found)

    workspace.report(_key(run, kind), arrive)


def _run_of(workspace: Workspace, run: Run, classes: int, score: float) -> Run | None:
    """The run on the same data that holds the fit with this BIC."""
    for other in (run, *workspace.runs):
        fitted = other.sweep.fits.get(classes)
        if other.data is run.data and fitted and math.isclose(bic(fitted.solution), score):
            return other
    return None


def _result(workspace: Workspace, run: Run, kind: str) -> None:
    table = run.sweep.evidence.table(KINDS[kind])
    if table is None:
        return
    st.info(w.literal(alternatives.conclusion(table)))
    for sentence in workspace.store.get(_key(run, kind), ()):
        st.warning(w.literal(sentence))
    if kind == "families":
        w.show_chart(alternatives_chart(table), kind)
    marks = table["best"].map({True: " ★", False: ""}) + table["doubtful"].map(
        {True: " ?", False: ""}
    )
    grid = alternatives.bic_grid(table.assign(bic=table["bic"].map("{:,.1f}".format) + marks))
    w.show_table(
        grid.rename(columns=lambda n: counted(n, "class")).reset_index(),
        kind,
        title="BIC by model and number of classes" if kind == "shapes" else "BIC as numbers",
        caption="Lower is better. ★ is the best, and ? a doubtful fit. Every fit has joined the "
        "list of runs above, from which any can be chosen.",
        columns={"model": "Shape" if kind == "shapes" else "Model"},
        full=table,
    )
    for row in table[table["best"]].itertuples():
        best = _run_of(workspace, run, int(row.classes), float(row.bic))
        if best and (best, row.classes) != (run, workspace.chosen):
            st.button(
                w.literal(f"Follow {row.model} with {counted(row.classes, 'class')}"),
                key=f"evidence.{kind}.follow",
                on_click=choose,
                args=(workspace, best, int(row.classes)),
            )
