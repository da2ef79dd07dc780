"""Questions that hold the classes still: their predictors, their outcomes, and a second count."""

from collections.abc import Sequence

import streamlit as st

from inarlc._analysis.second_step import outcomes
from inarlc._analysis.second_step.joint import JOINT, joint
from inarlc._analysis.second_step.two_step import MEMBERSHIP_REGRESSION, membership_regression
from inarlc._analysis.second_step.variables import is_number, looks_coded
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._estimation.solution import Fitted
from inarlc._output.report import topics
from inarlc._phrases import counted


def _categories(
    workspace: Workspace, fitted: Fitted, columns: Sequence[str], key: str
) -> list[str]:
    """Which of these columns hold codes. The usual guess is open to change."""
    values = {c: views.subject_values(fitted, c) for c in columns}
    if not (numbers := [column for column in columns if is_number(values[column])]):
        return []
    chosen: list[str] = w.kept(
        workspace,
        st.multiselect,
        "Treat as categories",
        key=f"{key}.categorical.{numbers}",
        default=[column for column in numbers if looks_coded(values[column])],
        options=numbers,
        placeholder="None",
        help="For numbers that are codes. Any other number gets one effect for each unit.",
    )
    return chosen


def predictors_section(workspace: Workspace, fitted: Fitted) -> None:
    st.caption(
        "A multinomial logit of class on your columns, each adjusted for the others. The classes "
        "are held still, so adding a predictor cannot move them."
    )
    saved = fitted.evidence.latest(MEMBERSHIP_REGRESSION)
    with st.container(horizontal=True):
        default = list(saved.arguments["columns"]) if saved else []
        columns = w.pick(workspace, fitted, "Predictors", key="predictors.columns", default=default)
        categorical = _categories(workspace, fitted, columns, "predictors")
        reference = w.kept(
            workspace,
            st.selectbox,
            "Against",
            key=f"predictors.reference.{fitted.n_classes}",
            default=saved.arguments["reference"] if saved else 1,
            options=range(1, fitted.n_classes + 1),
            format_func=lambda number: fitted.names[number - 1],
            help="The reference class, with which every other is compared.",
        )
    w.ask(
        workspace,
        fitted,
        [MEMBERSHIP_REGRESSION],
        "Estimate the odds ratios",
        lambda _: [
            membership_regression(fitted, columns, reference=reference, categorical=categorical)
        ],
        disabled=not columns,
    )
    if saved:
        above = [f"shares_{n + 1}" for n in range(len(fitted.spec.membership))]
        w.show_topic(fitted, topics.predictors, without=["odds", "odds_ratios", *above])


def outcomes_section(workspace: Workspace, fitted: Fitted) -> None:
    st.caption(
        "Each pair of classes is compared on an outcome, corrected for misclassification and for "
        "the number of pairs. Compare one outcome after another, and all are kept."
    )
    with st.container(horizontal=True):
        column = w.pick(
            workspace, fitted, "Outcome", key="outcomes.column", default=None, placeholder="Choose"
        )
        kind = measure = None
        if column is not None:
            kind = w.kept(
                workspace,
                st.selectbox,
                "It is",
                key=f"outcomes.kind.{column}",
                default=once(fitted, ("kind", column), lambda: outcomes.guess_kind(fitted, column)),
                options=outcomes.KINDS,
                format_func=str.capitalize,
            )
            measure = w.kept(
                workspace,
                st.selectbox,
                "Compare by",
                key=f"outcomes.measure.{kind}",
                default=outcomes.MEASURES[kind][0],
                options=outcomes.MEASURES[kind],
                format_func=str.capitalize,
            )
    with st.container(horizontal=True):
        adjust = w.pick(
            workspace,
            fitted,
            "Adjust for",
            key="outcomes.adjust",
            default=[],
            help="Confounders. Each class's mean is then for the whole sample's mix of them.",
        )
        codes = _categories(workspace, fitted, adjust, "outcomes")
    w.ask(
        workspace,
        fitted,
        [outcomes.OUTCOME],
        "Compare the classes",
        lambda _: [
            outcomes.outcome(
                fitted, column, adjust=adjust, kind=kind, measure=measure, categorical=codes
            )
        ],
        disabled=column is None,
    )
    w.show_topic(fitted, topics.outcomes)


def joint_section(workspace: Workspace, fitted: Fitted) -> None:
    if fitted.design.parts:
        st.info("These classes are of all the counts at once. To cross two sets, fit each alone.")
        return
    record = workspace.record
    runs = {
        run.number: run
        for run in record.runs
        if record.run is not None
        and run.any_fit.data is not None
        and (run.data is not record.run.data or run.spec.count != fitted.spec.count)
        and not run.any_fit.design.parts
    }
    fits = [(number, n) for number, run in runs.items() for n in sorted(run.sweep.fits) if n > 1]
    st.caption(
        "Choose the other count on the Data page and fit it too. Then follow either run, and pick "
        "the other here. Subjects are matched by id, and both sets of curves are held still."
    )
    if fits:
        usual = [(n, run.recommendation.classes) for n, run in runs.items()]
        # A run of another file is never the default, since unrelated ids can coincide.
        own = (f for f in usual if f in fits and record.run and runs[f[0]].data is record.run.data)
        other = w.kept(
            workspace,
            st.selectbox,
            "The other count's fit",
            key="joint.other",
            default=next(own, None),
            options=fits,
            index=None,
            placeholder="Choose",
            format_func=lambda fit: f"{counted(fit[1], 'class')}, {title(record, runs[fit[0]])}",
        )
        w.ask(
            workspace,
            fitted,
            [JOINT],
            "Estimate the joint table",
            lambda _: [joint(fitted, runs[other[0]].sweep.fits[other[1]])],
            disabled=other is None,
        )
    w.show_topic(fitted, topics.joint)
