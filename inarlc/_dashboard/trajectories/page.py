"""The Trajectories page: the curves, their members, the estimates and the class names."""

from functools import partial
from typing import Any

import streamlit as st

from inarlc._analysis.curves import curve_caption, shown_curves
from inarlc._analysis.estimates import estimates
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted
from inarlc._output.report import topics

TERMS = """
The **intercept** and the terms after it are coefficients for the log of the class's mean count.

**alpha** (α) is the correlation between one count and the next.

**phi** (φ) is the variance over the mean. 1 is Poisson.

**share** is the class's part of the population.

A value that is fixed, or at a bound, has no standard error.
"""


def show(workspace: Workspace) -> None:
    fitted = w.need_fit(workspace)
    w.show_chart(views.chart(fitted, "trajectories"), "trajectories", height=470)
    _edit_names(workspace, fitted)
    on_data = fitted.data.notices if fitted.data else ()
    mild = (n for n in fitted.solution.notices if not n.serious and n not in on_data)
    w.show_fit_notices(fitted, mild)
    with w.guarded(workspace):
        w.show_topic(fitted, topics.effects)
    if fitted.spec.dummies:
        w.show_chart(views.chart(fitted, "dummies"), "trajectories_dummies")
    if fitted.data is not None:
        w.show_chart(views.chart(fitted, "members"), "members")
    _estimates(fitted)
    with w.folded(workspace, "The curves as numbers", key="trajectories.numbers") as shown:
        if shown:
            w.show_table(
                views.table(fitted, shown_curves),
                "trajectories",
                title=f"Fitted means {curve_caption(fitted)}".strip(),
                columns={
                    **_interval("%.4g"),
                    "time": fitted.label(fitted.spec.time),
                    "mean": w.number("Mean", "%.4g", "The class's mean, per unit of exposure."),
                },
            )
    w.next_step("assignment", "see who is in which class")


def _edit_names(workspace: Workspace, fitted: Fitted) -> None:
    """Names that are refused stay in their fields, so that two can be swapped."""
    run, classes = workspace.run, fitted.n_classes
    assert run is not None
    key = f"names.{run.number}.{classes}"

    def typed() -> tuple[list[str], InarlcError | None]:
        names, error = workspace.store.get(key, (run.sweep.fits[classes].names, None))
        return list(names), error

    def rename(place: int, name: str) -> None:
        names, _ = typed()
        names[place] = name.strip()
        try:
            workspace.rename(run, classes, names)
            workspace.store.pop(key, None)
        except InarlcError as error:
            workspace.store[key] = names, explained(error)

    names, refusal = typed()
    help = "Classes run from the lowest mean to the highest. A name appears everywhere."
    with st.container():
        with st.container(horizontal=True):
            for place, name in enumerate(names):
                w.bound(
                    st.text_input,
                    f"Name of class {place + 1}",
                    key=f"{key}.{place}",
                    value=name,
                    act=partial(rename, place),
                    width=185,
                    help=None if place else help,
                )
        if refusal:
            w.show_error(workspace, refusal)


def _interval(format: str) -> dict[str, Any]:
    return {"class": None, "class_name": "Class", **w.interval(format)}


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
            height="content",
        )
    words.markdown("**Reading them**")
    words.caption(TERMS)
