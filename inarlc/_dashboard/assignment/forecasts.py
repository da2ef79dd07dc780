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
_COLUMNS = {
    "outcome": "Count",
    "time": w.number("Time", "plain", "On the scale of the fit's time."),
    "class": None,
    "class_name": "Class",
    "mean": w.number("Expected", "%.2f", "Given the subject's counts so far."),
    "lower": w.number("Lower 95%", "%d", "The lower end of the prediction interval."),
    "upper": w.number("Upper 95%", "%d", "The upper end of the prediction interval."),
}


def forecasts_section(workspace: Workspace, fit: Fit) -> None:
    options = fit.options
    roles = ("id", "time", "count", "covariates", "membership")
    needed = [name for role in roles for name in several(options.get(role, ()))]
    ids = list(several(options["id"]))
    file = second_file(
        workspace,
        "newcomers",
        "New people, with a row for each count",
        id=ids,
        help=w.literal(
            f"It needs {listed(needed)}, and any exposure. Leave the count blank for somebody who "
            "has not yet been seen."
        ),
    )
    typed = w.kept(
        workspace,
        st.text_input,
        "Forecast at these times",
        key="assignment.times",
        default="",
        placeholder="Each person's next wave",
    )
    times = read_numbers(typed, "The times") or None
    if file is None and not fit.has_data:
        return
    data = None if file is None else _as_fitted(file, ids)
    whose = "the new people" if file else "the fitted subjects"
    asked = hash((fit.loglik, fit.names, typed, file and pd.util.hash_pandas_object(data).sum()))
    found = w.job_button(
        workspace,
        f"Forecast for {whose}",
        key="forecasts",
        title="Forecasts",
        work=lambda: (asked, *_forecasts(fit, data, times)),
    )
    if found is None or found[0] != asked:
        return
    _, table, cautions = found
    for caution in cautions:
        st.info(w.literal(caution), icon=":material/info:")
    more = f" The download has all {len(table):,} rows." if len(table) > _ROWS_SHOWN else ""
    chances = {
        f"p{c}": w.number(name, "%.3f", "Its probability.") for c, name in enumerate(fit.names, 1)
    }
    w.show_table(
        table.head(_ROWS_SHOWN),
        "forecasts",
        title=f"Classes and forecasts of {whose}",
        caption=f"If the model is right, the limits hold at least 95% of counts.{more}",
        columns=_COLUMNS | chances,
        full=table,
    )


def _as_fitted(file: SecondFile, ids: list[str]) -> pd.DataFrame:
    """With its codes blanked, and its id columns under the fit's names."""
    table = file.table.copy(deep=False)
    for name, codes in file.missing.items():
        table[name] = without(table[name], codes)
    for name, own in zip(ids, file.id, strict=True):
        table[name] = file.table[own]
    return table


def _forecasts(fit: Fit, data: pd.DataFrame | None, times: Any) -> tuple[pd.DataFrame, list[str]]:
    """The table, and what the library has to say about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = fit.forecast(data, times=times, classes=True)
    cautions = (str(one.message) for one in caught if one.category is UserWarning)
    return w.with_names(fit, table), list(dict.fromkeys(cautions))
