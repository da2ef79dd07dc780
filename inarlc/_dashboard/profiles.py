"""The Profiles page: who is in each class."""

from functools import partial
from typing import NamedTuple

import pandas as pd
import streamlit as st

from inarlc._analysis.crosstab import CROSSTAB, crosstab
from inarlc._analysis.predictors import odds_ratios, predicted_shares
from inarlc._analysis.profiles import PROFILE, p_text, profile, table_one
from inarlc._analysis.variables import MAX_LEVELS, candidates, is_number, looks_coded
from inarlc._dashboard.data.columns import titled
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace, once
from inarlc._data.phrases import counted, listed
from inarlc._errors import InarlcError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record, joined
from inarlc._output.charts.profiles import chart_of_profile, odds_chart, shares_chart

INTERVAL = {
    "lower": w.number("Lower", "%.3f", "The lower end of the 95% interval."),
    "upper": w.number("Upper", "%.3f", "The upper end of the 95% interval."),
}
TABLE_ONE = {
    "variable": "Variable",
    "level": "Level",
    "overall": st.column_config.TextColumn("All", help="Everybody with a value, with weights."),
    "n": st.column_config.TextColumn("n", help="Subjects with a value of this variable."),
    "p_value": st.column_config.TextColumn("p", help="The Wald test that the classes are equal."),
    "note": None,
}
WITHIN = {"column": "each class", "row": "each level"}


def show(workspace: Workspace) -> None:
    fitted = w.need_fit(workspace, data=True)
    if fitted.n_classes == 1:
        st.info("With one class there is nobody to compare. Choose two classes or more.")
    else:
        with w.guarded(workspace):
            _profiles(workspace, fitted)
        with w.guarded(workspace):
            _membership(workspace, fitted)
    w.next_step("export", "export the results")


def _profiles(workspace: Workspace, fitted: Fitted) -> None:
    steady, others = once(fitted.panel, "candidates", lambda: candidates(fitted))
    if not steady + others:
        st.info(
            "The file has no other columns to compare the classes on. Add columns that describe "
            "the subjects, such as sex or a later outcome, and open it again."
        )
        return
    answer = st.empty()
    columns = w.kept(
        workspace,
        st.multiselect,
        "Compare the classes on",
        key=f"profiles.columns.{workspace.run and workspace.run.data_version}",
        default=steady,
        options=steady + others,
        format_func=partial(_titled, fitted),
        placeholder="Choose a column or several",
        help="Anything known about each subject, or a later outcome. The classes do not move.",
    )
    records = []
    for column in columns:
        try:
            records.append(_profile(workspace, fitted, column))
        except InarlcError as error:
            st.warning(w.literal(error))
    fitted.evidence.replace(PROFILE, records)
    parts = {record.arguments["column"]: record.table() for record in records}
    if not parts:
        if not steady:
            answer.info(
                "No column of this file describes the subjects, as sex or a later outcome would. "
                "You can still choose one that changes over time."
            )
        return
    whole = joined(records)
    with answer:
        _headline(fitted, whole)
    table = table_one(fitted, whole)
    w.show_table(
        table,
        "table_1",
        title="The classes compared",
        caption="Means and percentages with 95% intervals, corrected for misclassification by "
        "the BCH method. The tests are not adjusted for their number.",
        columns=TABLE_ONE,
        height="content" if len(table) < 16 else 420,
    )
    for note, rows in table[table["note"] != ""].groupby("note", sort=False):
        st.caption(w.literal(f"{listed(rows['variable'].unique())}: {note}"))
    _one_column(workspace, fitted, parts)


def _titled(fitted: Fitted, column: str) -> str:
    return titled(column, fitted.label(column))


def _profile(workspace: Workspace, fitted: Fitted, column: str) -> Record:
    kind = _kind(fitted, column)
    coded = workspace.inputs.get(f"profiles.coded.{column}", kind.coded)
    codes = [column] * (coded and kind.distinct <= MAX_LEVELS)
    return once(
        fitted, ("profile", column, *codes), lambda: profile(fitted, [column], categorical=codes)[0]
    )


def _headline(fitted: Fitted, whole: pd.DataFrame) -> None:
    tests = whole.drop_duplicates("variable").dropna(subset="p_value")
    differ = [fitted.label(name) for name in tests["variable"][tests["p_value"] < 0.05]]
    if differ:
        st.success(w.literal(f"The classes differ in {listed(differ)} (p below 0.05)."))
    elif len(tests):
        st.info("The classes show no clear difference in these columns.")
    else:
        st.info("Differences between the classes cannot be tested. See the notes under the table.")


