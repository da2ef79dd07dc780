"""A fit as others may see it: in the shared part of an export, or in a project without data."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from inarlc._analysis import curves
from inarlc._analysis.checks import diagnostics
from inarlc._analysis.checks.envelopes import ENVELOPES
from inarlc._analysis.checks.tallies import fanning
from inarlc._analysis.classes.classification import classification, entropy
from inarlc._analysis.classes.separation import separation_table
from inarlc._analysis.criteria import design_effect
from inarlc._errors import Notice, ProjectError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence, Record
from inarlc._output import small_cells
from inarlc._output.project import ids
from inarlc._output.sample import class_counts, lists_ids, public_notices, sample_of
from inarlc._phrases import counted, listed
from inarlc._studies.effect_tests import effect_tests
from inarlc._studies.sweep import Sweep


class _Summary(NamedTuple):
    """A result that needs the data, and so is kept where they are not."""

    compute: Callable[[Fitted], Any]
    applies: Callable[[Fitted], object] = lambda _: True
    by_wave: bool = False


# Each by its key in `Fitted.recall`, which is also its name in a project file.
_OF_THE_FIT = {
    "entropy": _Summary(entropy),
    "design_effect": _Summary(design_effect),
    "classification": _Summary(classification),
    "separation": _Summary(separation_table, lambda one: one.n_classes > 1 and one.envelopes),
    "effect_tests": _Summary(effect_tests, lambda one: one.solution.resamples),
}
_OF_A_COUNT = {
    "acf": _Summary(diagnostics.FRAMES["acf"]),
    "dispersion": _Summary(diagnostics.FRAMES["dispersion"], by_wave=True),
    "observed_means": _Summary(diagnostics.FRAMES["observed_means"], by_wave=True),
    "frequencies": _Summary(diagnostics.FRAMES["frequencies"]),
    "exposures": _Summary(diagnostics.exposures, lambda one: one.spec.exposure is not None),
    "fanning": _Summary(fanning, lambda one: one.spec.family == "negbin"),
    "class_counts": _Summary(class_counts),
    "sample_curves": _Summary(curves.both_sample_curves, curves.moves_with_time),
    "sample_changes": _Summary(curves.sample_changes, curves.moves_with_time),
}
# The last marks a fit of an older format, whose verdicts needed no envelopes.
SUMMARIES = (*_OF_THE_FIT, *_OF_A_COUNT, "quick_checks")
_SMALL_CLASS = (
    f"a class of fewer than {small_cells.FEWEST} subjects, whose curve would give away their counts"
)
_TELLING = f"It was left out of this project, since it has {_SMALL_CLASS}."


def shareable(fitted: Fitted) -> Fitted:
    """The fit with no small cell in its summaries or evidence, and no id in its notices or options.

    It still has its data. A notice says what was left out.
    """
    if (fitted := small_cells.marked(fitted)).data is None:
        return fitted
    views, notices = fitted.by_count(), public_notices(fitted)
    counts = {name: _summaries(one, _OF_A_COUNT) for name, one in views.items()}
    stored: dict[str, Any] = _summaries(fitted, _OF_THE_FIT) | {"counts": {}}
    stored |= {"counts": counts} if fitted.design.parts else counts[fitted.spec.count]
    means = ((counts[n]["observed_means"], diagnostics.observed_means(views[n])) for n in views)
    if not all(shown["observed"].equals(whole["observed"]) for shown, whole in means):
        notices += (_withheld("small_cells", ["the observed means and dispersions"]),)
    screened = {record: small_cells.screened(record, fitted) for record in fitted.evidence}
    changed = (old for old, new in screened.items() if new is not old and old.kind is not ENVELOPES)
    if titles := list(map(_title, changed)):
        notices += (_withheld("small_groups", titles),)
    hide = ids.hiding(fitted.spec, fitted.panel.frame)
    records = [ids.in_record(record, hide) for record in screened.values() if len(record.table())]
    spec = ids.in_spec(fitted.spec, hide)
    fresh = replace(fitted, spec=spec, solution=replace(fitted.solution, notices=notices))
    return fresh.with_probabilities(fitted.probabilities).reworded(
        stored=stored,
        envelopes=fitted.envelopes and small_cells.screened(fitted.envelopes, fitted),
        evidence=Evidence(records),
    )


def without_data(sweep: Sweep, needed: Collection[int | None]) -> Sweep:
    """Each fit made `shareable`, and then parted from its data.

    A fit cannot be kept without all its parameters, so one that has a small class is left out.
    Raises if its class count is among those `needed`.
    """
    if (data := sweep.fits[min(sweep.fits)].data) is None:
        return sweep
    left_out = {n: _TELLING for n, one in sweep.fits.items() if small_cells.small_classes(one)}
    for classes in left_out:
        if classes in needed or len(left_out) == len(sweep.fits):
            raise ProjectError(
                f"The fit with {counted(classes, 'class')} has {_SMALL_CLASS}. Save the project "
                "with its data, or fit again with fewer classes or without those subjects."
            )
    fits = {
        classes: shareable(fitted).reworded(data=None, _cache={})
        for classes, fitted in sweep.fits.items()
        if classes not in left_out
    }
    shared = replace(sweep, fits=fits, failures=sweep.failures | left_out)
    return ids.in_search(shared, ids.hiding(sweep.request, data.frame))


def _summaries(fitted: Fitted, wanted: Mapping[str, _Summary]) -> dict[str, Any]:
    sample = sample_of(fitted)
    if lists_ids(sample.source, fitted.spec):
        sample = replace(sample, source=None)
    found: dict[str, Any] = {"sample": sample, "sizes": sample.sizes}
    for name, (compute, applies, by_wave) in wanted.items():
        if applies(fitted):
            value = compute(fitted)
            found[name] = small_cells.screened_waves(value, fitted) if by_wave else value
    return found


def _withheld(code: str, what: list[str]) -> Notice:
    return Notice(code, small_cells.NOTE, advice=f"That affects {listed(what)}.")


def _title(record: Record) -> str:
    title = next(iter(record.kind.sheets.values())).title
    about = f" ({listed(map(str, record.columns))})" if record.columns else ""
    return f"“{title}”{about}"
