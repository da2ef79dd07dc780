"""The numbers behind a report's figures, which are too long to print."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.checks import diagnostics
from inarlc._analysis.curves import shown_curves
from inarlc._analysis.effects import overall_effects
from inarlc._analysis.estimates import estimates, membership, starts
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record, joined
from inarlc._output import labels
from inarlc._output.report.analysis import CHECK_NAMES, Analysis
from inarlc._output.report.document import Table
from inarlc._output.report.sections.tables import which_means
from inarlc._output.report.tabulate import limits, of_fit, stacked, with_method
from inarlc._studies.answer import all_fits


def details(analysis: Analysis) -> Iterator[Table]:
    fitted = analysis.fitted
    title = "Estimates, on the data's own scale of time"
    yield with_method(fitted, of_fit(fitted, "estimates", title, estimates(fitted), **limits()))
    for dummies in (True, False) if fitted.spec.dummies else (True,):
        yield stacked(fitted, partial(_curves, dummies=dummies))
    for check in CHECK_NAMES:
        yield stacked(fitted, partial(_against_the_model, check=check))
    if fitted.design.covariates:
        title, frame = "Effects on everybody's mean count", overall_effects(fitted)
        yield with_method(fitted, of_fit(fitted, "overall_effects", title, frame, **limits()))
    if analysis.predicts_membership:
        title = f"Log odds of class membership against {fitted.names[0]}"
        yield with_method(
            fitted, of_fit(fitted, "membership", title, membership(fitted), **limits())
        )
    if fitted.envelopes is not None:
        for name, sheet in fitted.envelopes.kind.sheets.items():
            yield of_fit(fitted, name, sheet.title, fitted.envelopes.table(name), sheet.note)
    yield from _evidence(analysis)
    if analysis.sweep.search is not None:
        yield Table("all_fits", "Every fit of every model", all_fits(analysis.sweep))
    yield of_fit(fitted, "starts", "How each start ended", starts(fitted), agreed="Agreed")


def _curves(fitted: Fitted, dummies: bool) -> Table:
    frame = shown_curves(fitted, None, dummies)
    times = frame["time"].unique()
    followed = [labels.is_followed(fitted, c, times) for c in range(fitted.n_classes)]
    frame["extrapolated"] = ~np.concatenate(followed)
    name = "trajectories" if dummies else "without_dummies"
    title = "Fitted means" if dummies else "Fitted means, with the dummies set to zero"
    note = which_means(fitted) + ("Means are per unit of exposure." if fitted.spec.exposure else "")
    return with_method(fitted, of_fit(fitted, name, title, frame, note, **limits()))


def _against_the_model(fitted: Fitted, check: str) -> Table:
    frame = diagnostics.FRAMES[check](fitted)
    return of_fit(fitted, check, f"Observed and expected {CHECK_NAMES[check]}", frame)


def _joined(records: Sequence[Record], name: str) -> pd.DataFrame:
    """With a `confidence` column, unless every interval is a 95% one."""
    levels = [record.arguments.get("level", 0.95) for record in records]
    if set(levels) == {0.95}:
        return joined(records, name)
    parts = [r.table(name).assign(confidence=v) for r, v in zip(records, levels, strict=True)]
    return pd.concat(parts, ignore_index=True)


def _evidence(analysis: Analysis) -> Iterator[Table]:
    """Every table of every record, whatever its kind."""
    fitted = analysis.fitted
    for evidence in (fitted.evidence, analysis.sweep.evidence):
        for kind in sorted({record.kind for record in evidence}, key=lambda kind: kind.name):
            for name, sheet in kind.sheets.items():
                frame = _joined(evidence.of(kind), name)
                table = Table(name, sheet.title, frame, sheet.note)
                if evidence is fitted.evidence:
                    table = of_fit(fitted, name, sheet.title, frame, sheet.note)
                    has_limits = "lower" in frame and "judged" not in frame  # not an envelope's
                    table = with_method(fitted, table) if has_limits else table
                yield table
