"""The folded sections of Compare, with further evidence on the number of classes."""

from functools import partial

import pandas as pd
import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._evidence import KINDS
from inarlc._output.charts.evidence import held_out_chart
from inarlc._phrases import counted

NO_DATA = "This needs the data, and the project was saved without them."
HELD_OUT = {
    "classes": w.number("Classes", "%d", "The number of classes fitted."),
    "loglik": w.number("Held out", "%,.1f", "The log-likelihood of subjects left out of the fit."),
    "se": w.number("SE", "%,.1f", "Its standard error, most of which all the rows share."),
    "difference": w.number("Difference", "%,.1f", "How far it is behind the best row."),
    "difference_se": w.number("SE of difference", "%,.1f", "Judge the difference against this."),
    "converged": st.column_config.CheckboxColumn("Converged", help="In every fold."),
    "conclusion": None,
}
BOOTSTRAP = {
    "classes": w.number("Classes", "%d", "The larger model."),
    "against": w.number("Against", "%d", "The smaller model, from which data are simulated."),
    "statistic": w.number("Statistic", "%,.1f", "Twice the gain in log-likelihood."),
    "p_value": w.number("p", "%.3f", "How often the smaller model gives so large a gain."),
    "replications": w.number("Data sets", "%d", "p cannot fall below 1 / (this + 1)."),
    "failed": w.number("Failed", "%d", "Data sets that could not be fitted count as extreme."),
    "not_converged": w.number("Not converged", "%d", "Data sets whose fits stopped short."),
    "converged": st.column_config.CheckboxColumn("Converged", help="Both real fits did."),
    "conclusion": None,
}
MOVES = {
    "from_class": w.number("From class", "%d", "In the first fit; 0 if it did not analyse them."),
    "to_class": w.number("To class", "%d", "In the second fit; 0 if it did not analyse them."),
    "subjects": w.number("Subjects", "%,d", "How many have these two likeliest classes."),
    "weighted": w.number("Weighted", "%,.1f", "The same with sampling weights, of mean 1."),
}


def evidence_sections(workspace: Workspace, run: Run) -> None:
    sections = {
        "flow": ("How do subjects move between fits?", _flow),
        "held_out": ("How well do the fits predict new subjects?", _held_out),
        "bootstrap": ("Is one more class better than chance?", _bootstrap),
    }
    w.sections(workspace, "evidence", sections, run)


def _same_people(run: Run, other: Run) -> bool:
    return other.data is run.data and other.spec.id == run.spec.id


def _flow(workspace: Workspace, run: Run) -> None:
    if not run.has_data:
        st.info(NO_DATA)
        return
    record = workspace.record
    with_data = {other.number: other for other in record.runs if other.has_data}
    runs = {number: other for number, other in with_data.items() if _same_people(run, other)}
    if len(runs) < len(with_data) and w.kept(
        workspace,
        st.toggle,
        "Other files' ids name the same people",
        key=f"evidence.flow.others.{run.number}",
        default=False,
        help="Subjects are matched by id, and ids in unrelated files can coincide.",
    ):
        runs = with_data
    titles = {number: title(record, other) for number, other in runs.items()}
    fits = [(other.number, n) for other in runs.values() for n in other.comparison]
    if len(fits) < 2:
        st.info("This needs two fits. Run a range of classes, or another model.")
        return
    chosen = (run.number, workspace.chosen)
    nearest = [(run.number, workspace.chosen + 1), (run.number, workspace.chosen - 1), *fits]
    partner = next(fit for fit in nearest if fit in fits and fit != chosen)
    picked = [
        w.kept(
            workspace,
            column.selectbox,
            label,
            key=f"evidence.flow.{label}.{run.number}.{workspace.chosen}",
            default=default,
            options=fits,
            format_func=lambda fit: f"{counted(fit[1], 'class')}, {titles[fit[0]]}",
        )
        for column, label, default in zip(
            st.columns(2), ("From", "To"), sorted([chosen, partner]), strict=True
        )
    ]
    first, second = (runs[number].comparison[n] for number, n in picked)
    names = tuple(f"Run {number}, {counted(n, 'class')}" for number, n in picked)
    w.show_chart(first.preview().chart("flow", other=second, titles=names), "flow")
    w.show_table(first.flow(second), "flow", title="The moves as numbers", columns=MOVES)


def _held_out(workspace: Workspace, run: Run) -> None:
    st.caption(
        "Each model is fitted five more times, each time without some of the subjects, and is "
        "scored on those."
        if run.has_data
        else NO_DATA
    )
    w.job_button(
        workspace,
        "Cross-validate",
        key=f"evidence.held_out.{run.number}",
        title="Cross-validating",
        work=run.comparison.cross_validate,
        disabled=not run.has_data,
    )
    if (table := run.comparison.evidence.table(KINDS["cross_validation"])) is not None:
        _conclusions(table)
        w.show_chart(held_out_chart(table), "held_out", height=280)
        w.show_table(table, "held_out", title="Held-out log-likelihood", columns=HELD_OUT)


def _conclusions(table: pd.DataFrame) -> None:
    for sentence in dict.fromkeys(table.get("conclusion", ())):
        st.info(w.literal(sentence))


def _bootstrap(workspace: Workspace, run: Run) -> None:
    counts = list(run.comparison)
    testable = [n for n in counts if n - 1 in counts]
    if not run.has_data:
        st.info(NO_DATA)
    elif not testable:
        st.info("This needs two neighbouring numbers of classes. Run a range of them.")
    else:
        _start_bootstrap(workspace, run, testable)
    if (table := run.comparison.evidence.table(KINDS["bootstrap"])) is not None:
        table = table.sort_values("classes")
        _conclusions(table)
        w.show_table(
            table, "bootstrap", title="Bootstrap likelihood ratio tests", columns=BOOTSTRAP
        )


def _start_bootstrap(workspace: Workspace, run: Run, testable: list[int]) -> None:
    st.caption(
        "The bootstrap likelihood ratio test simulates data from the smaller model, and fits both "
        "models to every data set. It can take some minutes."
    )
    left, right = st.columns(2)
    classes = w.kept(
        workspace,
        left.selectbox,
        "Test",
        key=f"evidence.bootstrap.classes.{run.number}",
        default=workspace.chosen if workspace.chosen in testable else testable[0],
        options=testable,
        format_func=lambda n: f"{n} classes against {n - 1}",
    )
    replications = w.kept(
        workspace,
        right.selectbox,
        "Simulated data sets",
        key="evidence.bootstrap.replications",
        default=99,
        options=[19, 99, 499, 999],
        help="More give a finer p-value. With 19, the smallest possible is 0.05.",
    )
    w.job_button(
        workspace,
        "Run the test",
        key=f"evidence.bootstrap.{run.number}",
        title="Bootstrap test",
        work=partial(run.comparison.bootstrap_test, classes, replications=replications),
    )
