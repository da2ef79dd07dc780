"""A run and its fits, to the entries of `schema` and back."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.base.source import Source
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._estimation.solution import Fitted, Solution
from inarlc._evidence import KINDS, Evidence, Record
from inarlc._model.build import layout_of
from inarlc._model.params import Params
from inarlc._output.project import schema
from inarlc._output.project.archive import unknown
from inarlc._output.project.lift import with_present_names
from inarlc._output.project.recognition import panels, was_fitted_to
from inarlc._output.project.sharing import SUMMARIES
from inarlc._output.sample import Sample
from inarlc._output.summary import fit_summary
from inarlc._spec import OPTIONS, Spec
from inarlc._spec.terms import tidy_dummies
from inarlc._studies.sweep import Search, Sweep
from inarlc._types import Floats


def write_options(spec: Spec) -> dict[str, Any]:
    """Every option but `classes`, so that the file leans on no default."""
    options = {name: getattr(spec, name) for name in OPTIONS if name != "classes"}
    return options | {"dummies": dict(spec.dummies)}


def read_options(stored: Mapping[str, Any]) -> Spec:
    """Raises if any option is unknown, or is not stated."""
    _check_known(stored, OPTIONS)
    return spec_of({name: stored[name] for name in OPTIONS if name != "classes"} | dict(stored))


def spec_of(options: Mapping[str, Any]) -> Spec:
    """From options in their stored form, or as JSON gives that back."""
    return Spec.of(**{"classes": 1, **options, "dummies": dict(options.get("dummies") or ())})


def write_run(sweep: Sweep, columns: Container[Any]) -> dict[str, Any]:
    """Only these `columns` keep their labels."""
    search = sweep.search
    return {
        "fits": [_write_fit(fitted, columns) for _, fitted in sorted(sweep.fits.items())],
        "failures": sorted(sweep.failures.items()),
        "search": search and _entries(schema.Search, search, request=write_options(search.request)),
        "evidence": [_write_record(record) for record in sweep.evidence],
    }


def read_run(run: schema.Run, frame: pd.DataFrame | None) -> Sweep:
    panel_of, search = None if frame is None else panels(frame), None
    fits = {fit.classes: _read_fit(fit, panel_of) for fit in run.fits}
    if run.search is not None:
        request, tried = read_options(run.search.request), with_present_names(run.search.tried)
        search = Search(**run.search.made(request=request, tried=tried))
    return Sweep(fits, dict(run.failures), Evidence(map(_read_record, run.evidence)), search)


def _entries(part: type[schema.Part], value: object, **others: Any) -> dict[str, Any]:
    """The attributes of `value` that `part` declares, with `others` in the place of some."""
    return {n: others[n] if n in others else getattr(value, n) for n in part.model_fields}


def _write_fit(fitted: Fitted, columns: Container[Any]) -> dict[str, Any]:
    solution, params, stored = fitted.solution, fitted.params, fitted.stored
    blocks = {name: params[name] for name in params.layout.blocks}
    summaries = [stored, *stored["counts"].values()] if fitted.data is None else []
    return _entries(
        schema.Fit,
        fitted,
        classes=fitted.n_classes,
        options=write_options(fitted.spec),
        labels=[(name, label) for name, label in fitted.labels.items() if name in columns],
        time_names=list((fitted.time_ticks or {}).items()),
        designs=[fitted.design, *fitted.design.parts.values()],
        solution=_entries(schema.Solution, solution, params=blocks),
        envelopes=fitted.envelopes and _write_record(fitted.envelopes),
        evidence=[_write_record(record) for record in fitted.evidence],
        summaries=[_write_summaries(one) for one in summaries],
    )


def _read_fit(fit: schema.Fit, panel_of: Callable[[Spec], Panel] | None) -> Fitted:
    if panel_of is None and not fit.summaries:
        raise ValueError("it has neither the data nor the tables made from them")
    spec = read_options(fit.options | {"classes": fit.classes})
    counts = spec.by_count() if fit.designs[1:] else {}
    parts = {
        name: _read_design(one, own)
        for (name, own), one in zip(counts.items(), fit.designs[1:], strict=True)
    }
    design = replace(_read_design(fit.designs[0], spec), parts=parts)
    fitted = Fitted(
        spec,
        design,
        _read_solution(fit.solution, spec, design),
        panel_of(spec) if panel_of and not fit.summaries else None,
        fit.names,
        dict[Any, str](fit.labels),
        dict(fit.time_names) or None,
        fit.time_scale.made(),
        tried=fit.tried,
    ).renamed(fit.names)
    stored: dict[str, Any] = {}
    if fit.summaries:
        stored, *each = map(_read_summaries, fit.summaries)
        stored["counts"] = dict(zip(counts, each, strict=True))
    fitted = fitted.reworded(
        stored=stored,
        envelopes=fit.envelopes and _read_record(fit.envelopes),
        evidence=Evidence(map(_read_record, fit.evidence)),
    )
    fit_summary(fitted)  # Its estimates must be readable.
    if fitted.data is not None and not was_fitted_to(fitted, fitted.data):
        raise ValueError("its data are not those that its models were fitted to")
    return fitted


def _read_design(stored: schema.Design, spec: Spec) -> Design:
    dummies = tidy_dummies(dict(stored.dummies))
    design: Design = stored.made(dummies=dummies, interactions=spec.interactions)
    terms, logits = len(design.terms), len(design.membership_terms)
    _check_shape("to_local", design.to_local, terms, terms)
    _check_shape("membership_to_local", design.membership_to_local, logits, logits)
    return design


def _read_solution(stored: schema.Solution, spec: Spec, design: Design) -> Solution:
    layout, classes = layout_of(spec, design), spec.classes
    _check_known(stored.params, layout.blocks)
    for block in layout.parts:
        _check_shape(block.name, stored.params[block.name], *block.fixed.shape)
    _check_shape("covariance", stored.covariance, layout.size, layout.size)
    _check_shape("shares", stored.shares, classes)
    _check_shape("share_se", stored.share_se, classes)
    _check_shape("follow_up", stored.follow_up, classes, 2)
    resamples = None
    if (drawn := stored.resamples) is not None:
        _check_shape("resamples", drawn.tables, drawn.requested - drawn.failed, *layout.shape)
        resamples = drawn.made(numbers=drawn.numbers and np.array(drawn.numbers))
    solution: Solution = stored.made(
        params=Params.from_blocks(layout, stored.params),
        unknown=stored.unknown.reshape(-1, layout.size),
        resamples=resamples,
    )
    return solution


def _write_summaries(stored: Any) -> dict[str, Any]:
    source = stored["sample"].source
    kept = {name: stored[name] for name in SUMMARIES if name in stored}
    tables = {name: one for name, one in kept.items() if isinstance(one, pd.DataFrame)}
    return {
        "sample": _entries(schema.Sample, stored["sample"], source=source and source.to_json()),
        "numbers": {name: one for name, one in kept.items() if name not in tables},
        "tables": tables,
    }


def _read_summaries(stored: schema.Summaries) -> dict[str, Any]:
    _check_known([*stored.numbers, *stored.tables], SUMMARIES)
    source = stored.sample.source
    sample = Sample(**stored.sample.made(source=source and Source.from_json(source)))
    return {"sample": sample, "sizes": sample.sizes, **stored.numbers, **stored.tables}


def _write_record(record: Record) -> dict[str, Any]:
    return _entries(
        schema.Record, record, kind=record.kind.name, arguments=_in_full(record.arguments)
    )


def _in_full(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """With every option of the other fits that they name."""
    full = dict(arguments)
    for name in {"parent", "other"} & full.keys():
        spec = spec_of(full[name])
        full[name] = write_options(spec) | {"classes": spec.classes}
    return full | {name: _in_full(full[name]) for name in {"other_refits"} & full.keys()}


def _read_record(stored: schema.Record) -> Record:
    _check_known([stored.kind], KINDS)
    kind = KINDS[stored.kind]
    _check_known(stored.tables, kind.sheets)
    # A kind may have gained a table since the record was made.
    empty = {name: pd.DataFrame(columns=one.columns.split()) for name, one in kind.sheets.items()}
    return Record(**stored.made(kind=kind, tables=empty | stored.tables))


def _check_known(names: Iterable[str], known: Container[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(name)


def _check_shape(name: str, values: Floats, *shape: int) -> None:
    if values.shape != shape:
        raise ValueError(f"the numbers in {name!r} do not fit the model")
