"""Rows that share an id and a time: copies, parts of one count, or signs of a wrong column."""

import numpy as np
import pandas as pd

from inarlc._data.base.names import like_time
from inarlc._data.checking.ledger import COPIED, MERGED, Ledger
from inarlc._data.checking.observations import Observations
from inarlc._data.checking.table import Table
from inarlc._data.guessing.keys import groups, likely_columns
from inarlc._data.guessing.long import find_keys
from inarlc._data.values.columns import Variable, values_in
from inarlc._errors import Cure, DataError
from inarlc._phrases import counted, listed, shown
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER
from inarlc._types import Bools, Floats

EVENTS = Cure("Each row is an event: count them", "count", ROW_COUNT)
ORDER = Cure("Take the order of the rows as time", "time", ROW_ORDER)
_SUM = Cure("Add up the duplicates", "duplicates", "sum")


def one_each(
    table: Table, ledger: Ledger, count: Floats, exposure: Floats, covariates: dict[str, Variable]
) -> Observations:
    """One observation for each person and time. The ledger and the notices are told how."""
    spec, repeats = table.spec, _Repeats(table, ledger.used)
    adding = spec.duplicates == "sum" or table.of_events
    if spec.drop_copies and repeats.repeated.any() and (copies := repeats.copies(adding)).any():
        ledger.leave_rows(copies, COPIED)
        dropped = counted(int(copies.sum()) // table.places.waves, "row")
        table.tell("copies_dropped", f"Dropped {dropped} that copied another.")
        repeats = _Repeats(table, ledger.used)
    rows, repeated, who = repeats.rows, repeats.repeated, table.who
    if not repeated.any():
        return Observations(rows, who[rows], table.time[rows], count[rows], exposure[rows])
    if not adding:
        raise repeats.refusal(count)
    for name, found in covariates.items():
        if (differs := repeated & (np.diff(found.values[rows], prepend=0) != 0)).any():
            raise DataError(
                f"Duplicate rows cannot be added up, because they differ in the covariate "
                f"{name!r} ({repeats.examples(differs)}). Correct it or leave it out."
            )
    rows = rows[np.lexsort((exposure[rows], np.cumsum(~repeated)))]  # as sums depend on the order
    totals, firsts = np.full(len(count), np.nan), np.flatnonzero(~repeated)
    totals[kept := rows[firsts]] = np.add.reduceat(count[rows], firsts)
    table.check_size(spec.counts[0], totals, ledger.used)
    ledger.rows[MERGED] = n = int(repeated.sum())
    what = "counts and exposures" if spec.exposure else "counts"
    if not table.of_events:
        fact = f"{counted(n, 'row')} repeated an id and time; the {what} were added up."
        table.tell("duplicates_summed", fact)
    exposures = np.add.reduceat(exposure[rows], firsts) if spec.exposure else exposure[kept]
    return Observations(kept, who[kept], table.time[kept], totals[kept], exposures)


class _Repeats:
    """Table rows in order of person and time. A repeated one has the id and time of the last."""

    def __init__(self, table: Table, used: Bools) -> None:
        self.table, self.places, self.spec = table, table.places, table.spec
        rows = np.flatnonzero(used)
        wave, waves = pd.factorize(table.time[rows], sort=True)
        key = table.who[rows] * len(waves) + wave
        if (np.diff(key) < 0).any():
            order = np.argsort(key)
            rows, key = rows[order], key[order]
        self.repeated: Bools = np.diff(key, prepend=-1) == 0
        self.rows = rows[np.lexsort((rows, key))] if self.repeated.any() else rows

    def copies(self, whole: bool = False) -> Bools:
        """The table's rows that equal an earlier one in the columns in use, or as a `whole`.

        So a time stamp hides no copy, and yet equal parts of one count can be added up.
        """
        frame, who = self.table.frame, self.table.who
        involved = np.isin(who, who[self.rows[self.repeated]]) & self.table.selected
        used = {*self.spec.columns()} - {*self.spec.id_columns}
        columns = [pd.Series(who), pd.Series(self.table.times.values)]
        columns += [c for n, c in frame.items() if n in used or (whole and not numbers_rows(c))]
        part = pd.DataFrame({j: c[involved].astype("str").array for j, c in enumerate(columns)})
        found = np.zeros(len(frame), bool)
        found[involved] = part.duplicated()
        waves = self.places.waves  # a wide file's row is a copy only as a whole
        return np.repeat(found.reshape(-1, waves).all(axis=1), waves)

    def examples(self, among: Bools) -> str:
        everybody, written = self.table.everybody, self.table.time_column
        at = np.flatnonzero(among)
        at = at[np.unique(self.rows[at] // self.places.waves, return_index=True)[1][:3]]
        return "; ".join(
            f"id {shown(everybody.ids[everybody.of_row[self.rows[i]]])} at "
            f"{shown(written.iloc[self.rows[i]])}, in {self.places.rows(self.rows[i - 1 : i + 1])}"
            for i in at
        )

    def refusal(self, count: Floats) -> DataError:
        """What the likeliest fault is, with the cures that suit it."""
        spec, repeated = self.spec, self.repeated
        key = [*spec.id_columns, *([spec.time] if self.places.waves == 1 else [])]
        n = len(np.unique(self.rows[repeated] // self.places.waves))
        fact = (
            f"The same {listed(map(repr, key))} {'come' if key[1:] else 'comes'} again in "
            f"{counted(n, 'row')} ({self.examples(repeated)})."
        )
        often, copied = repeated.mean() > 0.2, self.copies()[self.rows] & repeated
        events = [EVENTS] if often and self.places.waves == 1 else []
        if (often or (repeated & ~copied).any()) and (wrong := self._other_key(often)):
            return DataError(f"{fact} {wrong[0]}", cures=(*wrong[1], *events * (_SUM in wrong[1])))
        advice, cures = "Correct these rows or, if each is a part of the count, add them up.", []
        if 2 * copied.sum() >= repeated.sum() or self.copies(whole=True).any():
            cures = [Cure("Keep one of each", "drop_copies", True)]
            advice = "Some repeat every value in use: keep one of each, if they were entered twice."
        if not cures or often or 2 * copied.sum() < repeated.sum() or count[self.rows].max() <= 1:
            cures = [*cures, _SUM]
        advice += " If each row is an event, count the rows." * len(events)
        return DataError(f"{fact} {advice}", cures=(*cures, *events))

    def _other_key(self, often: bool) -> tuple[str, list[Cure]] | None:
        """Another id or time, or a further column, that would tell the rows apart."""
        spec, frame, n = self.spec, self.table.frame, self.repeated.sum()
        timeless = often and 2 < n == len(self.rows) - len(np.unique(self.table.who[self.rows]))
        columns = [c for c in frame if isinstance(c, str) and c not in spec.counts]
        columns *= frame.columns.is_unique
        best = next((k for k in find_keys(frame, columns) if k.choice.time != ROW_ORDER), None)
        if best and ((key := best.choice).id, key.time) != (spec.id_columns, spec.time):
            advice = f"The id {listed(map(repr, key.id))} and the time {key.time!r} tell them apart"
            cures = [_as_id(key.id)] if key.time == spec.time else []
            if key.id == spec.id_columns:
                cures = [Cure(f"Take {key.time!r} as the time", "time", key.time)]
            # Days can be added up to weeks, and kinds of event to all events.
            coarser = key.id == spec.id_columns and like_time(spec.time) and not timeless
            if often and not timeless and (coarser or best.doubt) and not key.repeats:
                return f"{advice}. Choose those, or add these rows up.", [*cures, _SUM]
            if not (best.doubt or coarser) and key.repeats < n:
                return f"{advice}, so they are probably the ones to choose.", cures
        if timeless:
            fact = f"{spec.time!r} never changes within a person, so it is not the time."
            return f"{fact} Choose another column, or the order of each person's rows.", [ORDER]
        group = np.cumsum(~self.repeated).astype(np.int64)
        involved = np.isin(group, group[self.repeated])
        for name, column in frame[likely_columns(columns)].iloc[self.rows[involved]].items():
            codes, values = pd.factorize(column)
            few = 1 < len(values) <= len(column) / 4  # so that it is no chance
            if few and groups(group[involved], codes).max() + 1 == len(column):
                if like_time(name):
                    return f"They differ in {name!r}. Make one time of both columns.", [ORDER, _SUM]
                advice = "Make it a part of the id, add them up, or take one kind."
                only = self.places.only(name, values_in(column.iloc[:1000])[0])
                cures = [_as_id((*spec.id_columns, name)), _SUM, only]
                return f"They differ in {name!r}. {advice}", cures
        return None


def _as_id(id: tuple[str, ...]) -> Cure:
    return Cure(f"Take {listed(map(repr, id))} as the id", "id", list(id) if id[1:] else id[0])


def numbers_rows(column: pd.Series) -> bool:
    return column.dtype.kind in "iu" and len(column) > 20 and (column.diff()[1:] == 1).all()
