"""The Profiles page's predictors of membership."""

import streamlit as st

from inarlc._analysis.predictors import predicted_shares
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.state import Workspace
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.profiles import odds_chart, shares_chart
from inarlc._output.terms import odds_table


def membership_section(workspace: Workspace, fitted: Fitted) -> None:
    if not fitted.spec.membership:
        return
    st.subheader("Predictors of membership in the model", anchor=False)
    reference = w.kept(
        workspace,
        st.selectbox,
        "Reference class",
        key=f"profiles.reference.{fitted.n_classes}",
        default=1,
        options=range(1, fitted.n_classes + 1),
        format_func=lambda number: fitted.names[number - 1],
        help="Every other class is compared with this one.",
    )
    chart = once(fitted, ("odds", reference), lambda: odds_chart(fitted, reference=reference))
    w.show_chart(chart, "odds_ratios")
    ratio = "For one more unit of a number, or for one category against the other."
    w.show_table(
        views.named(fitted, odds_table(fitted, reference)),
        "odds_ratios",
        title="Odds ratios as numbers",
        columns={
            "class": "Class",
            "reference_class": "Against",
            "term": None,
            "predictor": "Predictor",
            "estimate": w.number("Odds ratio", "%.3f", ratio),
            **w.interval(),
        },
    )
    if fitted.data is None:
        return
    predictor = w.kept(
        workspace,
        st.selectbox,
        "Predicted shares along",
        key="profiles.predictor",
        default=fitted.spec.membership[0],
        options=fitted.spec.membership,
    )
    chart = once(fitted, ("shares", predictor), lambda: shares_chart(fitted, predictor=predictor))
    w.show_chart(chart, "predicted_shares", height=320)
    with w.folded(workspace, "Predicted shares as numbers", key="profiles.shares") as shown:
        if shown:
            columns = {
                "estimate": w.number("Share", "%.3f", "If everybody had this value."),
                "se": w.number("SE", "%.3f", "The standard error of the share."),
                **w.interval(),
            }
            table = views.named(fitted, predicted_shares(fitted, predictor))
            w.show_table(table, "predicted_shares", columns=columns)
