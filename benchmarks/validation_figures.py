"""The figures that validate.py draws for docs/validation.md."""

import numpy as np
import pandas as pd

import inarlc
from inarlc._output.charts.chart import Chart, Facet, Layer

METHODS = {"ml": "ML", "quasi-em": "Quasi-EM"}
COLOURS = {200: 1, 500: 2, 2000: 0}


def charts(summary: pd.DataFrame, parameters: pd.DataFrame, survey: inarlc.Fit) -> dict[str, Chart]:
    found = {f"survey-{kind}": survey.chart(kind) for kind in ("dummies", "acf", "dispersion")}
    parameters = parameters.assign(
        size=parameters["bias"].abs().clip(lower=0.001), held=100 * parameters["coverage"]
    )
    for study in ("paper", "poisson-normal"):
        own = parameters[parameters["study"] == study]
        found[f"{study}-eed"] = eed(summary[summary["study"] == study])
        coefficients = own[own["kind"] == "coefficient"]
        found[f"{study}-bias"] = by_setting(
            coefficients, "size", "Absolute bias (floor 0.001)", y_log=True
        )
    papers = parameters.query("study == 'paper' and kind in ('coefficient', 'share')")
    return found | {"paper-coverage": by_setting(papers, "held", "Coverage (%)", level=95)}


def eed(summary: pd.DataFrame) -> Chart:
    facets = []
    for index in ("pdi", "apc"):
        csi = f"csi_{index}"
        ends = [summary[csi].min(), summary[csi].max()]
        for method, title in METHODS.items():
            layers = [Layer("dashed", ends, ends, label="CSI")]
            for size, rows in summary[summary["method"] == method].groupby("subjects"):
                style = {"colour": COLOURS[size], "label": f"{size:,} subjects"}
                rows = rows.sort_values(csi)
                layers.append(Layer("line+points", rows[csi], rows[index], **style))
            name = index.upper()
            facets.append(Facet(tuple(layers), title, f"CSI ({name})", f"EED ({name})"))
    return Chart("EED against CSI", tuple(facets), columns=2)


def by_setting(
    parameters: pd.DataFrame,
    column: str,
    label: str,
    level: float | None = None,
    y_log: bool = False,
) -> Chart:
    """A point a parameter, with the sample sizes side by side within each setting."""
    settings, sizes = (np.unique(parameters[name]) for name in ("setting", "subjects"))
    facets = []
    for method, title in METHODS.items():
        layers = [Layer("dashed", [0.5, len(settings) + 0.5], [level] * 2)] if level else []
        for size, shift in zip(sizes, np.linspace(-0.22, 0.22, len(sizes)), strict=True):
            rows = parameters[(parameters["method"] == method) & (parameters["subjects"] == size)]
            style = {"colour": COLOURS[size], "label": f"{size:,} subjects"}
            layers.append(Layer("points", rows["setting"] + shift, rows[column], **style))
        ticks = {float(setting): str(setting) for setting in settings}
        x_label = "Setting, best separated first"
        facets.append(Facet(tuple(layers), title, x_label, label, ticks, y_log=y_log))
    return Chart(label, tuple(facets), columns=2)
