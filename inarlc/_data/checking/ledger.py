"""The record of which rows and people are left out, and why."""

import numpy as np
import pandas as pd

from inarlc._data.values.people import People
from inarlc._types import Bools, Ints

NO_COUNT = "without a count"
MERGED = "added to another row"
COPIED = "dropped as copies"
NO_EXPOSURE = "without an exposure"


class Ledger:
    """Every row starts in use. The first reason given for leaving it out stands."""

    def __init__(self, everybody: People) -> None:
        self._everybody = everybody
        self._reasons: list[str] = []
        self._reason = np.full(len(everybody.of_row), -1, np.int16)  # of each row left out
        self.used: Bools = np.ones(len(everybody.of_row), bool)
        self.rows: dict[str, int] = {}

    def leave_rows(self, rows: Bools, reason: str) -> None:
        if not (rows := rows & self.used).any():
            return
        self.used = self.used & ~rows
        self.rows[reason] = self.rows.get(reason, 0) + int(rows.sum())
        self._reason[rows] = len(self._reasons)
        self._reasons.append(reason)

    def leave_people(self, people: Bools, reason: str) -> None:
        self.leave_rows(np.append(people, False)[self._everybody.of_row], reason)

    def excluded(self, analysed: Ints) -> pd.DataFrame:
        """The people who are not analysed, each with the reason that took their last row."""
        who = self._everybody.of_row
        gone = ~self.used & (who >= 0) & ~np.isin(who, analysed)
        each = pd.Series(self._reason[gone]).groupby(self._everybody.of_row[gone])
        last = each.max()
        return pd.DataFrame(
            {
                "id": self._everybody.ids[last.index],
                "reason": pd.array(np.array(self._reasons, object)[last], dtype="str"),
                "rows": each.size().to_numpy(),
            }
        )

    def lost_counts(self) -> bool:
        """Whether any count is left out, beyond those of the people who have no row left."""
        losses = [i for i, reason in enumerate(self._reasons) if reason not in (NO_COUNT, COPIED)]
        who = self._everybody.of_row[np.isin(self._reason, losses)]
        return bool(len(who) and np.isin(who, np.r_[-1, self._everybody.of_row[self.used]]).any())
