"""The Compare page: the evidence on the number of classes, and the choice."""

from functools import partial

import pandas as pd
import streamlit as st

from inarlc._analysis.estimates import starts
from inarlc._dashboard.compare.evidence import compare_sections
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import FIT, choose, refit
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._data.phrases import counted
from inarlc._errors import Notice
from inarlc._output.charts.marks import doubt, is_doubtful
from inarlc._spec import MAX_CLASSES

COLUMNS = {
    "classes": w.number("Classes", "%d", "The number of classes fitted."),
    "bic": w.number("BIC", "%,.1f", "Lower is better. It charges log(subjects) a parameter."),
    "loglik": w.number("Log-likelihood", "%,.1f", "Higher is closer to the data."),
    "entropy": w.number("Entropy", "%.2f", "1 if every assignment is certain, 0 if none is."),
    "smallest_share": w.number("Smallest class", "percent", "The smallest class's share."),
    "converged": st.column_config.TextColumn(
        "Converged", help="Whether the search reached a solution. If not, do not report it."
    ),
    "notices": st.column_config.TextColumn("Doubts", help="Choose the fit to read them in full."),
    "agreed": w.number(
        "Starts agreed", "%d", "How many starts found this solution. One alone is weak evidence."
    ),
    "finished": w.number(
        "Starts finished", "%d", "How many starts ran to the end. Hopeless ones are dropped early."
    ),
    "starts": w.number("Starts", "%d", "The random starts, and variations on the best of them."),
    "parameters": w.number("Parameters", "%d", "The number of free parameters."),
    "aic": w.number("AIC", "%,.1f", "Lower is better. It tends to choose too many classes."),
    "bic_observations": w.number(
        "BIC (rows)", "%,.1f", "BIC with log(observations), as flexmix and inarmix give it."
    ),
}
START_COLUMNS = {
    "start": "Start",
    "kind": st.column_config.TextColumn(
        "From", help="Where the search began: as in the method's paper, or in another way."
    ),
    "status": st.column_config.TextColumn("Ended", help="A dropped start was far behind the rest."),
    "loglik": w.number("Log-likelihood", "%,.3f", "Where the start stood when it ended."),
    "iterations": w.number("Iterations", "%,d", "How many steps it took."),
    "agreed": st.column_config.CheckboxColumn("Agreed", help="It reached the reported solution."),
}


def show(workspace: Workspace) -> None:
    with st.container(key="fit_status"):
        fitting = workspace.busy(FIT)
        w.show_job(workspace, FIT)
    if fitting:
        st.caption("You may change page or refresh. Stop keeps the fits that have finished.")
        return
    if workspace.run is None:
        w.need_fit(workspace)
    run, fitted = workspace.run, workspace.fitted
    assert run is not None and fitted is not None

    w.choose_classes(workspace)
    w.show_staleness(workspace)
    _recommendation(workspace, run)
    w.show_fit_notices(fitted, (notice for notice in fitted.solution.notices if notice.serious))
    w.show_chart(views.run_chart(run, "bic", workspace.chosen), "bic", height=270)
    _table(run)
    w.show_chart(views.run_chart(run, "solutions"), "solutions")
    _history(workspace)
    with w.folded(workspace, "Notices and starts of the chosen fit", key="compare.starts") as shown:
        if shown:
            w.show_fit_notices(fitted, fitted.solution.notices)
            w.show_table(
                views.table(fitted, starts),
                "starts",
                title="Starts",
                columns=START_COLUMNS,
                warning=doubt(fitted),
                caption="A mixture has many local maxima, so the search begins from many places. "
                "A solution that several starts reach is more likely to be the best.",
            )
    with w.guarded(workspace):
        compare_sections(workspace)
    w.next_step("trajectories", "see what the classes look like")


def _recommendation(workspace: Workspace, run: Run) -> None:
    advice = run.recommendation
    notices = [n for n in advice.notices if n.code not in ("not_fitted", "no_recommendation")]
    if advice.classes is None:
        st.warning(w.literal(advice.reason), title="No fit can be recommended")
    else:
        heading = f"Recommended: {counted(advice.classes, 'class')}"
        if is_doubtful(run.sweep.fits[advice.classes]) or any(n.serious for n in notices):
            st.info(w.literal(advice.reason), title=f"{heading}, with doubts")
        else:
            st.success(w.literal(advice.reason), title=heading)
    for notice in notices:
        if notice.code == "bic_still_falling":
            _offer_more(workspace, run, notice)
        else:
            w.show_notices([notice])
    missing: dict[str, list[str]] = {}
    for classes, reason in sorted(run.sweep.failures.items()):
        missing.setdefault(reason, []).append(str(classes))
    for reason, counts in missing.items():
        words = f"There is no fit with these numbers of classes: {', '.join(counts)}. {reason}"
        st.info(w.literal(words), icon=":material/info:")


def _offer_more(workspace: Workspace, run: Run, notice: Notice) -> None:
    """The notice, beside a button that fits the same model with two more classes."""
    most = min(max(run.classes) + 2, MAX_CLASSES)
    possible = run.any_fit.data is not None and not run.sweep.failures
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        w.show_notices([notice])
        if possible and most > max(run.classes):
            more = partial(refit, workspace, run, most=most)
            st.button(f"Try up to {most}", key="more", on_click=w.action(more))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        converged=table["converged"].map({True: "yes", False: "no"}),
        notices=table["notices"].str.replace("_", " "),
    )


def _table(run: Run) -> None:
    table = views.comparison(run)
    w.show_table(
        _readable(table),
        "comparison",
        full=table,
        title="Every fit of this run",
        caption="Point at a heading for its meaning. Choose by BIC and by sense, not by entropy.",
        columns=COLUMNS,
        column_order=list(COLUMNS),
        height="content",
    )


def _history(workspace: Workspace) -> None:
    record = workspace.record
    runs = record.runs
    if len(runs) < 2 or record.run is None:
        return
    with w.folded(workspace, f"All {len(runs)} runs", key="compare.history") as shown:
        if not shown:
            return
        titles = {run.number: title(record, run) for run in runs}
        w.bound(
            st.selectbox,
            "The run that the pages follow",
            key="history.run",
            value=record.run.number,
            act=lambda number: choose(workspace, runs[number - 1]),
            options=titles,
            format_func=titles.__getitem__,
            help="Its settings come to the Model page. Choose its number of classes at the top.",
        )
        groups: dict[str, list[Run]] = {}
        for run in runs:
            fingerprint = run.any_fit.solution.fingerprint
            groups.setdefault(fingerprint, []).append(run)
        if len(groups) > 1:
            st.caption("Runs on different rows or weights cannot be compared, so they stand apart.")
        for place, group in enumerate(groups.values(), 1):
            table = pd.concat(
                [views.comparison(run).assign(run=titles[run.number]) for run in group]
            )
            table = table.sort_values("bic", ignore_index=True)
            w.show_table(
                _readable(table),
                f"history_{place}",
                full=table,
                title="Fits to the same rows and weights, lowest BIC first",
                columns={**COLUMNS, "run": "Run"},
                column_order=["run", *list(COLUMNS)[:7]],
            )
