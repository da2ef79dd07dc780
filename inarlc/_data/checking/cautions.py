"""Warnings about data that can be fitted, but perhaps not as the user means."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.base.labels import stored, value_labels
from inarlc._data.checking.ledger import Ledger
from inarlc._data.checking.table import Table
from inarlc._data.checking.time_cautions import lone_times, time_cautions
from inarlc._data.formats.header import SUMMARY
from inarlc._data.panel import Caution, Panel
from inarlc._data.values import numerals
from inarlc._data.values.codes import likely_codes
from inarlc._data.values.places import Places
from inarlc._data.values.times import TimeScale
from inarlc._data.values.words import WORD_ADVICE, noughts, word_cures, words_among_numbers
from inarlc._phrases import first_few, people, plain
from inarlc._spec import Spec
from inarlc._types import Floats, Ints

_NO_ANSWER = re.compile(
    r"refus|do(n.?t| not) know|missing|no (answer|response)|not (applicable|asked|answered|stated)"
    r"|inapplicable|unknown|^(dk|na|n/a)$",
    re.IGNORECASE,
)


def left_out(panel: Panel, ledger: Ledger) -> Iterator[Caution]:
    if len(panel.excluded):
        yield Caution("people_left_out", f"Some people are left out: {panel.accounting()}.")
    if ledger.lost_counts():
        yield Caution("rows_left_out", f"Some rows are left out: {panel.row_accounting()}.")


def cautions(
    panel: Panel, spec: Spec, table: Table, rows: Ints, numbers: dict[str, Floats]
) -> Iterator[Caution]:
    """`rows` are the panel's in the table. `numbers` are each numeric column's analysed values."""
    places = table.places
    yield from _reading(table, spec.count)
    yield from _odd_ids(panel, spec, places)
    if table.times.scale == TimeScale() and spec.time in table.frame:  # plain numbers
        numbers = {spec.time: table.times.values[rows]} | numbers
    coded = set()
    for name, values in numbers.items():
        for caution in _codes(name, values, panel, spec, places):
            coded.add(name)
            yield caution
    # A code would also be the largest count, or a lone time.
    if spec.count not in coded:
        yield from _odd_counts(panel, places.called(spec.count))
    if spec.time not in coded:
        yield from lone_times(panel, spec, table, rows)
    for name, column in {**panel.covariates, **panel.predictors}.items():
        if column.dtype.kind != "f" and name not in spec.categorical:
            yield from _numbers_as_categories(name, column, places)
            levels = pa.array(column.cat.categories)
            yield from _alike("alike_categories", "categories", name, levels)
    yield from _tiny_exposures(panel, spec, places, rows)
    yield from _unequal_weights(panel, spec)
    yield from time_cautions(panel, spec, places)


def _reading(table: Table, count: str) -> Iterator[Caution]:
    notes = list(stored(table.frame, "notes") or ())
    if blanks := noughts(table.frame, count):
        notes.append(
            f"Dropping {first_few(blanks)} from the counts biases the curves upwards, if it "
            "means 0."
        )
    if notes:
        cures = table.places.recode_cure(dict.fromkeys(blanks, 0), count)
        yield Caution("reading", " ".join(notes), cures)


def _odd_ids(panel: Panel, spec: Spec, places: Places) -> Iterator[Caution]:
    name, *further = spec.id_columns
    if panel.ids.dtype.kind != "O":
        yield from _codes(name, panel.ids, panel, spec, places)
    elif not further:
        ids = pa.array(panel.ids, pa.large_string())
        yield from _summary_rows(name, ids, places)
        yield from _alike("alike_ids", "ids", name, ids)


def _summary_rows(name: str, ids: pa.Array, places: Places) -> Iterator[Caution]:
    odd = numerals.matches(ids, f"^{SUMMARY}$")
    if np.mean(pc.ascii_is_decimal(ids)) >= 0.8:  # among numbers, a few words are odd too
        words = ~numerals.matches(ids, r"^[^(]*\d")
        odd |= words & (words.sum() <= 5)
    if strays := ids.filter(odd).to_pylist():
        yield Caution(
            "summary_rows",
            f"{name!r} has {places.found(strays, name)} among the people analysed. If such a "
            "row is a total or a remark, remove it, or treat that id as missing.",
            places.missing_cure(strays, name),
        )


def _alike(code: str, kind: str, name: str, texts: pa.Array) -> Iterator[Caution]:
    """Texts that differ only in case or a full stop are probably one."""
    bare = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(texts, "NFKD")), ". ")
    if len(pc.unique(bare)) < len(bare):
        alike = texts.filter(bare.to_pandas().duplicated(False).to_numpy()).to_pylist()
        yield Caution(
            code,
            f"{name!r} has {kind} that look alike ({first_few(sorted(alike, key=str.lower))}). "
            "They are treated as different; if they are the same, spell them one way.",
        )


def _codes(
    name: str, values: Floats, panel: Panel, spec: Spec, places: Places
) -> Iterator[Caution]:
    """Numbers that are labelled as no answer, or look like codes, but are not declared missing."""
    labels = value_labels(places.frame, name)
    labelled = [c for c, label in labels.items() if _NO_ANSWER.search(label) and c in values]
    if labelled:
        found = ", ".join(f"{plain(code)} ({labels[code]!r})" for code in labelled)
        yield Caution(
            "labelled_code",
            f"{places.called(name)} has {found}, which the file does not declare missing, so it "
            "is taken as a true number. If it means no answer, treat it as missing.",
            places.missing_cure(labelled, name),
        )
        values = values[~np.isin(values, labelled)]
    codes = likely_codes(values, ordinal=name in (spec.time, *spec.id_columns))
    if name == spec.time:  # a time at which most people are seen is a wave
        codes = [code for code in codes if (values == code).sum() <= panel.n_subjects / 2]
    if codes:
        rest = values[~np.isin(values, codes)]
        yield Caution(
            "suspect_code",
            f"{places.called(name)} is {places.found(codes, name)}, and otherwise from "
            f"{plain(rest.min())} to {plain(rest.max())}. If that is a code for no answer, "
            "treat it as missing.",
            places.missing_cure(codes, name),
        )


def _numbers_as_categories(name: str, column: pd.Series, places: Places) -> Iterator[Caution]:
    """A stray word turns a column of numbers into categories, which is seldom meant."""
    if words := words_among_numbers(column):
        yield Caution(
            "numbers_as_categories",
            f"{places.called(name)} is treated as {len(column.cat.categories)} categories, because "
            f"among its numbers it has {places.found(words, name)}. {WORD_ADVICE}",
            word_cures(words, name, places),
        )


def _odd_counts(panel: Panel, count: str) -> Iterator[Caution]:
    frequency = np.bincount(panel.count)
    if (top := len(frequency) - 1) <= 1:
        yield Caution(
            "no_counts_above_one",
            f"{count} is {'never above 1' if top else 'always 0'}. This model is for "
            "numbers of events, not for yes or no answers: check the choice of column.",
        )
    elif frequency[top] >= max(5, 0.002 * panel.n_observations):
        below = frequency[max(1, top - 3) : top]
        if frequency[top] > 1.5 * below.min() + 3 * np.sqrt(below.min()) and (
            frequency[top] > below[-1] + 2 * np.sqrt(below[-1])
        ):
            yield Caution(
                "pile_up",
                f"{count} piles up at its maximum: {frequency[top]:,} counts are {top}, "
                f"against {frequency[top - 1]:,} at {top - 1}. If {top} stands for '{top} or "
                "more', the highest means and the dispersion will be too low.",
            )


def _tiny_exposures(panel: Panel, spec: Spec, places: Places, rows: Ints) -> Iterator[Caution]:
    if (name := spec.exposure) is None:
        return
    limit = float(f"{np.median(panel.exposure) / 100:.1g}")
    if (tiny := (panel.exposure < limit) & (panel.count > 0)).any():
        yield Caution(
            "tiny_exposure",
            f"{places.called(spec.count)} is positive at almost no exposure "
            f"({places.called(name)} below {limit:g}, down to {panel.exposure[tiny].min():.2g}) "
            f"in {places.where(rows[tiny], name)}. Such rates are extreme and can pull a class "
            "towards them: check these rows, and compare with a fit without the exposure.",
        )


def _unequal_weights(panel: Panel, spec: Spec) -> Iterator[Caution]:
    if panel.effective_size < panel.n_subjects / 2:
        yield Caution(
            "unequal_weights",
            f"The weights in {spec.weights!r} are very unequal (the largest is "
            f"{panel.weight.max():,.1f} times the mean): {people(panel.n_subjects)} give an "
            f"effective sample size of {panel.effective_size:,.0f}. A few people can shape a "
            "class, and BIC will tend to favour too many classes.",
        )
