"""Knowing the file that a run was fitted to, when it comes again."""

import io
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from inarlc._analysis.classes.assignment import subject_loglik
from inarlc._data.base.source import Source
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._data.read import read
from inarlc._data.wide import to_long
from inarlc._errors import InarlcError
from inarlc._estimation.covariance import design_df
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence
from inarlc._output.project import ids
from inarlc._output.sample import sample_of, survey_digest
from inarlc._spec import OPTIONS, Spec
from inarlc._studies import settle
from inarlc._studies.sweep import Sweep

_INTEGRAL = 0.02  # by which two sound rules for random levels may differ in log-likelihood


def was_fitted_to(fitted: Fitted, panel: Panel) -> bool:
    """The log-likelihood moves with every value that enters it, which a survey design does not."""
    solution = fitted.solution
    if (panel.n_subjects, panel.n_observations) != (solution.n_subjects, solution.n_observations):
        return False
    survey = None if panel is fitted.data else sample_of(fitted).survey
    if design_df(panel) != solution.df or (survey and survey != survey_digest(panel)):
        return False
    loglik = panel.weight @ subject_loglik(fitted, panel)
    if any(notice.code == "inexact_integral" for notice in solution.notices):
        return math.isclose(loglik, solution.loglik, rel_tol=1e-3)
    slack = _INTEGRAL if fitted.spec.random_level else 1e-6
    return math.isclose(loglik, solution.loglik, rel_tol=1e-7, abs_tol=slack)


def reread(source: Source | None, name: str, content: bytes) -> pd.DataFrame | None:
    """A file, read and reshaped as `source` was. None if it cannot be."""
    file = io.BytesIO(content)
    file.name = name
    try:
        frame = read(file, **(source.read if source else {}))
        return frame if not source or source.to_long is None else to_long(frame, **source.to_long)
    except (InarlcError, TypeError):  # the options come from a file, and may be anything
        return None


def with_data(sweep: Sweep, frame: pd.DataFrame) -> Sweep | None:
    """The run with `frame` as its data, or None if it was fitted to something else."""
    panel_of, show = panels(frame), ids.showing(sweep.request, frame)
    largest = sweep.fits[max(sweep.fits)]
    try:
        if not was_fitted_to(largest, panel_of(ids.in_spec(largest.spec, show))):
            return None
    except InarlcError:
        return None

    def restored(fitted: Fitted) -> Fitted:
        panel = panel_of(spec := ids.in_spec(fitted.spec, show))
        notices = tuple(one for one in fitted.solution.notices if one.code != "small_cells")
        records = (ids.in_record(record, show) for record in fitted.evidence)
        return fitted.reworded(
            spec=spec,
            solution=replace(fitted.solution, notices=notices),
            data=panel,
            labels=panel.labels | fitted.labels,
            evidence=fitted.evidence if fitted.data else Evidence(records),
            stored={},
            _cache={},
        )

    fits = {classes: restored(settle.ready(fitted)) for classes, fitted in sweep.fits.items()}
    return ids.in_search(replace(sweep, fits=fits), show)


def panels(frame: pd.DataFrame) -> Callable[[Spec], Panel]:
    """What builds a spec's panel, once for all the specs that read the table alike."""
    built: dict[tuple[Any, ...], Panel] = {}

    def panel_of(spec: Spec) -> Panel:
        key = tuple(getattr(spec, name) for name, option in OPTIONS.items() if option.reads_data)
        if key not in built:
            built[key] = build_panel(frame, spec, asks=False)
        return built[key]

    return panel_of
