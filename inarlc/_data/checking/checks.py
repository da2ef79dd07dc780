"""Refusals of values that no fit could use. Each names the column, the values and the rows."""

import numpy as np
import pandas as pd

from inarlc._data.base.limits import MAX_COUNT
from inarlc._data.values.codes import Role
from inarlc._data.values.columns import column_of
from inarlc._data.values.places import Places
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few
from inarlc._spec import MAX_TERMS, Spec
from inarlc._spec.reading import ROW_COUNT
from inarlc._types import Bools, Floats

LOGGED = Cure("It is a natural logarithm", "log_exposure", True)


def check_roles(spec: Spec) -> None:
    if len(set(roles := (*spec.id_columns, spec.time, *spec.counts))) < len(roles):
        raise DataError(
            f"The id ({spec.id!r}), time ({spec.time!r}) and count ({spec.count!r}) must be "
            "three different columns. Choose again."
        )
    if spec.followed_from and not (spec.fill_zeros or spec.count == ROW_COUNT):
        raise DataError(
            f"followed_from says where zeros start, so it needs fill_zeros or the count "
            f"{ROW_COUNT!r}.",
            cures=(Cure("Leave it out", "followed_from", None),),
        )
    for role, names in (("covariate", spec.covariates), ("membership predictor", spec.membership)):
        for name in names:
            if name == spec.id or (name in spec.counts and role == "covariate"):
                taken = "id" if name == spec.id else "count"
                raise DataError(f"{name!r} is the {taken}, so it cannot be a {role}. Remove it.")
            if names.count(name) > 1:
                raise DataError(f"{name!r} is given twice as a {role}. Give it once.")


def check_named_columns(spec: Spec, places: Places) -> None:
    """Each column that an option speaks of is in the table."""
    for name in (*spec.named_columns, *spec.categorical, *spec.numeric, *spec.fill_down):
        whole = [column for column in places.frame.columns if name in places.file_columns(column)]
        if whole and name not in places.frame.columns:
            raise DataError(
                f"{name!r} is one wave of {places.called(whole[0])}, which are read alike. "
                f"Give the codes for {whole[0]!r}."
            )
        column_of(places.frame, name)


def check_finite(values: Floats, name: str, places: Places) -> None:
    if (infinite := np.isinf(values)).any():
        raise DataError(
            f"{places.called(name)} is infinite in {places.where(infinite, name)}. Correct "
            "these, or treat them as missing.",
            cures=places.missing_cure(list(map(str, np.unique(values[infinite]))), name),
        )


def check_not_negative(values: Floats, rows: Bools, role: Role, name: str, places: Places) -> None:
    if (bad := (values < 0) & rows).any():
        rule = f"The {role} {places.called(name)} cannot be negative"
        error = _code_or_fault(rule, values, bad, name, places, "correct it")
        if role is Role.EXPOSURE and not error.cures:
            raise DataError(f"{error} Or say that it is a logarithm.", cures=(LOGGED,))
        raise error


def check_counts(count: Floats, rows: Bools, name: str, places: Places) -> Floats:
    """The counts, with a spreadsheet's rounding error (2.9999999999999996) removed."""
    whole = np.rint(count)
    if (bad := (np.abs(count - whole) > 1e-9) & rows).any():
        raise DataError(
            f"The count {places.called(name)} must hold whole numbers, but is "
            f"{first_few(pd.unique(count[bad]))} in {places.where(bad, name)}. Use the "
            "number of events itself; for a rate, give its denominator as the exposure."
        )
    if (bad := (whole > MAX_COUNT) & rows).any():
        rule = f"The count {places.called(name)} is too large (the limit is {MAX_COUNT:,})"
        raise _code_or_fault(rule, count, bad, name, places, "use a model for measurements")
    return whole


def _code_or_fault(
    rule: str, values: Floats, bad: Bools, name: str, places: Places, otherwise: str
) -> DataError:
    """Impossible values, which may be missing codes if they are whole."""
    odd = np.unique(values[bad])
    return DataError(
        f"{rule}: it is {first_few(odd)} in {places.where(bad, name)}. If that is a code for "
        f"no answer, treat it as missing; otherwise {otherwise}.",
        cures=() if (odd % 1).any() else places.missing_cure(odd.tolist(), name),
    )


def check_exposed(
    count: Floats, exposure: Floats, unexposed: Bools, spec: Spec, places: Places
) -> None:
    if (bad := unexposed & (count > 0)).any():
        raise DataError(
            f"The exposure {places.called(spec.exposure)} is zero where "
            f"{places.called(spec.count)} is positive ({first_few(pd.unique(count[bad]))}), in "
            f"{places.where(bad, spec.exposure)}. Nothing can happen in no time: correct one of "
            "the two, or fit without the exposure.",
            cures=(LOGGED,) if 2 < np.nanmax(exposure) < 25 and np.nansum(exposure % 1) else (),
        )


def check_categories(levels: pd.Index, role: Role, name: str, places: Places) -> None:
    if len(levels) > MAX_TERMS:
        raise DataError(
            f"The {role} {places.called(name)} has {len(levels):,} categories "
            f"({first_few(levels, 3)}), and a model can have {MAX_TERMS} terms. Remove it if it "
            "is an id; otherwise group its categories."
        )


def check_ids(observed: Bools, spec: Spec, places: Places) -> None:
    """A few counts without an id are left out; many mean a wrong column, or one to fill down."""
    nameless = observed & (places.everybody.of_row < 0)
    if nameless.sum() > 0.2 * observed.sum():
        new = [name for name in spec.id_columns if name not in spec.fill_down]
        fill = places.adding("A blank id is the one above it", "fill_down", *new)
        raise DataError(
            f"The id {spec.id!r} is blank beside a count in {places.where(nameless, spec.id)}. "
            "If it is written on each person's first row only, fill it down. Otherwise choose a "
            "column that names the person on every row.",
            cures=(fill,) if new and places.waves == 1 else (),
        )
