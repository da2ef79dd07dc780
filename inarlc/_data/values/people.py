"""Who each row belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inarlc._data.values import numerals
from inarlc._phrases import plain
from inarlc._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class People:
    """Everybody in a table, in an order that depends on their ids alone."""

    ids: np.ndarray  # (people,)
    of_row: Ints  # (table rows,) -1 without an id
    parts: dict[str, np.ndarray] = field(default_factory=dict)  # (people,) by id column

    @classmethod
    def named_by(cls, columns: Sequence[pd.Series]) -> "People":
        """With several columns, an id is their values joined, such as "101 / 10"."""
        each = {str(column.name): cls.of(column) for column in columns}
        if len(each) == 1:
            ((name, only),) = each.items()
            return cls(only.ids, only.of_row, {name: only.ids})
        places = pd.DataFrame({name: part.of_row for name, part in each.items()})
        people = places[(places >= 0).all(axis=1)].groupby(list(each))
        of_row = people.ngroup().reindex(places.index, fill_value=-1).to_numpy()
        parts = {name: part.ids[people[name].first()] for name, part in each.items()}
        ids = [" / ".join(map(plain, values)) for values in zip(*parts.values(), strict=True)]
        return cls(np.array(ids, object), of_row, parts)

    @classmethod
    def of(cls, column: pd.Series) -> "People":
        if column.dtype == "category" and column.cat.categories.dtype.kind in "iuf":
            column = pd.Series(np.asarray(column))
        if column.dtype.kind in "iuf":
            codes, distinct = pd.factorize(column, sort=True)
            ids = distinct.to_numpy()
            if ids.dtype.kind == "f" and (np.abs(ids) < 2**63).all() and (ids % 1 == 0).all():
                ids = ids.astype(np.int64)
            return cls(ids, codes.astype(np.int64, copy=False))
        codes, texts = numerals.distinct_texts(column)
        kept = texts[texts != ""].unique().sort_values()  # trimming can make two ids one
        kept = kept[np.argsort(numerals.parse(kept), kind="stable")]  # numbers first, by size
        places = np.append(kept.get_indexer(texts), -1)
        return cls(kept.to_numpy(object), places[codes].astype(np.int64))

    def on_rows(self, values: Floats) -> Floats:
        """Each row's value from each person's, and NaN without an id."""
        return numerals.spread(values, self.of_row)

    def earliest(self, values: Floats, time: Floats, rows: Bools) -> Floats:
        """Each person's first value among `rows`, or NaN. Ties in time go to the lowest value."""
        rows = rows & (self.of_row >= 0) & ~np.isnan(values)
        who, when, values = self.of_row[rows], time[rows], values[rows]
        when = np.where(np.isnan(when), np.inf, when)
        start = np.full(len(self.ids), np.inf)
        np.minimum.at(start, who, when)
        first = when == start[who]
        found = np.full(len(self.ids), np.nan)
        np.fmin.at(found, who[first], values[first])
        return found

    def first_and_varying(
        self, values: Floats, time: Floats, observed: Bools, tolerance: float = 0
    ) -> tuple[Floats, Ints]:
        """Each person's first value, and the people in whom it varies.

        Rows that are not `observed` speak only for people whose other rows are silent.
        """
        first = self.earliest(values, time, observed)
        if (silent := np.isnan(first)).any():
            first[silent] = self.earliest(values, time, ~observed)[silent]
        own = self.on_rows(first)
        differs = (np.abs(values - own) > tolerance * np.abs(own)) & observed
        return first, np.unique(self.of_row[differs])
