"""Knowing a run, and the file that it was fitted to, when they come again."""

import hashlib
import io
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from numbers import Real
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
from inarlc._output.sample import BY_VALUE, sample_of, survey_digest
from inarlc._spec import OPTIONS, Spec
from inarlc._studies.sweep import Sweep

_INTEGRAL = 0.02  # by which two sound rules for random levels may differ in log-likelihood
_VEIL = "withheld "


def identity(sweep: Sweep) -> str:
    """Equal for the same fits of the same data, whatever was named or computed since."""
    digest = hashlib.blake2b(digest_size=12)
    for _, fitted in sorted(sweep.fits.items()):
        # The fingerprint stands for the options that may name ids, which a project can withhold.
        options = [getattr(fitted.spec, name) for name in OPTIONS if name not in BY_VALUE]
        digest.update(repr((options, fitted.solution.fingerprint)).encode())
        digest.update(fitted.params.table.tobytes())
    return digest.hexdigest()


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
    panel_of, fits = panels(frame), {}
    try:
        for classes, fitted in sorted(sweep.fits.items(), reverse=True):
            spec = unveiled(fitted.spec, frame)
            panel = panel_of(spec)
            if not fits and not was_fitted_to(fitted, panel):
                return None
            notices = tuple(one for one in fitted.solution.notices if one.code != "small_cells")
            fits[classes] = fitted.reworded(
                spec=spec,
                solution=replace(fitted.solution, notices=notices),
                data=panel,
                labels=panel.labels | fitted.labels,
                stored={},
                _cache={},
            )
    except InarlcError:
        return None
    return asking(replace(sweep, fits=dict(sorted(fits.items()))), unveiled(sweep.request, frame))


def asking(sweep: Sweep, request: Spec) -> Sweep:
    """The same fits, with their request in other words."""
    if sweep.search is None:
        return replace(sweep, stated=request) if hasattr(sweep, "stated") else sweep
    return replace(sweep, search=replace(sweep.search, request=request))


def panels(frame: pd.DataFrame) -> Callable[[Spec], Panel]:
    """What builds a spec's panel, once for all the specs that read the table alike."""
    built: dict[tuple[Any, ...], Panel] = {}

    def panel_of(spec: Spec) -> Panel:
        key = tuple(getattr(spec, name) for name, option in OPTIONS.items() if option.reads_data)
        if key not in built:
            built[key] = build_panel(frame, spec)
        return built[key]

    return panel_of


def veiled(spec: Spec, frame: pd.DataFrame) -> Spec:
    """The spec with each id that it names as a code, which only the same data can undo."""
    return replace(spec, **veiled_options(_by_value(spec), spec, frame))


def veiled_options(options: Mapping[str, Any], spec: Spec, frame: pd.DataFrame) -> dict[str, Any]:
    """The same for some options in their stored form, of a fit with this spec's id."""
    code = _coder(spec, frame)
    return _with_ids(options, spec, lambda _, value: code(value))


def unveiled(spec: Spec, frame: pd.DataFrame) -> Spec:
    """The spec with its ids again, as far as `frame` holds them."""
    code = _coder(spec, frame)

    @cache
    def ids(column: str) -> dict[str, Any]:
        values = frame[column].dropna().unique() if column in frame else ()
        return {code(one): float(one) if isinstance(one, Real) else str(one) for one in values}

    def plain(column: str, value: Any) -> Any:
        return ids(column).get(value, value) if str(value).startswith(_VEIL) else value

    return replace(spec, **_with_ids(_by_value(spec), spec, plain))


def _by_value(spec: Spec) -> dict[str, Any]:
    return {name: getattr(spec, name) for name in OPTIONS if name in BY_VALUE}


def _with_ids(
    options: Mapping[str, Any], spec: Spec, change: Callable[[str, Any], Any]
) -> dict[str, Any]:
    def changed(entry: Any) -> Any:
        is_id = isinstance(entry, tuple | list) and entry[0] in spec.id_columns
        return (entry[0], change(*entry)) if is_id else entry

    return {
        name: type(value)(map(changed, value))
        if name in BY_VALUE and isinstance(value, tuple | list)
        else value
        for name, value in options.items()
    }


def _coder(spec: Spec, frame: pd.DataFrame) -> Callable[[Any], str]:
    """Ids are easy to guess, so their codes are keyed by the table's ids and counts."""

    @cache
    def key() -> bytes:
        columns = [name for name in (*spec.id_columns, *spec.counts) if name in frame]
        rows = sorted(frame[columns].to_csv(index=False).splitlines())
        return hashlib.blake2b("\n".join(rows).encode()).digest()

    def code(value: Any) -> str:
        text = f"{float(value):.17g}" if isinstance(value, Real) else str(value).strip()
        return _VEIL + hashlib.blake2b(text.encode(), digest_size=8, key=key()).hexdigest()

    return code
