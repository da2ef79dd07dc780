"""The Trajectories page: the curves, their members, the estimates and the class names."""

from typing import Any

import streamlit as st

from inarlc._analysis.estimates import estimates, trajectories
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted

TERMS = """
The **intercept** and the terms after it are coefficients for the log of the class's mean count.

**alpha** (α) is the correlation between one count and the next.

**phi** (φ) is the variance over the mean. 1 is Poisson.

**share** is the class's part of the population.

A value that is fixed, or at a bound, has no standard error.
"""


def show(workspace: Workspace) -> None:
    names, refusal = _apply_names(workspace)
    fitted = w.need_fit(workspace)
    w.show_chart(views.chart(fitted, "trajectories"), "trajectories", height=470)
    _edit_names(workspace, names)
    if refusal:
        w.show_error(workspace, refusal)
    on_data = fitted.data.notices if fitted.data else ()
    mild = (n for n in fitted.solution.notices if not n.serious and n not in on_data)
    w.show_fit_notices(fitted, mild)
    if fitted.spec.dummies:
        w.show_chart(views.chart(fitted, "dummies"), "trajectories_dummies")
    if fitted.data is not None:
        w.show_chart(views.chart(fitted, "members"), "members")
    _estimates(fitted)
    with w.folded(workspace, "The curves as numbers", key="trajectories.numbers") as shown:
        if shown:
            w.show_table(
                views.table(fitted, trajectories),
                "trajectories",
                title="Fitted means",
                columns={
                    **_interval("%.4g"),
                    "time": fitted.label(fitted.spec.time),
                    "mean": w.number("Mean", "%.4g", "The class's mean, per unit of exposure."),
                },
            )
    w.next_step("assignment", "see who is in which class")


def _apply_names(workspace: Workspace) -> tuple[dict[str, str], InarlcError | None]:
    """Give the fit the names typed for it, unless they are refused."""
    run, fitted = workspace.run, workspace.fitted
    if run is None or fitted is None:
        return {}, None
    typed = workspace.store.setdefault(
        f"names.{run.number}.{workspace.chosen}",
        {str(place): name for place, name in enumerate(fitted.names)},
    )
    names = tuple(name.strip() for name in typed.values())
    try:
        if names != fitted.names:
            workspace.rename(names)
    except InarlcError as error:
        return typed, explained(error)
    return typed, None


def _edit_names(workspace: Workspace, typed: dict[str, str]) -> None:
    help = "Classes run from the lowest mean to the highest. A name appears everywhere."
    with st.container(horizontal=True):
        for number, place in enumerate(typed, 1):
            w.kept(
                workspace,
                st.text_input,
                f"Name of class {number}",
                key=f"name.{place}",
                into=typed,
                width=185,
                help=help if number == 1 else None,
            )


def _interval(format: str) -> dict[str, Any]:
    return {
        "class": None,
        "class_name": "Class",
        "lower": w.number("Lower 95%", format, "The lower end of the 95% confidence interval."),
        "upper": w.number("Upper 95%", format, "The upper end of the 95% confidence interval."),
    }


def _estimates(fitted: Fitted) -> None:
    table = views.table(fitted, estimates)
    # Terms such as the square of a calendar year need significant figures, not decimal places.
    format = "%.5g" if table["se"].between(1e-10, 0.001).any() else "%.3f"
    numbers, words = st.columns([3, 2], gap="large")
    with numbers:
        w.show_table(
            table,
            "estimates",
            title="Estimates",
            key=f"estimates.{hash(fitted.names)}",  # A new key fits the columns to new names.
            columns={
                **_interval(format),
                "term": "Term",
                "estimate": w.number("Estimate", format, "The fitted value."),
                "se": w.number("Standard error", format, "The robust (sandwich) standard error."),
            },
            height="content" if len(table) <= 15 else 545,
        )
    words.markdown("**Reading them**")
    words.caption(TERMS)
