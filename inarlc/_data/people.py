"""Who each row belongs to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data import numerals
from inarlc._data.phrases import plain, shown
from inarlc._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class People:
    """Everybody in a table, in an order that depends on their ids alone."""

    ids: np.ndarray  # (people,)
    of_row: Ints  # (table rows,) -1 without an id

    @classmethod
    def of(cls, column: pd.Series) -> "People":
        if column.dtype.kind in "iuf":
            codes, distinct = pd.factorize(column, sort=True)
            ids = distinct.to_numpy()
            if ids.dtype.kind == "f" and (np.abs(ids) < 2**63).all() and (ids % 1 == 0).all():
                ids = ids.astype(np.int64)
            return cls(ids, codes.astype(np.int64, copy=False))
        if (
            isinstance(column.dtype, pd.CategoricalDtype)
            and column.cat.categories.dtype.kind in "iuf"
        ):
            return cls.of(pd.Series(np.asarray(column)))
        codes, texts = numerals.distinct_texts(column)
        kept = pc.unique(texts.filter(pc.not_equal(texts, "")))  # trimming can make two ids one
        keys = pa.table({"number": np.nan_to_num(numerals.parse(kept), nan=np.inf), "text": kept})
        kept = kept.take(pc.sort_indices(keys, [("number", "ascending"), ("text", "ascending")]))
        places = np.append(np.asarray(pc.index_in(texts, kept).fill_null(-1)), -1)
        return cls(kept.to_numpy(zero_copy_only=False), places[codes].astype(np.int64))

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

    def example(self, person: int, values: Floats, rows: Bools) -> str:
        """One person's different values."""
        own = values[rows & (self.of_row == person)]
        distinct = np.unique(own[~np.isnan(own)])[:3]
        return f"id {shown(self.ids[person])} has {' and '.join(map(plain, distinct))}"
