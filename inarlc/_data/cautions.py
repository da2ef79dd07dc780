"""Warnings about data that can be fitted, but perhaps not as the user means."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from inarlc._data import numerals
from inarlc._data.dates import run_together
from inarlc._data.formats.header import SUMMARY
from inarlc._data.labels import stored, value_labels
from inarlc._data.ledger import NO_COUNT
from inarlc._data.panel import Panel
from inarlc._data.phrases import counted, first_few, people
from inarlc._errors import Notice
from inarlc._spec import Spec
from inarlc._types import Bools

_USUAL_CODES = frozenset(
    int(digit * width) - less
    for width in range(2, 6)
    for digit, less in (("9", 0), ("9", 1), ("9", 2), ("9", 3), ("8", 0), ("7", 0))
)
_NO_ANSWER = re.compile(
    r"refus|do(n.?t| not) know|missing|no (answer|response)|not (applicable|asked|answered|stated)"
    r"|inapplicable|unknown|^(dk|na|n/a)$",
    re.IGNORECASE,
)


def cautions(panel: Panel, spec: Spec) -> tuple[Notice, ...]:
    kinds = (
        _reading,
        _left_out,
        _summary_rows,
        _odd_counts,
        _labelled_codes,
        _calendar_times,
        _tiny_exposures,
        _unequal_weights,
        _missed_waves,
        _few_waves,
    )
    return tuple(notice for kind in kinds for notice in kind(panel, spec))


def suspect_codes(panel: Panel) -> list[int]:
    """Counts such as 99 and 999 that stand far above all the others."""
    values = np.flatnonzero(np.bincount(panel.count)).tolist()
    top = len(values)
    while top and values[top - 1] in _USUAL_CODES:
        top -= 1
    for i in range(max(top, 1), len(values)):
        if values[i] >= 2 * values[i - 1]:
            return values[i:]
    return []


def _ids(panel: Panel, rows: Bools) -> str:
    ids = panel.ids[np.unique(panel.subject[rows])]
    return f"{'id' if len(ids) == 1 else 'ids'} {first_few(ids)}"


def _reading(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if notes := stored(panel.frame, "notes"):
        yield Notice("reading", " ".join(notes))


def _left_out(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if len(panel.excluded):
        yield Notice("people_left_out", f"Some people are left out: {panel.accounting()}.")
    if set(panel.rows_left_out) - {NO_COUNT, *panel.excluded["reason"].unique()} or (
        sum(n for reason, n in panel.rows_left_out.items() if reason != NO_COUNT)
        > panel.excluded["rows"].sum()
    ):
        yield Notice("rows_left_out", f"Some rows are left out: {panel.row_accounting()}.")


def _summary_rows(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if panel.ids.dtype.kind != "O":
        return
    ids = pa.array(panel.ids, pa.large_string())
    odd = numerals.matches(ids, f"^{SUMMARY}$")
    words = ~numerals.matches(ids, r"^[^(]*\d")
    if words.sum() <= 5 and numerals.matches(ids, r"^\d+$").sum() >= 0.8 * len(ids):
        odd |= words
    if odd.any():
        yield Notice(
            "summary_rows",
            f"{spec.id!r} has {first_few(panel.ids[odd])} among the people analysed. If such a "
            "row is a total or a remark, remove it, or name that word as missing when reading.",
        )


def _labelled_codes(panel: Panel, spec: Spec) -> Iterator[Notice]:
    """Codes that the file labels as no answer, but does not declare missing."""
    columns = {spec.count: panel.count, **panel.covariates, **panel.predictors}
    for name, values in columns.items():
        if values.dtype.kind not in "if":  # a category is seen by its label
            continue
        found = [
            f"{code:g} ({label!r})"
            for code, label in value_labels(panel.frame, name).items()
            if _NO_ANSWER.search(label) and (values == code).any()
        ]
        if found:
            yield Notice(
                "labelled_code",
                f"{name!r} has {', '.join(found)}, which the file does not declare missing, so "
                "it is taken as a true number. If it means no answer, treat it as missing.",
            )


def _calendar_times(panel: Panel, spec: Spec) -> Iterator[Notice]:
    """Months written as 202012, 2020.12 or 12.2020 are not evenly spaced as numbers."""
    waves = panel.waves
    whole, part = np.divmod(waves, 1)
    readings = (run_together(r.round(3)) for r in (waves, 100 * waves, 1e6 * part + whole))
    dates = next((found for found in readings if found is not None), None)
    if dates is not None and (dates.year.nunique() > 1 or dates.day.nunique() > 1):
        yield Notice(
            "calendar_times",
            f"The times in {spec.time!r} ({first_few(waves, 3)}) look like dates, but are used as "
            "plain numbers, which spaces them wrongly. If they are dates, write them as in "
            "2020-01 or 2020-01-15.",
        )


def _odd_counts(panel: Panel, spec: Spec) -> Iterator[Notice]:
    frequency = np.bincount(panel.count)
    top = len(frequency) - 1
    if codes := suspect_codes(panel):
        rows = panel.count >= codes[0]
        yield Notice(
            "suspect_code",
            f"{spec.count!r} is {first_few(codes)} in {counted(int(rows.sum()), 'row')} "
            f"({_ids(panel, rows)}), and otherwise at most {panel.count[~rows].max()}. "
            "If that is a code for no answer, treat it as missing.",
        )
    elif top <= 1:
        yield Notice(
            "no_counts_above_one",
            f"{spec.count!r} is {'never above 1' if top else 'always 0'}. This model is for "
            "numbers of events, not for yes or no answers: check the choice of column.",
        )
    elif frequency[top] >= max(5, 0.002 * panel.n_observations):
        below = frequency[max(1, top - 3) : top]
        if frequency[top] > 1.5 * below.min() + 3 * np.sqrt(below.min()) and (
            frequency[top] > below[-1] + 2 * np.sqrt(below[-1])
        ):
            yield Notice(
                "pile_up",
                f"{spec.count!r} piles up at its maximum: {frequency[top]:,} counts are {top}, "
                f"against {frequency[top - 1]:,} at {top - 1}. If {top} stands for '{top} or "
                "more', the highest means and the dispersion will be too low.",
            )


def _tiny_exposures(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if spec.exposure is None:
        return
    limit = float(f"{np.median(panel.exposure) / 100:.1g}")
    if (rows := (panel.exposure < limit) & (panel.count > 0)).any():
        yield Notice(
            "tiny_exposure",
            f"{spec.count!r} is positive at almost no exposure ({spec.exposure!r} below {limit:g}, "
            f"down to {panel.exposure[rows].min():.2g}) in {counted(int(rows.sum()), 'row')} "
            f"({_ids(panel, rows)}). Such rates are extreme and can pull a class towards them: "
            "check these rows, and compare with a fit without the exposure.",
        )


def _unequal_weights(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if panel.effective_size < panel.n_subjects / 2:
        yield Notice(
            "unequal_weights",
            f"The weights in {spec.weights!r} are very unequal (the largest is "
            f"{panel.weight.max():,.1f} times the mean): {people(panel.n_subjects)} give an "
            f"effective sample size of {panel.effective_size:,.0f}. A few people can shape a "
            "class, and BIC will tend to favour too many classes.",
        )


def _missed_waves(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if not spec.autocorrelation or panel.n_observations == panel.n_subjects:
        return
    within = np.ones(panel.n_observations - 1, bool)
    within[panel.offsets[1:-1] - 1] = False
    step = np.diff(panel.time)
    long = np.flatnonzero(within & (step > 1.5 * np.median(step[within])))
    before, after = (np.searchsorted(panel.waves, panel.time[long + i]) for i in (0, 1))
    skipped = long[after - before > 1]
    if not len(skipped):
        return
    n = len(np.unique(np.searchsorted(panel.offsets, skipped, "right")))
    order = "counts a gap as one step, however long"
    elapsed = "lets the correlation fade with the time elapsed"
    rule = {
        "order": f"The gap rule in use, 'order', {order}; 'elapsed' {elapsed}.",
        "elapsed": f"The gap rule in use, 'elapsed', {elapsed}; 'order' {order}.",
    }[spec.gaps]
    yield Notice("missed_waves", f"{people(n)} missed a wave and came back. {rule}")


def _few_waves(panel: Panel, spec: Spec) -> Iterator[Notice]:
    if (most := int(np.diff(panel.offsets).max())) < 3:
        yield Notice(
            "few_waves",
            f"Nobody is seen more than {'once' if most == 1 else 'twice'}. With fewer than three "
            "waves, classes, autocorrelation and dispersion can hardly be told apart.",
        )
