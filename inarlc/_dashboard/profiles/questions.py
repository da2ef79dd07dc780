"""What goes with the classes: their predictors, in the model or after it, and a second count."""

from functools import partial
from typing import Any

import streamlit as st

import inarlc
from inarlc import Fit
from inarlc._dashboard.profiles.answers import answers, settle_columns
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import fit_titles
from inarlc._evidence import KINDS

ODDS = {
    "class_name": "Class",
    "term": "Predictor",
    "estimate": w.number("Odds ratio", "%.3f", "For one more unit, or against the first category."),
    "lower": w.number("Lower 95%", "%.3f"),
    "upper": w.number("Upper 95%", "%.3f"),
}


def _reference(workspace: Workspace, fit: Fit, key: str, default: int = 1) -> int:
    names, help = dict(enumerate(fit.names, 1)), "Every other class is compared with this one."
    key = f"{key}.reference.{fit.n_classes}"
    return int(w.select(workspace, "Reference class", key, names, default, help=help))


def membership_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    """The predictors that helped to form the classes, if the model has any."""
    if not fit.options.get("membership"):
        return
    st.subheader("Predictors of membership in the model", anchor=False)
    reference = _reference(workspace, fit, "membership")
    w.show_chart(fit.chart("odds", reference=reference), "odds")
    table = w.with_names(fit, fit.odds_ratios(reference=reference))
    heading = f"Odds ratios against {fit.names[reference - 1]}"
    w.show_table(table[list(ODDS)], "odds_ratios", title=heading, columns=ODDS, full=table)
    w.show_findings(fit, "predictors", ["shares_*"], records=(), lead=None)


def predictors_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    st.caption(
        "A multinomial logit of class on your columns, each adjusted for the others. The classes "
        "are held still, so adding a predictor cannot move them."
    )
    saved = fit.evidence.latest(KINDS["membership_regression"])
    before: Any = saved.arguments if saved else {"columns": [], "reference": 1}
    with st.container(horizontal=True):
        columns = w.pick(workspace, fit, "Predictors", "predictors.columns", [*before["columns"]])
        reference = _reference(workspace, fit, "predictors", before["reference"])
    values = settle_columns(workspace, fit, columns, key="predictors")
    with st.container(horizontal=True):
        baseline = {
            name: w.select(
                workspace,
                w.literal(f"Reference category of {name}"),
                f"predictors.baseline.{name}",
                {category: str(category) for category in column.cat.categories},
                before.get("baseline", {}).get(name),
            )
            for name, column in (values or {}).items()
            if column.dtype == "category"
        }
    options = {"reference": reference, "baseline": baseline, **answers(workspace, fit, columns)}
    ask = partial(Fit.membership_regression, columns=columns, **options)
    label = "Estimate the odds ratios"
    w.question(workspace, ["membership_regression"], label, ask, disabled=not values)
    if saved:
        w.show_findings(fit, "predictors", [*saved.tables, "odds_two_step"])


def joint_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    if run.spec.counts[1:]:
        w.inform("These classes are of all the counts at once. To cross two sets, fit each alone.")
        return
    st.caption(
        "Choose the other count on the Data page and fit it too. Then follow either run, and pick "
        "the other here. Subjects are matched by id, and both sets of curves are held still."
    )
    runs = [
        other
        for other in workspace.runs
        if other.has_data
        and not other.spec.counts[1:]
        and (other.data, other.spec.count) != (run.data, run.spec.count)
    ]
    fits = {pair: name for pair, name in fit_titles(workspace.record, runs).items() if pair[1] > 1}
    if fits:
        # A run of another file is never the default, since unrelated ids can coincide.
        near = ((one.number, one.comparison.recommended) for one in runs if one.data is run.data)
        usual = next((pair for pair in near if pair in fits), None)
        choices = {None: "Choose"} | fits
        other = w.select(workspace, "The other count's fit", "joint.other", choices, usual)

        def ask(whole: Fit) -> None:
            inarlc.joint(whole, workspace.finished_fit(workspace.runs[other[0] - 1], other[1]))

        w.question(workspace, ["joint"], "Estimate the joint table", ask, disabled=other is None)
    w.show_findings(fit, "joint")
