"""A fit's estimates and curves as numbers, and how stable its classes are."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

TERMS = {
    "intercept": "and the terms after it are coefficients for the log of the class's mean count.",
    "alpha": "(α) is the correlation between one count and the next.",
    "phi": "(φ) is the variance over the mean. 1 is Poisson.",
    "sigma": "(σ) is the standard deviation of the random intercept: subjects' lasting levels.",
    "kappa": "(κ) says how fast the extra variance grows with a subject's level.",
    "quiet": "is the chance that a period is quiet, with a count of zero.",
    "dropout": "is the chance of leaving for good at each wave.",
    "share": "is the class's part of the population.",
}
WHOSE = {"outcome": "Count", "class": None, "class_name": "Class"}
STABILITY = {
    **WHOSE,
    "curve_returns": w.number("Curve came back", "percent", "In this share of the resamples."),
    "members_return": w.number("Members came back", "percent", "In this share of the resamples."),
    "overlap": w.number("Overlap", "%.2f", "The mean Jaccard index with the original members."),
    "stable": st.column_config.CheckboxColumn("Stable"),
    "conclusion": None,
}


def estimates_section(fit: Fit) -> None:
    table = w.with_names(fit, fit.estimates())
    # Terms such as the square of a calendar year need significant figures, not decimal places.
    format = "%.5g" if table["se"].between(1e-10, 0.001).any() else "%.3f"
    mild = [notice.message for notice in fit.notices if notice.classes and not notice.serious]
    w.show_table(
        table,
        "estimates",
        title="Estimates",
        caption=" ".join([_method(fit), *mild]),
        columns={
            **WHOSE,
            "term": "Term",
            "estimate": w.number("Estimate", format, "The fitted value."),
            "se": w.number("Standard error", format, "By the same method as the interval."),
            **w.interval(format),
        },
        height="content",
    )
    present = {term.partition(":")[0] for term in table["term"]}
    lines = [f"**{term}** {meaning}" for term, meaning in TERMS.items() if term in present]
    st.caption("  \n".join(lines))


def curves_section(workspace: Workspace, fit: Fit) -> None:
    w.show_table(
        w.with_names(fit, fit.trajectories()),
        "trajectories",
        title="Fitted means",
        caption=f"These are the curves drawn above. {_method(fit)}",
        columns={
            **WHOSE,
            "time": fit.label(fit.options["time"]),
            "mean": w.number("Mean", "%.4g", "The class's mean, per unit of exposure."),
            **w.interval("%.4g"),
        },
    )


def changes_section(workspace: Workspace, fit: Fit) -> None:
    w.show_table(
        w.with_names(fit, fit.changes()),
        "changes",
        title="Change from first to last",
        caption=_method(fit),
        columns={
            **WHOSE,
            "start": w.number("From", "plain", "The first time at which the class has members."),
            "end": w.number("To", "plain", "The last time at which the class has members."),
            "first": w.number("First mean", "%.4g", "The fitted mean at the first time."),
            "last": w.number("Last mean", "%.4g", "The fitted mean at the last time."),
            "difference": w.number("Change", "%.4g", "The last mean, less the first."),
            **w.interval("%.4g"),
            "p_value": w.number("p", "%.3f", "Of the test that nothing changed."),
        },
    )


def stability_section(workspace: Workspace, fit: Fit) -> None:
    table = w.with_names(fit, fit.stability())
    st.markdown(w.literal(table["conclusion"].iloc[0]))
    w.show_chart(fit.chart("stability"), "stability", height=380)
    w.show_table(table, "stability", title="How often each class came back", columns=STABILITY)


def _method(fit: Fit) -> str:
    return f"Intervals: {fit.interval_method}."
