"""The checked data that a fit sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._data.checking.door import Door
from inarlc._data.values.codes import Role
from inarlc._data.values.columns import column_of
from inarlc._data.values.people import People
from inarlc._data.values.times import TimeScale
from inarlc._errors import DataError, Notice
from inarlc._phrases import as_sum, counted, first_few
from inarlc._spec import Spec
from inarlc._types import Floats, Ints


def _nobody() -> pd.DataFrame:
    return pd.DataFrame(columns=["id", "reason", "rows"])


class SubjectColumn(NamedTuple):
    """A column of the table, with one value for each subject."""

    values: pd.Series  # floats or a categorical
    varying: int  # the subjects whose value changes over time
    notices: tuple[Notice, ...]  # what was believed, blanked or accepted


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a panel's subjects are in the user's table."""

    everybody: People
    time: Floats  # (table rows,)
    person: Ints  # (subjects,) places in everybody
    spec: Spec


@dataclass(frozen=True, eq=False)
class Panel:
    """Observations sorted by subject, then time, in an order that the file's order cannot change.

    Subject i owns rows ``offsets[i]:offsets[i + 1]``, and has at least one. With several counts, a
    row has any of them, and its `count` is their sum.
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
    excluded: pd.DataFrame = field(default_factory=_nobody)  # one row a person left out whole
    labels: dict[str, str] = field(default_factory=dict)  # column name to axis title
    notices: tuple[Notice, ...] = ()
    rows_left_out: dict[str, int] = field(default_factory=dict)  # table rows, by reason
    time_scale: TimeScale = field(default_factory=TimeScale)
    time_ticks: dict[float, str] | None = None
    origin: Origin | None = None
    followed_until: Floats | None = None  # (subjects,) the last planned time; inf without one
    # With several counts, each one's panel. Its subjects are these, so some may have no rows.
    parts: dict[str, "Panel"] = field(default_factory=dict)
    zeros_added: int = 0  # observations that have no row in the table

    @property
    def counts(self) -> tuple["Panel", ...]:
        """Each count's panel, on these subjects, in the order of the request."""
        return tuple(self.parts.values()) or (self,)

    def each(self, change: Callable[["Panel"], "Panel"]) -> "Panel":
        """With `change` made to the panel as a whole and to that of each count."""
        return replace(change(self), parts={n: change(own) for n, own in self.parts.items()})

    def with_counts(self, panels: Sequence["Panel"]) -> "Panel":
        """With these as its `counts`, each of whose rows is among its own."""
        if not self.parts:
            return panels[0]
        total = np.zeros_like(self.count)
        for own in panels:
            total[own.rows_in(self)] += own.count
        return replace(self, count=total, parts=dict(zip(self.parts, panels, strict=True)))

    def rows_in(self, whole: "Panel") -> Ints:
        """The places of one count's rows among those of the `whole`."""
        waves = whole.waves
        all_rows, rows = (
            p.subject * len(waves) + waves.searchsorted(p.time) for p in (whole, self)
        )
        return np.searchsorted(all_rows, rows)

    @property
    def n_subjects(self) -> int:
        return len(self.ids)

    @property
    def n_observations(self) -> int:
        return len(self.time)

    @property
    def n_events(self) -> int:
        return int(self.count.sum())

    @property
    def subject(self) -> Ints:
        """The subject of each row."""
        return np.repeat(np.arange(self.n_subjects), np.diff(self.offsets))

    @cached_property
    def waves(self) -> Floats:
        """The distinct times, in order."""
        return np.sort(pd.unique(self.time))

    @property
    def effective_size(self) -> float:
        """Kish's, as the mean weight is 1."""
        return float(self.n_subjects / np.mean(self.weight**2))

    @property
    def all_ids(self) -> np.ndarray:
        """Everybody in the file, analysed or not, in the order of `ids`."""
        return self.ids if self.origin is None else self.origin.everybody.ids

    def id_table(self, ids: ArrayLike) -> pd.DataFrame:
        """These ids in the user's own id column or columns, to join back to the file."""
        parts = self.origin.everybody.parts if self.origin else {}
        if len(parts) > 1 and (at := pd.Index(self.all_ids).get_indexer(ids)).min(initial=0) >= 0:
            return pd.DataFrame({name: values[at] for name, values in parts.items()})
        return pd.DataFrame({next(iter(parts)) if len(parts) == 1 else "id": np.asarray(ids)})

    def accounting(self) -> str:
        """Everybody in the file, as a sum."""
        left_out = self.excluded.groupby("reason").size().to_dict()
        return as_sum(self.n_subjects, left_out, "in the file")

    def row_accounting(self) -> str:
        """Every row of the table, as a sum."""
        rows = as_sum(self.n_observations - self.zeros_added, self.rows_left_out, "rows")
        zeros = f"; {counted(self.zeros_added, 'zero')} make that {self.n_observations:,} analysed"
        return rows + zeros * bool(self.zeros_added)

    def sample(self, size: int, seed: int) -> "Panel":
        """So many of the subjects at random, in their order."""
        return self.take(np.sort(np.random.default_rng(seed).permutation(self.n_subjects)[:size]))

    def take(self, subjects: ArrayLike) -> "Panel":
        """These subjects (places or a mask; repeats allowed), with weights rescaled to mean 1."""
        chosen = np.arange(self.n_subjects)[np.asarray(subjects)]
        lengths = np.diff(self.offsets)[chosen]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], lengths) + np.arange(offsets[-1])

        def recoded(codes: Ints | None) -> Ints | None:
            return None if codes is None else np.unique(codes[chosen], return_inverse=True)[1]

        def part(table: pd.DataFrame, places: Ints) -> pd.DataFrame:
            if table.columns.empty:
                return pd.DataFrame(index=pd.RangeIndex(len(places)))
            return table.iloc[places].reset_index(drop=True)

        return replace(
            self,
            ids=self.ids[chosen],
            offsets=offsets,
            time=self.time[rows],
            count=self.count[rows],
            exposure=self.exposure[rows],
            weight=self.weight[chosen] / self.weight[chosen].mean(),
            covariates=part(self.covariates, rows),
            predictors=part(self.predictors, chosen),
            stratum=recoded(self.stratum),
            cluster=recoded(self.cluster),
            parts={name: own.take(chosen) for name, own in self.parts.items()},
            followed_until=None if self.followed_until is None else self.followed_until[chosen],
            origin=self.origin and replace(self.origin, person=self.origin.person[chosen]),
        )

    def of_count(self, name: str) -> "Panel":
        """One count's panel, of the subjects who have it."""
        own = self.parts.get(name)
        return self if own is None else own.take(np.diff(own.offsets) > 0)

    def subject_column(self, name: str, *, at: Any = "first", **answers: Any) -> SubjectColumn:
        """Each subject's value of a column, with the checks and questions that a fit's columns get.

        Args:
            name: A column of the table.
            at: Which value to take if it changes: "first", "last", or that at a time.
            answers: `missing`, `accept`, `categorical`, `numeric` or `reference`, as for a fit.
                They are added to the fit's own.
        """
        column_of(self.frame, name)
        origin = self.origin
        assert origin is not None  # a panel without one has no columns
        spec, everybody, who = origin.spec, origin.everybody, origin.everybody.of_row
        told = replace(spec, **{"missing": (), "accept": (), **answers})
        merged: dict[str, Any] = {n: (*getattr(spec, n), *getattr(told, n)) for n in answers}
        if "reference" in merged:
            merged["reference"] = dict(merged["reference"])
        door = Door(self.frame, replace(spec, **merged), everybody, told)
        if spec.count not in self.frame:  # Conditions on events choose no rows of a person's.
            door.selected = np.ones(len(who), bool)
        rows = np.isin(who, origin.person)
        found = door.variable(name, Role.TRAIT, rows)
        if at not in ("first", "last"):
            rows = rows & np.isclose(origin.time, self.time_scale.time_of(at), rtol=1e-12)
            if not rows.any():
                raise DataError(f"Nobody is seen at {at!r}. The times are {first_few(self.waves)}.")
        taken = everybody.earliest(found.values, origin.time * (-1 if at == "last" else 1), rows)
        varying = everybody.first_and_varying(found.values, origin.time, who >= 0)[1]
        return SubjectColumn(
            found.series(taken[origin.person]).rename(name),
            int(np.isin(origin.person, varying).sum()),
            tuple(dict.fromkeys(door.notices)),
        )
