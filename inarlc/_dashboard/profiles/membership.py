"""The Profiles page's predictors of membership."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace


def membership_section(workspace: Workspace, fit: Fit) -> None:
    if not (predictors := fit.options.get("membership")):
        return
    st.subheader("Predictors of membership in the model", anchor=False)
    reference = w.kept(
        workspace,
        st.selectbox,
        "Reference class",
        key=f"profiles.reference.{fit.n_classes}",
        default=1,
        options=range(1, fit.n_classes + 1),
        format_func=lambda number: fit.names[number - 1],
        help="Every other class is compared with this one.",
    )
    w.show_chart(fit.chart("odds", reference=reference), "odds_ratios")
    ratio = "For one more unit of a number, or for one category against the first."
    w.show_table(
        w.named(fit, fit.odds_ratios(reference=reference)),
        "odds_ratios",
        title=f"Odds ratios against {fit.names[reference - 1]}, as numbers",
        columns={
            "class": "Class",
            "term": "Predictor",
            "estimate": w.number("Odds ratio", "%.3f", ratio),
            **w.interval(),
        },
    )
    if not fit.has_data:
        return
    predictor = w.kept(
        workspace,
        st.selectbox,
        "Predicted shares along",
        key="profiles.predictor",
        default=predictors[0],
        options=predictors,
    )
    w.show_chart(fit.chart("shares", predictor=predictor), "predicted_shares", height=320)
    with w.folded(workspace, "Predicted shares as numbers", key="profiles.shares") as shown:
        if shown:
            columns = {
                "estimate": w.number("Share", "%.3f", "If everybody had this value."),
                "se": w.number("SE", "%.3f", "The standard error of the share."),
                **w.interval(),
            }
            table = w.named(fit, fit.predicted_shares(predictor))
            w.show_table(table, "predicted_shares", columns=columns)
