"""The checked data that a fit sees."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inarlc._errors import Notice
from inarlc._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Panel:
    """Observations sorted by subject, then time, in an order that the file's order cannot change.

    Subject i owns rows ``offsets[i]:offsets[i + 1]``, and has at least one.
    """

    ids: np.ndarray  # (subjects,) as the user typed them
    offsets: Ints  # (subjects + 1,)
    time: Floats  # (rows,)
    count: Ints  # (rows,)
    exposure: Floats  # (rows,) positive; ones when there is none
    weight: Floats  # (subjects,) positive, with mean 1
    covariates: pd.DataFrame  # (rows, ·) float or categorical columns, none missing
    predictors: pd.DataFrame  # (subjects, ·) of membership, likewise
    stratum: Ints | None = None  # (subjects,) codes from 0
    cluster: Ints | None = None  # (subjects,) codes from 0, distinct across strata
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)  # the user's long table
    excluded: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["id", "reason", "rows"])
    )
    labels: dict[str, str] = field(default_factory=dict)  # column name to axis title
    notices: tuple[Notice, ...] = ()

    @property
    def n_subjects(self) -> int:
        return len(self.ids)

    @property
    def n_observations(self) -> int:
        return len(self.time)

    @property
    def subject(self) -> Ints:
        """The subject of each row."""
        return np.repeat(np.arange(self.n_subjects), np.diff(self.offsets))