def _one_column(workspace: Workspace, fitted: Fitted, parts: dict[str, pd.DataFrame]) -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    column = w.kept(
        workspace,
        left.selectbox,
        "Look closer at",
        key="profiles.column",
        default=next(iter(parts)),
        options=parts,
        format_func=partial(_titled, fitted),
    )
    kind = _kind(fitted, column)
    if kind.numeric and kind.distinct <= MAX_LEVELS:
        w.kept(
            workspace,
            right.toggle,
            "Its numbers stand for categories",
            key=f"profiles.coded.{column}",
            default=kind.coded,
            help="Categories get a percentage for each value. Other numbers get a mean.",
        )
    part = parts[column]
    chart = once(
        fitted, ("profile chart", column, len(part)), lambda: chart_of_profile(fitted, part)
    )
    w.show_chart(chart, "profile", height=320)
    first = part.iloc[0]
    used = f"{first['n']:,} of {fitted.panel.n_subjects:,} subjects have a value."
    if first["df"]:
        test = f"{first['wald']:,.1f} on {counted(int(first['df']), 'degree')} of freedom"
        used += f" Wald statistic {test}; p-value {p_text(first['p_value'])}."
    st.caption(used)
    with w.guarded(workspace):
        _crosstab(workspace, fitted, column, kind.numeric)
    with w.folded(workspace, "The corrected estimates as numbers", key="profiles.numbers") as shown:
        if shown:
            columns = {
                "estimate": w.number("Estimate", "%.3f", "Corrected for misclassification."),
                "se": w.number("SE", "%.3f", "It includes the uncertainty of the classes."),
                "uncorrected": w.number("Uncorrected", "%.3f", "As random assignment gives it."),
                **INTERVAL,
            }
            table = _named(fitted, pd.concat(parts.values(), ignore_index=True))
            order = [
                "variable",
                "level",
                "class",
                "estimate",
                "se",
                "lower",
                "upper",
                "uncorrected",
            ]
            w.show_table(table, "profiles", columns=columns, column_order=order)


class _Kind(NamedTuple):
    numeric: bool
    coded: bool
    distinct: int


def _kind(fitted: Fitted, column: str) -> _Kind:
    def look() -> _Kind:
        values = fitted.panel.subject_values(column)
        return _Kind(is_number(values), looks_coded(values), values.nunique())

    return once(fitted.panel, ("kind", column), look)


def _crosstab(workspace: Workspace, fitted: Fitted, column: str, numeric: bool) -> None:
    left, right = st.columns(2)
    proportions = w.kept(
        workspace,
        left.radio,
        "Percentages add to 100 in",
        key="profiles.proportions",
        default="column",
        options=WITHIN,
        format_func=WITHIN.get,
        horizontal=True,
    )
    typed = numeric and w.kept(
        workspace,
        right.text_input,
        "Cut at",
        key=f"profiles.cuts.{column}",
        default="",
        placeholder="Such as 20 30",
        help="Numbers with spaces between them. Otherwise many values are cut at their quartiles.",
    )
    try:
        cuts = tuple(float(word.rstrip(",;")) for word in (typed or "").split()) or None
    except ValueError:
        raise ModelError("Type the cut points as numbers with spaces, such as 20 30.5.") from None
    make = partial(crosstab, fitted, column, proportions=proportions, cuts=cuts)
    record = once(fitted, ("crosstab", column, proportions, cuts), make)
    fitted.evidence.replace(CROSSTAB, [record])
    table = record.table()
    share = table["proportion"].map(" ({:.1%})".format).where(table["proportion"].notna(), "")
    cells = (table["count"].map("{:,.1f}".format) + share).to_numpy()
    levels = pd.Index(table["level"].unique(), name="level")
    grid = pd.DataFrame(cells.reshape(len(levels), -1), levels).rename(columns=str).reset_index()
    w.show_table(
        grid,
        "crosstab",
        title=f"{fitted.label(column)} by class, with random assignment",
        caption="Weighted numbers of subjects, each shared between the classes by their "
        "probabilities, as in Henderson and Rathouz."
        + " This understates the differences."
        * (column not in fitted.spec.membership),
        columns={"level": "Level", **{str(c): name for c, name in enumerate(fitted.names)}},
        full=_named(fitted, table),
    )


def _named(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{"class": table["class"].map(dict(enumerate(fitted.names, 1)))})


def _membership(workspace: Workspace, fitted: Fitted) -> None:
    if not fitted.spec.membership:
        st.caption(
            "For odds ratios that adjust for one another, add predictors of membership on the "
            "Model page and run it again."
        )
        return
    st.subheader("What predicts membership?", anchor=False)
    reference = w.kept(
        workspace,
        st.selectbox,
        "Reference class",
        key="profiles.reference",
        default=1,
        options=range(1, fitted.n_classes + 1),
        format_func=lambda number: fitted.names[number - 1],
        help="Every other class is compared with this one.",
    )
    chart = once(fitted, ("odds", reference), lambda: odds_chart(fitted, reference=reference))
    w.show_chart(chart, "odds_ratios")
    ratio = "For one more unit of a number, or for a category against the first."
    w.show_table(
        _named(fitted, odds_ratios(fitted, reference=reference)),
        "odds_ratios",
        title="Odds ratios as numbers",
        columns={
            "class": "Class",
            "term": "Predictor",
            "estimate": w.number("Odds ratio", "%.3f", ratio),
            **INTERVAL,
        },
    )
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
                **INTERVAL,
            }
            table = _named(fitted, predicted_shares(fitted, predictor))
            w.show_table(table, "predicted_shares", columns=columns)
