"""The numbers behind a report's figures and sentences, which only the workbook and files have."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.checks import diagnostics
from inarlc._analysis.curves import shown_curves
from inarlc._analysis.effects import overall_effects
from inarlc._analysis.estimates import estimates, membership, starts
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence, Record, joined
from inarlc._output import labels
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Table, plain
from inarlc._output.report.sections.checks import NAMES
from inarlc._output.report.sections.classes import which_means
from inarlc._output.report.tabulate import of_fit, stacked
from inarlc._output.sample import sample_of
from inarlc._output.terms import has_odds
from inarlc._studies.answer import all_fits


def details(analysis: Analysis) -> Iterator[Table]:
    fitted = analysis.fitted
    note = "Subjects counts those left out altogether, and rows includes their rows."
    yield Table("sample", "Who was analysed", sample_of(fitted).accounting, note)
    yield from of_the_fit(fitted)
    if fitted.design.covariates:
        title = "Effects on everybody's mean count"
        yield of_fit(fitted, "overall_effects", title, overall_effects(fitted))
    if fitted.envelopes is not None:
        for name, sheet in fitted.envelopes.kind.sheets.items():
            yield of_fit(fitted, name, sheet.title, fitted.envelopes.table(name), sheet.note)
    yield from (Table(*sheet) for sheet in _sheets(analysis.sweep.evidence))
    if analysis.sweep.search is not None:
        yield Table("all_fits", "Every fit of every model", all_fits(analysis.sweep))
    yield of_fit(fitted, "starts", "How each start ended", starts(fitted), agreed="Agreed")


def of_the_fit(fitted: Fitted) -> Iterator[Table]:
    """The tables that can have small cells."""
    title = "Estimates, on the data's own scale of time"
    yield of_fit(fitted, "estimates", title, estimates(fitted))
    for dummies in (True, False) if fitted.spec.dummies else (True,):
        yield stacked(fitted, partial(_curves, dummies=dummies))
    for check, words in NAMES.items():
        title = f"Observed and expected {words}"
        yield of_fit(fitted, check, title, diagnostics.FRAMES[check](fitted))
    if has_odds(fitted):
        title = f"Log odds of class membership against {fitted.names[0]}"
        yield of_fit(fitted, "membership", title, membership(fitted))
    yield from (of_fit(fitted, *sheet) for sheet in _sheets(fitted.evidence))


def _curves(fitted: Fitted, dummies: bool) -> Table:
    frame = shown_curves(fitted, None, dummies)
    times = frame["time"].unique()
    followed = [labels.is_followed(fitted, c, times) for c in range(fitted.n_classes)]
    frame["extrapolated"] = ~np.concatenate(followed)
    name = "trajectories" if dummies else "without_dummies"
    title = "Fitted means" if dummies else "Fitted means, with the dummies set to zero"
    unit = "Means are per unit of exposure." if fitted.spec.exposure else ""
    return of_fit(fitted, name, title, frame, plain([which_means(fitted), unit]))


def _sheets(evidence: Evidence) -> Iterator[tuple[str, str, pd.DataFrame, str]]:
    """The name, title, frame and note of every table of every record, whatever its kind."""
    for kind in sorted({record.kind for record in evidence}, key=lambda kind: kind.name):
        for name, sheet in kind.sheets.items():
            yield name, sheet.title, _joined(evidence.of(kind), name), sheet.note


def _joined(records: Sequence[Record], name: str) -> pd.DataFrame:
    """With a `confidence` column, unless every interval is a 95% one."""
    levels = [record.arguments.get("level", 0.95) for record in records]
    if set(levels) == {0.95}:
        return joined(records, name)
    parts = [r.table(name).assign(confidence=v) for r, v in zip(records, levels, strict=True)]
    return pd.concat(parts, ignore_index=True)
