"""Forecasts for the fitted subjects, and classes and forecasts for new people."""

import warnings
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.data.second import SecondFile, second_file
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers
from inarlc._data.values.columns import without
from inarlc._phrases import listed
from inarlc._spec import several

_ROWS_SHOWN = 1000
_EFFECTS = {
    "level": "The subject's own level, as a multiple of their class's. Above 1 is higher.",
    "slope": "How much faster than their class the subject rises, or falls if it is negative.",
}
_FORECASTS = {
    "outcome": "Count",
    "time": w.number("Time", "%.15g", "On the scale of the fit's time."),
    "mean": w.number("Expected", "%.2f", "Given the subject's counts so far."),
    "lower": w.number("Lower 95%", "%d", "The lower end of the prediction interval."),
    "upper": w.number("Upper 95%", "%d", "The upper end of the prediction interval."),
}


def subject_columns(fit: Fit, table: pd.DataFrame) -> dict[str, Any]:
    """How to show a table's ids, classes, probabilities and random effects."""
    # Streamlit's own format would show the id 125027 as 125027.00000000001.
    columns = dict.fromkeys(table.select_dtypes("number"), w.number(None, "%.15g"))
    for name in table.loc[:, "class":]:
        if help := _EFFECTS.get(str(name).partition("_")[0]):
            columns[name] = w.number(str(name).replace("_", " of ", 1).capitalize(), "%.2f", help)
    for place, name in enumerate(fit.names, 1):
        chance = w.number(name, "%.3f", "The probability of this class, given the counts.")
        columns[f"p{place}"] = chance if fit.n_classes > 1 else None
    likeliest = st.column_config.TextColumn("Class", help="The likeliest class.")
    return {str(name): look for name, look in columns.items()} | {
        "class": None,
        "class_name": likeliest,
    }


def forecasts_section(workspace: Workspace, fit: Fit) -> None:
    roles = ("id", "time", "count", "covariates", "membership")
    needed = [name for role in roles for name in several(fit.options.get(role, ()))]
    ids = list(several(fit.options["id"]))
    help = w.literal(
        f"It needs {listed(needed)}, and any exposure. Leave the count blank for somebody who has "
        "not yet been seen."
    )
    label = "New people, with a row for each count"
    file = second_file(workspace, "newcomers", label, id=ids, help=help)
    label, usual = "Forecast at these times", "Each person's next wave"
    times = read_numbers(w.text_box(workspace, label, "forecast.times", placeholder=usual), "Times")
    if file is None and not fit.has_data:
        return
    data = None if file is None else _as_fitted(file, ids)
    whose = "the new people" if file else "the fitted subjects"
    asked = hash((fit.loglik, fit.names, times, file and pd.util.hash_pandas_object(data).sum()))
    result = w.job_button(
        workspace,
        f"Forecast for {whose}",
        key="forecasts",
        title="Forecasts",
        work=lambda: (asked, *_forecasts(fit, data, times or None)),
    )
    if result is None or result[0] != asked:
        return
    _, table, cautions = result
    for caution in cautions:
        w.inform(caution)
    more = f" The download has all {len(table):,} rows." if len(table) > _ROWS_SHOWN else ""
    w.show_table(
        table.head(_ROWS_SHOWN),
        "forecasts",
        title=f"Classes and forecasts of {whose}",
        caption=f"If the model is right, the limits hold at least 95% of counts.{more}",
        columns=subject_columns(fit, table) | _FORECASTS,
        full=table,
    )


def _as_fitted(file: SecondFile, ids: list[str]) -> pd.DataFrame:
    """With its codes blanked, and its id columns under the fit's names."""
    table = file.table.copy(deep=False)
    for name, codes in file.missing.items():
        table[name] = without(table[name], codes)
    for name, in_file in zip(ids, file.id, strict=True):
        table[name] = file.table[in_file]
    return table


def _forecasts(fit: Fit, data: pd.DataFrame | None, times: Any) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what the library has to say about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = fit.forecast(data, times=times, classes=True)
    cautions = (str(one.message) for one in caught if one.category is UserWarning)
    return w.with_names(fit, table), list(dict.fromkeys(cautions))
