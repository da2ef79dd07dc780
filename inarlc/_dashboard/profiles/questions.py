"""Questions that hold the classes still: their predictors, and a second count."""

import streamlit as st

import inarlc
from inarlc import Fit
from inarlc._dashboard.profiles.answers import answers, kinds_of, show_answers
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._evidence import KINDS
from inarlc._phrases import counted


def predictors_section(workspace: Workspace, fit: Fit) -> None:
    st.caption(
        "A multinomial logit of class on your columns, each adjusted for the others. The classes "
        "are held still, so adding a predictor cannot move them."
    )
    saved = fit.evidence.latest(KINDS["membership_regression"])
    with st.container(horizontal=True):
        default = list(saved.arguments["columns"]) if saved else []
        columns = w.pick(workspace, fit, "Predictors", key="predictors.columns", default=default)
        reference = w.kept(
            workspace,
            st.selectbox,
            "Against",
            key=f"predictors.reference.{fit.n_classes}",
            default=saved.arguments["reference"] if saved else 1,
            options=range(1, fit.n_classes + 1),
            format_func=lambda number: fit.names[number - 1],
            help="The reference class, with which every other is compared.",
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        values = kinds_of(workspace, fit, columns, key="predictors")
        earlier = saved.arguments.get("baseline", {}) if saved else {}
        baseline = {
            name: w.kept(
                workspace,
                st.selectbox,
                w.literal(f"Reference category of {name}"),
                key=f"predictors.baseline.{name}",
                default=earlier.get(name, one.cat.categories[0]),
                options=one.cat.categories,
            )
            for name, one in (values or {}).items()
            if one.dtype == "category"
        }
    show_answers(workspace, fit, key="predictors")
    options = {"reference": reference, "baseline": baseline, **answers(workspace, fit, columns)}
    w.question(
        workspace,
        ["membership_regression"],
        "Estimate the odds ratios",
        lambda whole: whole.membership_regression(columns, **options),
        disabled=not values,
    )
    if saved:
        above = [f"shares_{n + 1}" for n in range(len(fit.options.get("membership", ())))]
        w.show_findings(fit, "predictors", without=["odds", "odds_ratios", *above])


def joint_section(workspace: Workspace, fit: Fit) -> None:
    record, own = workspace.record, workspace.run
    assert own is not None
    if own.spec.counts[1:]:
        st.info("These classes are of all the counts at once. To cross two sets, fit each alone.")
        return
    runs = {
        run.number: run
        for run in record.runs
        if run.has_data
        and (run.data is not own.data or run.spec.count != own.spec.count)
        and not run.spec.counts[1:]
    }
    fits = [(number, n) for number, run in runs.items() for n in run.comparison if n > 1]
    st.caption(
        "Choose the other count on the Data page and fit it too. Then follow either run, and pick "
        "the other here. Subjects are matched by id, and both sets of curves are held still."
    )
    if fits:
        usual = [(n, run.comparison.recommended) for n, run in runs.items()]
        # A run of another file is never the default, since unrelated ids can coincide.
        near = (pair for pair in usual if pair in fits and runs[pair[0]].data is own.data)
        other = w.kept(
            workspace,
            st.selectbox,
            "The other count's fit",
            key="joint.other",
            default=next(near, None),
            options=fits,
            index=None,
            placeholder="Choose",
            format_func=lambda one: f"{counted(one[1], 'class')}, {title(record, runs[one[0]])}",
        )
        w.question(
            workspace,
            ["joint"],
            "Estimate the joint table",
            lambda whole: inarlc.joint(whole, workspace.finished_fit(runs[other[0]], other[1])),
            disabled=other is None,
        )
    w.show_findings(fit, "joint")
