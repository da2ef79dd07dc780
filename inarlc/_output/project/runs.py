"""A run and its fits, field by field. These names are the format: never change one."""

from dataclasses import replace
from typing import Any

import pandas as pd

from inarlc._analysis.classes.classification import entropy
from inarlc._analysis.criteria import design_effect
from inarlc._analysis.second_step.joining import JOIN, unjoined
from inarlc._data.build import build_panel
from inarlc._data.source import set_source
from inarlc._data.values.times import TimeScale
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence
from inarlc._output.project import evidence, models, results
from inarlc._output.project.data import read_source
from inarlc._output.project.solutions import read_solution, write_solution
from inarlc._output.project.values import (
    array,
    entry,
    numbers_to_json,
    optional,
    require,
    table_from_json,
    table_to_json,
    texts,
    within,
)
from inarlc._output.recognition import was_fitted_to
from inarlc._output.sample import Sample, public_notices, sample_of, survey_digest
from inarlc._output.summary import fit_summary
from inarlc._spec import MAX_CLASSES
from inarlc._studies.sweep import Sweep


def write_run(sweep: Sweep, with_data: bool) -> dict[str, Any]:
    fits = [fitted for _, fitted in sorted(sweep.fits.items())]
    first = fits[0]
    spec, scale, effect = first.spec, first.time_scale, design_effect(first)
    used = spec.columns()
    used += [column for f in fits for record in f.evidence for column in results.columns_in(record)]
    counts = [
        _write_sample(one, with_data) for one in first.by_count().values() if first.design.parts
    ]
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
        **_write_sample(first, with_data),
        **({"counts": counts} if counts else {}),
        "fingerprint": first.solution.fingerprint,
        "fits": [_write_fit(fitted, with_data) for fitted in fits],
        "failures": [{"classes": n, "reason": why} for n, why in sorted(sweep.failures.items())],
        **({} if with_data or effect == 1 else {"design_effect": effect}),
        **evidence.write_evidence(sweep.evidence, {}),
    }


def read_run(stored: dict[str, Any], frame: pd.DataFrame | None) -> Sweep:
    spec = models.read_options(stored["options"])
    design = models.read_design(stored["design"], spec)
    panel = None if frame is None else build_panel(frame, spec)
    labels = {name: str(label) for name, label in stored["labels"]}
    ticks = {float(time): str(name) for time, name in stored["time_names"]} or None
    sample = _read_sample(stored)
    scale = _read_scale(stored["time_scale"])
    fits = {}
    for fit in stored["fits"]:
        own = replace(spec, classes=fit["classes"])
        names = texts(fit["names"])
        if not len(names) == len(set(names)) == own.classes:
            raise ValueError("its classes do not each have their own name")
        require(own.classes not in fits, "a run has two fits with one number of classes")
        solution = read_solution(fit, stored, own, design)
        fitted = Fitted(own, design, solution, panel, names, labels, ticks, scale)
        certainty = within(float(array(fit["entropy"], "entropy")), "entropy", 0, 1)
        known: dict[str, Any] = {"sample": sample, "entropy": certainty}
        if "design_effect" in stored:
            effect = entry(stored, "design_effect", float)
            known["design_effect"] = within(effect, "design_effect", 1, solution.n_subjects)
        known["counts"] = {
            name: {"sample": _read_sample(one), "sizes": (one["subjects"], one["observations"])}
            for name, one in zip(design.parts, stored.get("counts", []), strict=True)
        }
        fitted = results.read_results(fit, fitted, known)
        fitted.recall("sample", lambda: sample)
        if frame is not None and JOIN in fitted.evidence:
            _restore_source(fitted, frame)
        fit_summary(fitted)  # Its estimates must be readable.
        same = panel is None or was_fitted_to(fitted, panel)
        require(same, "its data are not those that its models were fitted to")
        fits[own.classes] = fitted
    require(fits, "a run has no fits")
    failures = {
        within(entry(f, "classes", int), "classes", 1, MAX_CLASSES): entry(f, "reason", str)
        for f in stored["failures"]
    }
    return Sweep(fits, failures, Evidence(evidence.read_evidence(stored)))


def _restore_source(fitted: Fitted, frame: pd.DataFrame) -> None:
    """A joined table has no source. What is left without those columns has, for later fits."""
    set_source(first := unjoined(fitted), sample_of(fitted).source)
    frame.attrs = fitted.panel.frame.attrs = first.attrs


def _read_scale(scale: dict[str, Any]) -> TimeScale:
    return TimeScale(
        unit=optional(scale, "unit", str),
        origin=optional(scale, "origin", str),
        month_ends=entry(scale, "month_ends", bool),
        labels=tuple((str(label), float(time)) for label, time in scale["labels"]),
    )


def _write_fit(fitted: Fitted, with_data: bool) -> dict[str, Any]:
    solution = fitted.solution
    if not with_data:
        solution = replace(solution, notices=public_notices(fitted))
    return {
        "classes": fitted.n_classes,
        "names": fitted.names,
        "entropy": numbers_to_json(entropy(fitted)),
        **write_solution(solution),
        **results.write_results(fitted, with_data),
    }


def _write_sample(fitted: Fitted, with_data: bool) -> dict[str, Any]:
    sample = sample_of(fitted)
    source, survey = sample.source, survey_digest(fitted.data) if fitted.data else sample.survey
    if source and not with_data and source.read.get("recode", {}).keys() & fitted.spec.id_columns:
        source = None  # its options list the ids
    return {
        "subjects": fitted.solution.n_subjects,
        "observations": fitted.solution.n_observations,
        "sample": {
            "accounting": table_to_json(sample.accounting),
            "waves": table_to_json(sample.waves),
            "pooled": sample.pooled,
            "median_observations": sample.median_observations,
            "effective_size": sample.effective_size,
            "source": source and source.to_json(),
            **({"survey": survey} if survey and not with_data else {}),
        },
    }


def _read_sample(run: dict[str, Any]) -> Sample:
    stored = run["sample"]
    accounting = table_from_json(stored["accounting"])[["status", "subjects", "rows"]]
    waves = table_from_json(stored["waves"])[["time", "observations", "mean", "sd", "zeros"]]
    within(accounting.iloc[:, 1:], "accounting", 0)
    within(waves.iloc[:, 1:], "waves", 0)
    sizes = run["subjects"], run["observations"]
    agrees = tuple(accounting.iloc[0, 1:]) == sizes and waves["observations"].sum() == sizes[1]
    require(agrees, "its numbers of subjects and observations disagree")

    def size(name: str, most: float) -> Any:
        return within(entry(stored, name, float), name, 1, most * (1 + 1e-9))

    return Sample(
        accounting=accounting,
        waves=waves,
        pooled=entry(stored, "pooled", bool),
        median_observations=size("median_observations", sizes[1]),
        effective_size=size("effective_size", sizes[0]),
        source=read_source(stored),
        survey=entry(stored, "survey", str) if "survey" in stored else None,
    )
