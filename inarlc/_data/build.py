"""From a long table and a request to a checked panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._data.base.limits import check_rows
from inarlc._data.checking import checks
from inarlc._data.checking.cautions import cautions, left_out
from inarlc._data.checking.ledger import NO_COUNT, NO_EXPOSURE, NO_ID, Ledger
from inarlc._data.checking.repeats import Merger
from inarlc._data.checking.table import Table
from inarlc._data.panel import Origin, Panel
from inarlc._data.several import with_counts
from inarlc._data.values.codes import Role
from inarlc._data.values.columns import Variable
from inarlc._data.values.times import TimeScale
from inarlc._errors import Cure, DataError, Notice
from inarlc._phrases import first_few, people
from inarlc._spec import MAX_TERMS, Spec
from inarlc._types import Floats, Ints

_ZERO_EXPOSURE = 1e-30  # of the largest exposure


def build_panel(frame: pd.DataFrame, spec: Spec, *, like: TimeScale | None = None) -> Panel:
    """Check the columns that `spec` names, and keep the rows that a fit can use.

    With `like`, dates and time labels are put on that scale, as for new people.
    """
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"The data must be a pandas DataFrame, not {type(frame).__name__}. "
            "inarlc.read makes one from a file."
        )
    check_rows(len(frame))
    checks.check_roles(spec)
    table = Table(frame, spec, like)
    own = {name: _Selection(table, s, table.counts[name]) for name, s in spec.by_count().items()}
    each = {name: selection.panel() for name, selection in own.items()}
    if not spec.counts[1:]:
        return each[spec.count]
    # The whole has the rows that any count can use, with their sum.
    usable = [np.where(one.usable, one.count, 0) for one in own.values()]
    total = np.where(table.observed, np.sum(usable, axis=0), np.nan)
    whole = _Selection(table, replace(spec, exposure=None), total)
    whole.ledger.leave_rows(~np.any([o.usable for o in own.values()], axis=0), NO_EXPOSURE)
    return with_counts(whole.panel(), each)


class _Selection:
    """The rows that one count can use. Each column in turn tells the ledger which it costs."""

    def __init__(self, table: Table, spec: Spec, count: Floats) -> None:
        self.table, self.spec, self.count = table, spec, count
        self.everybody, self.places = table.everybody, table.places
        self.ledger = ledger = Ledger(self.everybody)
        self.notices: list[Notice] = []
        # What each row is analysed with, from the columns that may hide codes for no answer.
        self.numbers = {spec.count: count}

        nameless = self.everybody.of_row < 0
        self.observed = ~np.isnan(count) & ~nameless
        ledger.leave_rows(nameless & np.isnan(count), NO_COUNT)
        ledger.leave_rows(nameless, NO_ID)
        self.weight = self._weights()
        ledger.leave_rows(~self.observed, NO_COUNT)
        ledger.leave_rows(np.isnan(table.time), "without a time")
        groups = ((spec.strata, Role.STRATUM), (spec.cluster, Role.CLUSTER))
        self.groups = {name: self._group(name, role) for name, role in groups if name is not None}
        self.predictors = {name: self._predictor(name) for name in spec.membership}
        self.exposure = self._exposure()
        self.covariates = {name: self._covariate(name) for name in spec.covariates}
        self.usable = ledger.used  # before repeated rows are merged

    def panel(self) -> Panel:
        table, spec, ledger = self.table, self.spec, self.ledger
        if not ledger.used.any():
            why = ", ".join(f"{n:,} {reason}" for reason, n in ledger.rows.items())
            raise DataError(
                f"None of the {len(table.frame):,} rows can be analysed"
                + (f" ({why}). Check the choice of columns." if why else ": the table is empty.")
            )
        rows, count, exposure = Merger(self.places, spec, ledger, self.notices).observations(
            table.time, self.count, self.exposure, self.covariates
        )
        time, who = table.time[rows], self.everybody.of_row[rows]
        starts = np.flatnonzero(np.diff(who, prepend=-1))
        person = who[starts]
        weight = self.weight[person] / self.weight[person].max()
        strata, clusters = (
            None if name is None else pd.factorize(self.groups[name][person], sort=True)[0]
            for name in (spec.strata, spec.cluster)
        )
        if strata is not None and clusters is not None:
            clusters = pd.factorize(strata * (clusters.max() + 1) + clusters, sort=True)[0]
        panel = Panel(
            ids=self.everybody.ids[person],
            offsets=np.append(starts, len(rows)),
            time=time,
            count=count.astype(np.int64),
            exposure=exposure,
            weight=weight / weight.mean(),
            covariates=_table(self.covariates, rows),
            predictors=_table(self.predictors, person),
            stratum=strata,
            cluster=clusters,
            frame=self.places.frame.copy(deep=False),  # later edits to the user's frame stay out
            excluded=ledger.excluded(),
            labels=table.labels(),
            rows_left_out=ledger.rows,
            time_scale=table.scale,
            time_ticks=table.ticks(rows),
            followed_until=self._followed_until(person, np.maximum.reduceat(time, starts)),
            origin=Origin(self.everybody, table.time, person, spec.missing, spec.categorical),
        )
        found = list(left_out(panel, ledger))
        if not spec.counts[1:]:  # for a sum of counts, the rest come from each one's own panel
            numbers = {name: values[ledger.used] for name, values in self.numbers.items()}
            found += cautions(panel, spec, table, rows, numbers)
        offers = {Notice(c.code, c.message): c.cures for c in found}
        return replace(panel, notices=(*table.notices(), *self.notices, *offers), offers=offers)

    def _per_person(self, name: str, found: Variable, tolerance: float = 0) -> tuple[Floats, Ints]:
        """Each person's first value, and the people in whom it varies."""
        first, varying = self.everybody.first_and_varying(
            found.values, self.table.time, self.observed, tolerance
        )
        if found.levels is None:
            self.numbers.setdefault(name, self.everybody.on_rows(first))
        return first, varying

    def _varies(self, name: str, varying: Ints, values: Floats) -> str:
        examples = self.places.differences(varying, self.observed & ~np.isnan(values), name)
        return f"{self.places.called(name)} varies within {people(len(varying))} ({examples})."

    def _weights(self) -> Floats:
        if (name := self.spec.weights) is None:
            return np.ones(len(self.everybody.ids))
        values = self.table.amounts(name, Role.WEIGHT, self.everybody.of_row >= 0)
        weight, varying = self._per_person(name, Variable(values), 1e-9)
        if len(varying) and self.spec.varying_weights == "refuse":
            raise DataError(
                f"The weight {self._varies(name, varying, values)} The model takes one weight a "
                "person: choose such a column, or take each person's first weight.",
                cures=(Cure("Take each person's first weight", "varying_weights", "first"),),
            )
        self._note_first("first_weight", Role.WEIGHT, name, varying)
        self.ledger.leave_people(np.isnan(weight), "without a weight")
        self.ledger.leave_people(weight == 0, "with a weight of zero")
        return weight

    def _group(self, name: str, role: Role) -> Floats:
        found = self.table.variable(name, role)
        group, varying = self._per_person(name, found)
        if len(varying):
            raise DataError(
                f"The {role} {self._varies(name, varying, found.values)} Choose a column that "
                f"gives each person's {role} when they were sampled."
            )
        self.ledger.leave_people(np.isnan(group), f"without a {role}")
        return group

    def _predictor(self, name: str) -> Variable:
        found = self._variable(name, Role.PREDICTOR)
        first, varying = self._per_person(name, found)
        self._note_first("first_predictor", Role.PREDICTOR, name, varying)
        self.ledger.leave_people(np.isnan(first), f"without a value of {name}")
        return Variable(first, found.levels)

    def _note_first(self, code: str, role: Role, name: str, varying: Ints) -> None:
        if len(varying):
            fact = f"The {role} {name!r} changes over time in {people(len(varying))}"
            self.notices.append(Notice(code, f"{fact}; each one's first value is used."))

    def _covariate(self, name: str) -> Variable:
        found = self._variable(name, Role.COVARIATE)
        if found.levels is None:
            self.numbers.setdefault(name, found.values)
        self.ledger.leave_rows(np.isnan(found.values), f"without a value of {name}")
        return found

    def _variable(self, name: str, role: Role) -> Variable:
        found = self.table.variable(name, role)
        checks.check_finite(found.values, name, self.places)
        if found.levels is not None and len(found.levels) > MAX_TERMS:
            in_use = found.series(found.values[self.ledger.used])
            checks.check_categories(in_use, role, name, self.places)
        return found

    def _exposure(self) -> Floats | None:
        if (name := self.spec.exposure) is None:
            return None
        exposure = self.numbers[name] = self.table.amounts(name, Role.EXPOSURE, self.ledger.used)
        self.ledger.leave_rows(np.isnan(exposure), NO_EXPOSURE)
        used = self.ledger.used
        unexposed = used & (exposure <= _ZERO_EXPOSURE * exposure[used].max(initial=0))
        checks.check_exposed(self.count, unexposed, self.spec, self.places)
        self.ledger.leave_rows(unexposed, "with zero exposure")
        return exposure

    def _followed_until(self, person: Ints, last: Floats) -> Floats | None:
        """Each analysed person's last planned time, which their `last` count cannot pass."""
        if (name := self.spec.followed_until) is None:
            return None
        values = self.table.planned_times(name)
        until, varying = self.everybody.first_and_varying(values, self.table.time, self.observed)
        if len(varying):
            raise DataError(
                f"{self._varies(name, varying, values)} Choose a column with one last planned "
                "time for each person."
            )
        until = until[person]
        if (early := until < last).any():
            raise DataError(
                f"{name!r} is before the last count of {people(int(early.sum()))} (ids "
                f"{first_few(self.everybody.ids[person[early]])}). Give each person's last planned "
                f"time on the scale of {self.spec.time!r}, or leave it blank."
            )
        return np.where(np.isnan(until), np.inf, until)


def _table(variables: dict[str, Variable], places: Ints) -> pd.DataFrame:
    columns = {name: found.series(found.values[places]) for name, found in variables.items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(places)))
