"""A run and its fits, field by field. These names are the format: never change one."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.assignment import subject_loglik
from inarlc._analysis.classification import entropy
from inarlc._analysis.estimates import estimates
from inarlc._data.build import build_panel
from inarlc._data.source import Source
from inarlc._data.times import TimeScale
from inarlc._design import Design
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted, Solution, Start
from inarlc._evidence import Evidence
from inarlc._model.params import Params
from inarlc._output.project import evidence, models, results
from inarlc._output.project.values import (
    array,
    entry,
    numbers_to_json,
    optional,
    table_from_json,
    table_to_json,
    texts,
)
from inarlc._output.sample import Sample, public_notices, sample_of
from inarlc._studies.sweep import Sweep

_ALWAYS_WITHOUT_DATA = {"classification", "acf", "dispersion", "observed_means", "frequencies"}


def write_run(sweep: Sweep, with_data: bool) -> dict[str, Any]:
    fits = [fitted for _, fitted in sorted(sweep.fits.items())]
    first = fits[0]
    spec, scale = first.spec, first.time_scale
    used = [spec.id, spec.time, spec.count, spec.weights, spec.exposure, spec.strata, spec.cluster]
    used += [*spec.covariates, *spec.membership]
    for fitted in fits:
        used += [record.arguments.get("column") for record in fitted.evidence]
    return {
        "options": models.write_options(spec),
        "design": models.write_design(first.design),
        "labels": [
            [name, label] for name, label in first.labels.items() if with_data or name in used
        ],
        "time_names": list((first.time_ticks or {}).items()),
        "time_scale": {
            "unit": scale.unit,
            "origin": scale.origin,
            "month_ends": scale.month_ends,
            "labels": scale.labels,
        },
        "subjects": first.solution.n_subjects,
        "observations": first.solution.n_observations,
        "fingerprint": first.solution.fingerprint,
        "sample": _write_sample(sample_of(first), spec.id, with_data),
        "fits": [_write_fit(fitted, with_data) for fitted in fits],
        "failures": [{"classes": n, "reason": why} for n, why in sorted(sweep.failures.items())],
        "tables": results.write_tables(evidence.to_tables(sweep.evidence), results.OF_A_RUN),
    }


def read_run(stored: dict[str, Any], frame: pd.DataFrame | None) -> Sweep:
    spec = models.read_options(stored["options"])
    design = models.read_design(stored["design"], spec)
    panel = None if frame is None else build_panel(frame, spec)
    labels = {name: str(label) for name, label in stored["labels"]}
    ticks = {float(time): str(name) for time, name in stored["time_names"]} or None
    sample = _read_sample(stored["sample"])
    scale = _read_scale(stored["time_scale"])
    fits = {}
    for fit in stored["fits"]:
        own = replace(spec, classes=fit["classes"])
        names = texts(fit["names"])
        if not len(names) == len(set(names)) == own.classes:
            raise ValueError("its classes do not each have their own name")
        tables = results.read_tables(fit["tables"], results.OF_A_FIT)
        if panel is None and not tables.keys() >= _ALWAYS_WITHOUT_DATA:
            raise ValueError("it has neither the data nor the tables made from them")
        solution = _read_solution(fit, stored, design)
        fitted = fits[own.classes] = Fitted(
            own, design, solution, panel, names, labels, ticks, scale
        )
        fitted.cache.update({name: tables[name] for name in results.STANDING if name in tables})
        fitted.cache.update(sample=sample, entropy=float(array(fit["entropy"], "entropy")))
        for record in evidence.from_tables(tables):
            fitted.evidence.add(record)
    if not fits:
        raise ValueError("a run has no fits")
    _check(fits[max(fits)])
    failures = {entry(f, "classes", int): entry(f, "reason", str) for f in stored["failures"]}
    tables = results.read_tables(stored["tables"], results.OF_A_RUN)
    return Sweep(fits, failures, Evidence(evidence.from_tables(tables)))


def _read_scale(scale: dict[str, Any]) -> TimeScale:
    return TimeScale(
        unit=optional(scale, "unit", str),
        origin=optional(scale, "origin", str),
        month_ends=entry(scale, "month_ends", bool),
        labels=tuple((str(label), float(time)) for label, time in scale["labels"]),
    )


def _check(fitted: Fitted) -> None:
    """Estimates must be readable, and the data must give the likelihood that was saved."""
    estimates(fitted)
    if (panel := fitted.data) is not None:
        loglik = panel.weight @ subject_loglik(fitted, panel)
        if not math.isclose(loglik, fitted.solution.loglik, rel_tol=1e-7, abs_tol=1e-6):
            raise ValueError("its data are not those that its models were fitted to")


def _write_fit(fitted: Fitted, with_data: bool) -> dict[str, Any]:
    solution, params = fitted.solution, fitted.params
    tables = results.tables_of(fitted) if with_data else results.tables_without_data(fitted)
    numbers: dict[str, Any] = {
        "beta": params.beta,
        "alpha": params.alpha,
        "log_phi": params.log_phi,
        "logits": params.logits,
        "covariance": solution.covariance,
        "unknown": solution.unknown,
        "shares": solution.shares,
        "share_se": solution.share_se,
        "follow_up": solution.follow_up,
        "loglik": solution.loglik,
        "entropy": entropy(fitted),
    }
    return {
        "classes": fitted.n_classes,
        "names": fitted.names,
        "converged": bool(solution.converged),
        "parameters": int(solution.n_parameters),
        "df": None if solution.df is None else float(solution.df),
        **{name: numbers_to_json(values) for name, values in numbers.items()},
        "starts": [
            {
                "kind": start.kind,
                "status": start.status,
                "loglik": numbers_to_json(math.nan if start.loglik is None else start.loglik),
                "iterations": int(start.iterations),
                "agreed": bool(start.agreed),
            }
            for start in solution.starts
        ],
        "notices": _write_notices(solution.notices if with_data else public_notices(fitted)),
        "tables": results.write_tables(tables, results.OF_A_FIT),
    }


def _read_solution(fit: dict[str, Any], run: dict[str, Any], design: Design) -> Solution:
    def finite(name: str, *shape: int) -> Any:
        return array(fit[name], name, *shape, finite=True)

    n, terms = fit["classes"], len(design.terms)
    blocks = [finite("beta", n, terms), finite("alpha", n), finite("log_phi", n)]
    table = np.column_stack([*blocks, finite("logits", n, len(design.membership_terms))])
    return Solution(
        params=Params(np.ascontiguousarray(table), terms),
        loglik=float(finite("loglik")),
        converged=entry(fit, "converged", bool),
        shares=finite("shares", n),
        share_se=array(fit["share_se"], "share_se", n),
        covariance=array(fit["covariance"], "covariance", table.size, table.size),
        unknown=finite("unknown", -1, table.size),
        df=optional(fit, "df", float),
        follow_up=finite("follow_up", n, 2),
        starts=tuple(
            Start(
                kind=entry(start, "kind", str),
                status=entry(start, "status", str),
                loglik=None if start["loglik"] is None else float(start["loglik"]),
                iterations=entry(start, "iterations", int),
                agreed=entry(start, "agreed", bool),
            )
            for start in fit["starts"]
        ),
        notices=_read_notices(fit["notices"]),
        n_subjects=entry(run, "subjects", int),
        n_observations=entry(run, "observations", int),
        n_parameters=entry(fit, "parameters", int),
        fingerprint=entry(run, "fingerprint", str),
    )


def _write_notices(notices: tuple[Notice, ...]) -> list[dict[str, Any]]:
    return [{"code": n.code, "message": n.message, "serious": bool(n.serious)} for n in notices]


def _read_notices(stored: list[dict[str, Any]]) -> tuple[Notice, ...]:
    return tuple(
        Notice(entry(n, "code", str), entry(n, "message", str), entry(n, "serious", bool))
        for n in stored
    )


def _write_sample(sample: Sample, id_column: str, with_data: bool) -> dict[str, Any]:
    source = sample.source
    if source and not with_data and id_column in source.read.get("recode", {}):
        source = None  # its options list the ids
    return {
        "accounting": table_to_json(sample.accounting),
        "waves": table_to_json(sample.waves),
        "pooled": sample.pooled,
        "median_observations": sample.median_observations,
        "effective_size": sample.effective_size,
        "source": source and {"file": source.file, "read": source.read, "to_long": source.to_long},
    }


def _read_sample(stored: dict[str, Any]) -> Sample:
    source = optional(stored, "source", dict)
    return Sample(
        accounting=table_from_json(stored["accounting"])[["status", "subjects", "rows"]],
        waves=table_from_json(stored["waves"])[["time", "observations", "mean", "sd", "zeros"]],
        pooled=entry(stored, "pooled", bool),
        median_observations=entry(stored, "median_observations", float),
        effective_size=entry(stored, "effective_size", float),
        source=None
        if source is None
        else Source(
            entry(source, "file", str),
            entry(source, "read", dict),
            optional(source, "to_long", dict),
        ),
    )
