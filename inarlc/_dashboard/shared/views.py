"""A fit's figures and tables, each worked out once and then kept with the fit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from inarlc._analysis.classification import classification
from inarlc._analysis.estimates import estimates
from inarlc._analysis.separation import fitted_separation
from inarlc._analysis.verdicts import CHECKS, Verdict, verdict
from inarlc._dashboard.shared.state import Run, once
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.chart import Chart
from inarlc._output.charts.figures import fit_chart, fit_kinds, sweep_chart
from inarlc._output.export.assignments import assignments
from inarlc._studies.sweep import comparison_table


def chart(fitted: Fitted, kind: str, **options: Any) -> Chart:
    key = ("chart", kind, *options.items())
    return once(fitted, key, lambda: fit_chart(fitted, kind, **options))


def table(fitted: Fitted, make: Callable[[Fitted], pd.DataFrame]) -> pd.DataFrame:
    """`make(fitted)`, with each class's name beside its number."""

    def named() -> pd.DataFrame:
        frame = make(fitted).copy()
        if "class" in frame:
            names = frame["class"].map(dict(enumerate(fitted.names, 1)))
            frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
        return frame

    return once(fitted, make, named)


def everybody(fitted: Fitted) -> pd.DataFrame:
    return once(fitted, "everybody", lambda: assignments(fitted))


def verdicts(fitted: Fitted) -> dict[str, Verdict]:
    return once(fitted, "verdicts", lambda: {check: verdict(fitted, check) for check in CHECKS})


def run_chart(run: Run, kind: str, chosen: int | None = None) -> Chart:
    return once(run, (kind, chosen), lambda: sweep_chart(run.sweep, kind, chosen))


def comparison(run: Run) -> pd.DataFrame:
    return once(run, "table", lambda: comparison_table(run.sweep))


def steps(run: Run, classes: int) -> list[Callable[[], Any]]:
    """Everything that the result pages show when first opened, in short steps."""
    fitted = run.sweep.fits[classes]
    kinds = [kind for kind in fit_kinds(fitted) if kind not in ("subject", "design")]
    return [
        *(partial(table, fitted, make) for make in (estimates, classification)),
        partial(run_chart, run, "bic", classes),
        partial(everybody, fitted),
        partial(chart, fitted, "subject", id=fitted.panel.ids[0]),
        *[partial(fitted_separation, fitted)] * (fitted.n_classes > 1),
        *(partial(chart, fitted, kind) for kind in kinds),
        partial(verdicts, fitted),
    ]
