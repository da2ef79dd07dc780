"""The folded sections of Compare, with further evidence on the number of classes."""

from functools import partial
from typing import Any

import streamlit as st
from streamlit.column_config import CheckboxColumn

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import fit_titles
from inarlc._evidence import KINDS
from inarlc._phrases import counted

HELD_OUT = {
    "classes": "Classes",
    "loglik": w.number("Held out", "%,.1f", "The log-likelihood of subjects left out of the fit."),
    "se": w.number("SE", "%,.1f", "Its standard error, most of which all the rows share."),
    "difference": w.number("Difference", "%,.1f", "How far it is behind the best row."),
    "difference_se": w.number("SE of difference", "%,.1f", "Judge the difference against this."),
    "converged": CheckboxColumn("Converged", help="In every fold."),
}
BOOTSTRAP = {
    "classes": w.number("Classes", "%d", "The larger model."),
    "against": w.number("Against", "%d", "The smaller model, from which data are simulated."),
    "statistic": w.number("Statistic", "%,.1f", "Twice the gain in log-likelihood."),
    "p_value": w.number("p", "%.3f", "How often the smaller model gives so large a gain."),
    "replications": w.number("Data sets", "%d", "p cannot fall below 1 / (this + 1)."),
    "failed": w.number("Failed", "%d", "Data sets that could not be fitted count as extreme."),
    "not_converged": w.number("Not converged", "%d", "Data sets whose fits stopped short."),
    "converged": CheckboxColumn("Converged", help="Both real fits did."),
}


def flow_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    with_data = [other for other in workspace.runs if other.has_data]
    runs = [one for one in with_data if one.data is run.data and one.spec.id == run.spec.id]
    if runs != with_data and w.kept(
        workspace,
        st.toggle,
        "Other files' ids name the same people",
        key=f"flow.others.{run.number}",
        default=False,
        help="Subjects are matched by id, and ids in unrelated files can coincide.",
    ):
        runs = with_data
    fits, chosen = fit_titles(workspace.record, runs), (run.number, fit.n_classes)
    if chosen not in fits or len(fits) < 2:
        w.inform("This needs two fits, with their data. Run a range of classes, or another model.")
        return
    nearest = [(run.number, fit.n_classes + 1), (run.number, fit.n_classes - 1), *fits]
    partner = next(one for one in nearest if one in fits and one != chosen)
    with st.container(horizontal=True):
        picked = [
            w.select(workspace, label, f"flow.{label}.{chosen}", fits, default)
            for label, default in zip(("From", "To"), sorted([chosen, partner]), strict=True)
        ]
    first, second = (workspace.runs[number - 1].comparison[n] for number, n in picked)
    names = tuple(f"Run {number}, {counted(n, 'class')}" for number, n in picked)
    chart = first.preview().chart("flow", other=second, titles=names)
    w.show_chart(chart, "flow", partial(first.flow, second))


def held_out_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    st.caption(
        "Each model is fitted five more times, each time without some of the subjects, and is "
        "scored on those."
    )
    key, work = f"held_out.{run.number}", run.comparison.cross_validate
    w.job_button(workspace, "Cross-validate", key=key, title="Cross-validating", work=work)
    _results(run, "cross_validation", HELD_OUT)


def bootstrap_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    counts = list(run.comparison)
    tests = {n: f"{n} classes against {n - 1}" for n in counts if n - 1 in counts}
    if not tests:
        w.inform("This needs two neighbouring numbers of classes. Run a range of them.")
        return
    st.caption(
        "The bootstrap likelihood ratio test simulates data from the smaller model, and fits both "
        "models to every data set. It can take some minutes."
    )
    sizes = {n: str(n) for n in (19, 99, 499, 999)}
    help = "More give a finer p-value. With 19, the smallest possible is 0.05."
    with st.container(horizontal=True):
        classes = w.select(workspace, "Test", f"bootstrap.of.{run.number}", tests, fit.n_classes)
        size = w.select(workspace, "Simulated data sets", "bootstrap.size", sizes, 99, help=help)
    key = f"bootstrap.{run.number}"
    work = partial(run.comparison.bootstrap_test, classes, replications=size)
    w.job_button(workspace, "Run the test", key=key, title="Bootstrap test", work=work)
    _results(run, "bootstrap", BOOTSTRAP)


def _results(run: Run, name: str, columns: dict[str, Any]) -> None:
    """The run's table of this kind of evidence, if it has been asked for."""
    kind, evidence = KINDS[name], run.comparison.evidence
    if (table := evidence.table(kind)) is None:
        return
    table = table.sort_values("classes")
    st.markdown(w.literal(" ".join(dict.fromkeys(table.get("conclusion", ())))))
    heading = kind.sheets[name].title
    w.show_table(table.filter(list(columns)), name, title=heading, columns=columns, full=table)
    w.in_report(evidence, evidence.of(kind), key=name)
