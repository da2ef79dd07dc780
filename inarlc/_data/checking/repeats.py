"""Rows that share an id and a time: copies, parts of one count, or signs of a wrong column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._data.base.names import like_time, unit_of
from inarlc._data.checking.checks import check_counts
from inarlc._data.checking.ledger import COPIED, MERGED, Ledger
from inarlc._data.guessing.keys import groups, likely_columns
from inarlc._data.guessing.long import find_keys
from inarlc._data.values.codes import likely_codes
from inarlc._data.values.columns import Variable
from inarlc._data.values.dates import DAYS
from inarlc._data.values.periods import time_column
from inarlc._data.values.places import Places
from inarlc._errors import Cure, DataError, Notice
from inarlc._phrases import counted, first_few, listed, shown
from inarlc._spec import Spec
from inarlc._spec.reading import ROW_ORDER
from inarlc._types import Bools, Floats, Ints

_SUM = Cure("Add up the duplicates", "duplicates", "sum")
_ORDER = Cure("Take the order of the rows as time", "time", ROW_ORDER)


@dataclass(frozen=True, eq=False)
class Merger:
    """Leaves one row for each person and time, telling the ledger and the notices how."""

    places: Places
    spec: Spec
    ledger: Ledger
    notices: list[Notice]

    def observations(
        self, time: Floats, count: Floats, exposure: Floats | None, covariates: dict[str, Variable]
    ) -> tuple[Ints, Floats, Floats]:
        """The table's rows in panel order, with their counts and exposures."""
        repeats = self._in_order(time)
        if self.spec.drop_copies and repeats.repeated.any() and (copies := repeats.copies()).any():
            self.ledger.leave_rows(copies, COPIED)
            dropped = counted(int(copies.sum()) // self.places.waves, "row")
            self.notices.append(Notice("copies_dropped", f"Dropped {dropped} that copied another."))
            repeats = self._in_order(time)
        rows = repeats.rows
        if not repeats.repeated.any():
            return rows, count[rows], np.ones(len(rows)) if exposure is None else exposure[rows]
        if self.spec.duplicates == "refuse":
            raise repeats.refusal(time, count)
        for name, found in covariates.items():
            if (differs := repeats.repeated & (np.diff(found.values[rows], prepend=0) != 0)).any():
                raise DataError(
                    f"Duplicate rows cannot be added up, because they differ in the covariate "
                    f"{name!r} ({repeats.examples(differs)}). Correct it or leave it out."
                )
        return self._added_up(rows, repeats.repeated, count, exposure)

    def _in_order(self, time: Floats) -> "Repeats":
        rows = np.flatnonzero(self.ledger.used)
        wave, waves = pd.factorize(time[rows], sort=True)
        key = self.places.everybody.of_row[rows] * len(waves) + wave
        if (np.diff(key) < 0).any():
            order = np.argsort(key)
            rows, key = rows[order], key[order]
        if (repeated := np.diff(key, prepend=-1) == 0).any():
            rows = rows[np.lexsort((rows, key))]
        return Repeats(self.places, self.spec, rows, repeated)

    def _added_up(
        self, rows: Ints, repeated: Bools, count: Floats, exposure: Floats | None
    ) -> tuple[Ints, Floats, Floats]:
        if exposure is not None:  # sums of floats depend on their order, so fix it
            rows = rows[np.lexsort((exposure[rows], np.cumsum(~repeated)))]
        firsts = np.flatnonzero(~repeated)
        totals = np.full(len(count), np.nan)
        totals[rows[firsts]] = sums = np.add.reduceat(count[rows], firsts)
        check_counts(totals, self.ledger.used, self.spec, self.places)
        self.ledger.rows[MERGED] = n = int(repeated.sum())
        what = "counts" if exposure is None else "counts and exposures"
        message = f"{counted(n, 'row')} repeated an id and time; the {what} were added up."
        self.notices.append(Notice("duplicates_summed", message))
        if exposure is None:
            return rows[firsts], sums, np.ones(len(firsts))
        return rows[firsts], sums, np.add.reduceat(exposure[rows], firsts)


@dataclass(frozen=True, eq=False)
class Repeats:
    """Table rows in order of person and time. A repeated one has the id and time of the last."""

    places: Places
    spec: Spec
    rows: Ints
    repeated: Bools

    def copies(self) -> Bools:
        """The table's rows that equal an earlier one, but for a column that numbers the rows."""
        frame, who = self.places.frame, self.places.everybody.of_row
        involved = np.isin(who, who[self.rows[self.repeated]])
        columns = (column for _, column in frame.items() if not _numbers_rows(column))
        part = pd.DataFrame({j: c[involved].astype("str").array for j, c in enumerate(columns)})
        found = np.zeros(len(frame), bool)
        found[involved] = part.duplicated()
        waves = self.places.waves  # a wide file's row is a copy only as a whole
        return np.repeat(found.reshape(-1, waves).all(axis=1), waves)

    def examples(self, among: Bools) -> str:
        everybody, written = self.places.everybody, time_column(self.places.frame, self.spec.time)
        at = np.flatnonzero(among)
        at = at[np.unique(self.rows[at] // self.places.waves, return_index=True)[1][:3]]
        return "; ".join(
            f"id {shown(everybody.ids[everybody.of_row[self.rows[i]]])} at "
            f"{shown(written.iloc[self.rows[i]])}, in {self.places.rows(self.rows[i - 1 : i + 1])}"
            for i in at
        )

    def refusal(self, time: Floats, count: Floats) -> DataError:
        """What the likeliest fault is, with the cures that suit it."""
        spec, copied = self.spec, self.copies()[self.rows] & self.repeated
        key = [*spec.id_columns, *([spec.time] if self.places.waves == 1 else [])]
        fact = (
            f"The same {listed(map(repr, key))} {'come' if key[1:] else 'comes'} again in "
            f"{counted(self._in_file(self.repeated), 'row')} ({self.examples(self.repeated)})."
        )
        codes = (
            likely_codes(time[self.rows], ordinal=True) if spec.time in self.places.frame else []
        )
        if np.isin(time[self.rows[self.repeated]], codes).all():
            return DataError(
                f"{fact} Times of {first_few(codes)} look like codes for no answer.",
                cures=self.places.missing_cure(codes, spec.time),
            )
        # People who are seen once may be entered twice, but not most of them.
        who = self.places.everybody.of_row[self.rows]
        timeless = (~self.repeated).sum() == len(np.unique(who)) and self.repeated.mean() > 0.3
        if (timeless or (self.repeated & ~copied).any()) and (wrong := self._other_key(timeless)):
            return DataError(f"{fact} {wrong[0]}", cures=wrong[1])
        if not copied.any():
            return DataError(
                f"{fact} The model takes one count for each person and time: correct these rows "
                "or, if each is a part of the count, add them up.",
                cures=(_SUM,),
            )
        n = self._in_file(copied)
        one_each = (
            (count[self.rows] <= 1).all() or copied.mean() > 0.5 or self._mostly_parts(copied)
        )
        return DataError(
            f"{counted(n, 'row')} {'is an exact copy' if n == 1 else 'are exact copies'} of "
            f"{'another' if n == 1 else 'others'} ({self.examples(copied)}). Keep one of each, if "
            "they were entered twice"
            + (", or add them up, if each is an event." if one_each else "."),
            cures=(Cure("Keep one of each", "drop_copies", True), *([_SUM] if one_each else [])),
        )

    def _mostly_parts(self, copied: Bools) -> bool:
        return bool(2 * copied.sum() < self.repeated.sum())

    def _in_file(self, among: Bools) -> int:
        return len(np.unique(self.rows[among] // self.places.waves))

    def _other_key(self, timeless: bool) -> tuple[str, tuple[Cure, ...]] | None:
        """Another id or time that would tell the rows apart."""
        spec, frame = self.spec, self.places.frame
        named = [c for c in frame.columns if isinstance(c, str) and frame.columns.is_unique]
        columns = [name for name in named if name not in spec.counts]
        keys = find_keys(frame, columns)
        best = next((key for key in keys if key.choice.time != ROW_ORDER), None)
        if best and ((key := best.choice).id, key.time) != (spec.id_columns, spec.time):
            advice = f"The id {listed(map(repr, key.id))} and the time {key.time!r} tell them apart"
            cures = []
            if key.time == spec.time:
                id = list(key.id) if key.id[1:] else key.id[0]
                cures = [Cure(f"Take {listed(map(repr, key.id))} as the id", "id", id)]
            elif key.id == spec.id_columns:
                cures = [Cure(f"Take {key.time!r} as the time", "time", key.time)]
            # Days can be added up to weeks, and kinds of event to all events.
            coarser = key.id == spec.id_columns and like_time(spec.time)
            if not timeless and (coarser or best.doubt) and not key.repeats:
                return f"{advice}. Choose those, or add these rows up.", (*cures, _SUM)
            if not best.doubt and key.repeats < self.repeated.sum():
                return f"{advice}, so they are probably the ones to choose.", tuple(cures)
        if timeless:
            return (
                f"{spec.time!r} never changes within a person, so it is not the time. Choose "
                "another column or, if each person's rows are in order, take that order.",
                (_ORDER,),
            )
        return self._further_part(columns)

    def _further_part(self, columns: list[str]) -> tuple[str, tuple[Cure, ...]] | None:
        """A column of few values, such as twin or week, that the id or the time seems to lack."""
        spec, group = self.spec, np.cumsum(~self.repeated).astype(np.int64)
        involved = np.isin(group, group[self.repeated])
        part = self.places.frame[likely_columns(columns)].iloc[self.rows[involved]]

        def tells_apart(name: str) -> bool:
            codes, values = pd.factorize(part[name])
            few = 1 < len(values) <= len(part) / 4  # so that it is no chance
            return few and groups(group[involved], codes).max() + 1 == len(part)

        if (name := next(filter(tells_apart, part.columns), None)) is None:
            return None
        cures: tuple[Cure, ...]
        if like_time(name):
            own, given = (DAYS.get(unit_of(c.lower()) or "", 0) for c in (name, spec.time))
            advice = "Make one time of both columns or, if the rows are in order, take that order."
            cures = (_ORDER,) if own > given > 0 else (_ORDER, _SUM)
        else:
            id = [*spec.id_columns, name]
            advice = "If that tells people apart, add it to the id; if kinds of event, add them up."
            cures = (Cure(f"Take {listed(map(repr, id))} as the id", "id", id), _SUM)
        return f"They differ in {name!r}. {advice}", cures


def _numbers_rows(column: pd.Series) -> bool:
    return column.dtype.kind in "iu" and len(column) > 20 and (column.diff()[1:] == 1).all()
