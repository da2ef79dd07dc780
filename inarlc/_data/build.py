"""From a long table and a request to a checked panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._data.base.labels import stored
from inarlc._data.base.limits import check_rows
from inarlc._data.checking import subject_questions
from inarlc._data.checking.door import LOGGED
from inarlc._data.checking.facts import facts
from inarlc._data.checking.ledger import NO_COUNT, NO_EXPOSURE, Ledger
from inarlc._data.checking.observations import Observations, with_zeros
from inarlc._data.checking.repeats import one_each
from inarlc._data.checking.table import Table
from inarlc._data.checking.time_questions import ask_about_times
from inarlc._data.panel import Origin, Panel
from inarlc._data.values.codes import Role
from inarlc._data.values.columns import Variable
from inarlc._data.values.times import TimeScale
from inarlc._errors import Cure, DataError, Notice
from inarlc._phrases import first_few, people
from inarlc._spec import Spec
from inarlc._spec.reading import ROW_COUNT
from inarlc._types import Floats, Ints

_ZERO_EXPOSURE = 1e-30  # of the largest exposure
_STEADY = "Zeros are filled in for periods without a row, so it must be the same in all of them."


def build_panel(
    frame: pd.DataFrame, spec: Spec, *, like: TimeScale | None = None, asks: bool = True
) -> Panel:
    """Check the columns that `spec` names, and keep the rows that a fit can use.

    A doubt that could change the result is raised as a question, with its answers as cures. It is
    only reported if `asks` is false, as for a saved fit, which may be older than the question.
    So it is with `like`, for new people, whose dates and time labels are put on that scale.
    """
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"The data must be a pandas DataFrame, not {type(frame).__name__}. "
            "inarlc.read makes one from a file."
        )
    check_rows(len(frame))
    _check_roles(spec)
    table = Table(frame, spec, like, asks)
    subject_questions.ask_about_conditions(table)
    subject_questions.ask_about_ids(table)
    each = {name: _Selection(table, s, table.counts[name]) for name, s in spec.by_count().items()}
    parts = {name: selection.checked_panel() for name, selection in each.items()}
    whole, *others = each.values()
    panel = parts[spec.counts[0]]
    if others:  # The whole has the rows that any count can use, with their sum.
        total = np.sum([np.where(one.usable, one.count, 0) for one in each.values()], axis=0)
        total[~table.observed] = np.nan
        whole = _Selection(table, replace(spec, exposure=None), total)
        whole.ledger.leave_rows(~np.any([one.usable for one in each.values()], axis=0), NO_EXPOSURE)
        panel = whole.panel(whole.observations())
        panel = replace(panel, parts={name: _aligned(own, panel) for name, own in parts.items()})

    notes = " ".join(stored(frame, "notes") or ())
    notices = [*([Notice("reading", notes)] if notes else []), *table.notices]
    if len(panel.excluded):
        notices += [Notice("people_left_out", f"Some people are left out: {panel.accounting()}.")]
    if whole.ledger.lost_counts():
        notices += [Notice("rows_left_out", f"Some rows are left out: {panel.row_accounting()}.")]
    for name, own in parts.items():
        if own.n_observations < panel.n_observations:
            notices.append(Notice("rows_left_out", f"{own.row_accounting()}.", count=name))
        for notice in own.notices:
            common = all(notice in other.notices for other in parts.values())
            notices.append(notice if common else replace(notice, count=name))
    return replace(panel, notices=tuple(dict.fromkeys(notices)))


def _check_roles(spec: Spec) -> None:
    if len(set(roles := (*spec.id_columns, spec.time, *spec.counts))) < len(roles):
        raise DataError(
            f"The id ({spec.id!r}), time ({spec.time!r}) and count ({spec.count!r}) must be "
            "three different columns. Choose again."
        )
    if spec.followed_from and not (spec.fill_zeros or spec.count == ROW_COUNT):
        raise DataError(
            f"followed_from says where zeros start, so it needs fill_zeros or {ROW_COUNT!r}.",
            cures=(Cure("Leave it out", "followed_from", None),),
        )
    for role, names in ((Role.COVARIATE, spec.covariates), (Role.PREDICTOR, spec.membership)):
        for name in names:
            if name == spec.id or (name in spec.counts and role is Role.COVARIATE):
                taken = "id" if name == spec.id else "count"
                raise DataError(f"{name!r} is the {taken}, so it cannot be a {role}. Remove it.")
            if names.count(name) > 1:
                raise DataError(f"{name!r} is given twice as a {role}. Give it once.")


class _Selection:
    """The rows that one count can use. Each column in turn tells the ledger which it costs."""

    def __init__(self, table: Table, spec: Spec, count: Floats) -> None:
        self.table, self.spec, self.count = table, spec, count
        self.everybody, self.places = table.everybody, table.places
        self.ledger = ledger = Ledger(self.everybody)
        self.observed = ~np.isnan(count) & table.named
        ledger.leave_rows(~table.selected, "not selected")
        ledger.leave_rows(~table.named & np.isnan(count), NO_COUNT)
        ledger.leave_rows(~table.named, "without an id")
        self.weight = self._weights()
        ledger.leave_rows(~self.observed, NO_COUNT)
        if not table.of_events:  # where a row without a time is a person without events
            self._require(spec.time, table.time, "without a time")
            subject_questions.ask_about_copies(table, count)
        groups = ((spec.strata, Role.STRATUM), (spec.cluster, Role.CLUSTER))
        self.groups = {name: self._group(name, role) for name, role in groups if name is not None}
        self.predictors = {name: self._predictor(name) for name in spec.membership}
        self.exposure = self._exposure()
        self.covariates = {name: self._covariate(name) for name in spec.covariates}
        self.usable = ledger.used  # before repeated rows are merged

    def checked_panel(self) -> Panel:
        """The panel of one count, once its structure has raised no question."""
        table, spec, seen = self.table, self.spec, self.observations(asking=True)
        panel = self.panel(seen)
        if spec.exposure is not None:
            subject_questions.ask_about_logarithms(table, seen, spec.exposure)
        subject_questions.ask_about_totals(table, seen)
        subject_questions.ask_about_running_totals(table, seen, spec.count)
        return replace(panel, notices=tuple(facts(seen, panel.weight, spec, self.places)))

    def observations(self, *, asking: bool = False) -> Observations:
        table, ledger, who = self.table, self.ledger, self.table.who
        present = np.flatnonzero(ledger.used)
        for _, passing in table.conditions:  # Events go only now, so that their people stay.
            ledger.leave_rows(~passing, "not selected")
        ledger.leave_rows(np.isnan(table.time), "without a time")
        if not ledger.used.any():
            why = ", ".join(f"{n:,} {reason}" for reason, n in ledger.rows.items())
            raise DataError(
                f"None of the {len(table.frame):,} rows can be analysed"
                + (f" ({why}). Check the choice of columns." if why else ": the table is empty.")
            )
        seen = one_each(table, ledger, self.count, self.exposure, self.covariates)
        if asking:
            ask_about_times(table, seen)
        self.n_listed = len(seen.rows)
        if not table.fills_zeros:
            if asking:
                subject_questions.ask_about_absent_zeros(table, seen, self.spec.count)
            return seen
        table.per_person(str(self.spec.exposure), self.exposure, _STEADY)
        for name, found in self.covariates.items():
            table.per_person(name, found.values, _STEADY)
        everyone = present[np.unique(who[present], return_index=True)[1]]
        return with_zeros(table, seen, everyone, self.exposure)

    def panel(self, seen: Observations) -> Panel:
        table, spec, starts = self.table, self.spec, seen.starts
        person = seen.who[starts]
        weight = self.weight[person] / self.weight[person].max()
        strata, clusters = (
            None if name is None else pd.factorize(self.groups[name][person], sort=True)[0]
            for name in (spec.strata, spec.cluster)
        )
        if strata is not None and clusters is not None:
            clusters = pd.factorize(strata * (clusters.max() + 1) + clusters, sort=True)[0]
        return Panel(
            ids=self.everybody.ids[person],
            offsets=np.append(starts, len(seen.rows)),
            time=seen.time,
            count=seen.count.astype(np.int64),
            exposure=seen.exposure,
            weight=weight / weight.mean(),
            covariates=_table(self.covariates, seen.rows),
            predictors=_table(self.predictors, person),
            stratum=strata,
            cluster=clusters,
            frame=table.frame.copy(deep=False),  # later edits to the user's frame stay out
            excluded=self.ledger.excluded(person),
            labels=table.labels(),
            rows_left_out=self.ledger.rows,
            zeros_added=len(seen.rows) - self.n_listed,
            time_scale=table.scale,
            time_ticks=table.ticks(seen.time),
            followed_until=self._followed_until(person, np.maximum.reduceat(seen.time, starts)),
            origin=Origin(self.everybody, table.time, person, table.spec),
        )

    def _require(self, name: str, values: Floats, reason: str) -> None:
        """Leave out the rows without a value, unless it may only have been written once."""
        table, blank = self.table, np.isnan(values)
        subject_questions.ask_about_filling(table, name, ~blank, table.observed & table.named)
        self.ledger.leave_rows(blank, reason)

    def _first(
        self, name: str, role: Role, values: Floats, tolerance: float = 0
    ) -> tuple[Floats, Ints]:
        """Each person's first value, and the people in whom it varies."""
        first, varying = self.everybody.first_and_varying(
            values, self.table.time, self.observed, tolerance
        )
        if len(varying):
            fact = f"The {role} {name!r} changes over time in {people(len(varying))}"
            code = "first_weight" if role is Role.WEIGHT else "first_predictor"
            self.table.tell(code, f"{fact}; each one's first value is used.")
        return first, varying

    def _weights(self) -> Floats:
        if (name := self.spec.weights) is None:
            return np.ones(len(self.everybody.ids))
        values = self.table.amounts(name, Role.WEIGHT, self.observed)
        weight, varying = self._first(name, Role.WEIGHT, values, 1e-9)
        if len(varying) and self.spec.varying_weights == "refuse":
            raise DataError(
                f"The weight {self.table.varies(name, varying, values)} The model takes one weight "
                "a person: choose such a column, or take each person's first weight.",
                cures=(Cure("Take each person's first weight", "varying_weights", "first"),),
            )
        self.ledger.leave_people(np.isnan(weight), "without a weight")
        self.ledger.leave_people(weight == 0, "with a weight of zero")
        return weight

    def _group(self, name: str, role: Role) -> Floats:
        advice = f"Choose a column that gives each person's {role} when they were sampled."
        found = self.table.variable(name, role, self.observed)
        group = self.table.per_person(name, found.values, advice)
        self.ledger.leave_people(np.isnan(group), f"without a {role}")
        return group

    def _predictor(self, name: str) -> Variable:
        found = self.table.variable(name, Role.PREDICTOR, self.observed)
        first, _ = self._first(name, Role.PREDICTOR, found.values)
        self.ledger.leave_people(np.isnan(first), f"without a value of {name}")
        return Variable(first, found.levels)

    def _covariate(self, name: str) -> Variable:
        found = self.table.variable(name, Role.COVARIATE, self.ledger.used)
        self._require(name, found.values, f"without a value of {name}")
        return found

    def _exposure(self) -> Floats:
        if (name := self.spec.exposure) is None:
            return np.ones(len(self.count))
        exposure = self.table.amounts(name, Role.EXPOSURE, self.ledger.used)
        if self.spec.log_exposure:
            huge = self.ledger.used & (exposure > 50)
            cure = Cure("It is no logarithm", "log_exposure", False)
            self.places.refuse(huge, exposure, name, "That is too large for a logarithm.", cure)
            exposure = np.exp(np.minimum(exposure, 50))
        self._require(name, exposure, NO_EXPOSURE)
        used = self.ledger.used
        unexposed = used & (exposure <= _ZERO_EXPOSURE * exposure[used].max(initial=0))
        rule = (
            "Nothing can happen in no time, but the count there is positive. Correct one of them."
        )
        logged = [LOGGED] * bool(2 < exposure[used].max(initial=0) < 25 and np.nansum(exposure % 1))
        self.places.refuse(unexposed & (self.count > 0), exposure, name, rule, *logged)
        self.ledger.leave_rows(unexposed, "with zero exposure")
        return exposure

    def _followed_until(self, person: Ints, last: Floats) -> Floats | None:
        """Each analysed person's last planned time, which their `last` count cannot pass."""
        if (name := self.spec.followed_until) is None:
            return None
        until = self.table.per_person(name, self.table.planned_times(name))[person]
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


def _aligned(own: Panel, whole: Panel) -> Panel:
    """One count's rows under `whole`'s subjects, some of whom may then have none."""
    places = pd.Index(whole.ids).get_indexer(own.ids)
    own = own.take(places >= 0)
    lengths = np.zeros(whole.n_subjects, np.int64)
    lengths[places[places >= 0]] = np.diff(own.offsets)
    return replace(
        whole,
        offsets=np.concatenate([[0], np.cumsum(lengths)]),
        time=own.time,
        count=own.count,
        exposure=own.exposure,
        covariates=own.covariates.astype(whole.covariates.dtypes),
        notices=own.notices,
        rows_left_out=own.rows_left_out,
        zeros_added=own.zeros_added,
    )
