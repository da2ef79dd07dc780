"""What follows from a class: pairwise contrasts of an outcome, adjusted for confounders."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.second_step import regression
from inarlc._analysis.second_step.estimated import Estimated, pairs_of
from inarlc._analysis.second_step.first_step import first_step
from inarlc._analysis.second_step.held import hold
from inarlc._analysis.second_step.regressors import regressors
from inarlc._analysis.second_step.remarks import (
    DECIDED,
    ROUGH,
    absent_classes,
    in_the_model,
    noted,
    unlocated,
)
from inarlc._analysis.second_step.variables import (
    MAX_LEVELS,
    Answers,
    Trait,
    checked,
    complete,
    level_text,
    variable,
    variables,
)
from inarlc._errors import Cure, DataError, ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import first_few
from inarlc._spec import one_of, several
from inarlc._types import Bools, Ints

ALL_PAIRS = "A contrast's interval and p-value are adjusted for all pairs, by Tukey's method."
OUTCOME = Kind(
    "outcome",
    "fit.outcome",
    {
        "outcomes": Sheet(
            "Outcomes of class",
            "class against estimate lower upper p_value mean mean_lower mean_upper against_mean "
            "against_lower against_upper variable event kind measure adjusted_for p_overall n note",
            ALL_PAIRS,
        )
    },
    per=("column", "adjust", "at"),
)
MEASURES = {
    "continuous": ("difference",),
    "binary": ("odds ratio", "ratio", "difference"),
    "count": ("ratio", "difference"),
}
_RANGES = {"continuous": (-np.inf, np.inf), "binary": (0, 1), "count": (0, np.inf)}
_TAIL = 0.05  # of the subjects: fewer than this have the highest value of a count
_YES = {"0": "1", "no": "yes", "n": "y", "false": "true"}


@one_blas_thread()
def outcome(
    fitted: Fitted,
    column: str,
    answers: Answers,
    *,
    event: Any = None,
    adjust: str | Iterable[str] = (),
    kind: str | None = None,
    measure: str | None = None,
    level: float = 0.95,
) -> Record:
    """A row for each pair of classes. Its interval and `p_value` hold for all pairs at once."""
    confounders = confounders_of(fitted, adjust, [column], answers)
    given = checked(answers, [column, *several(adjust)])
    trait = variable(fitted, column, answers, outcome=True)
    if kind is None:
        kind = "binary" if event is not None else _guess(trait, answers)
    one_of("kind", kind, tuple(MEASURES))
    measure = MEASURES[kind][0] if measure is None else measure
    one_of(f"The measure for a {kind} outcome", measure, MEASURES[kind])
    if event is not None and kind != "binary":
        raise ModelError(f"A {kind} outcome has no event. Leave out event=, or kind=.")
    trait, event = as_event(trait, event) if kind == "binary" else (_as_amount(trait, kind), "")
    known, account = complete([trait, *confounders])
    corrected, logits, note = _means(fitted, trait, confounders, known, kind)
    if len(corrected.classes) == 1:
        raise ModelError(f"{absent_classes(fitted, corrected.classes)} Choose a fuller column.")

    scaled = means = corrected.means
    if measure == "odds ratio" and logits:
        scaled = logits.without(np.isnan(means.se))
    elif measure != "difference":
        scaled = means.logs(odds=measure == "odds ratio", top=_RANGES[kind][1])
    table, vague = contrasts(scaled, corrected.classes, level, ratio=measure != "difference")
    numbers = np.clip([means.values, *means.limits(level)], *_RANGES[kind])
    own, against = pairs_of(len(corrected.classes))
    table[["mean", "mean_lower", "mean_upper"]] = numbers.T[own]
    table[["against_mean", "against_lower", "against_upper"]] = numbers.T[against]
    last = noted(
        fitted,
        means,
        account,
        note,
        absent_classes(fitted, corrected.classes),
        np.isnan(scaled.values).any()
        and f"A class's corrected mean is at the end of its range, so it has no {measure}. "
        "Ask for the difference.",
        corrected.sparse.any() and ROUGH,
        vague,
        in_the_model(fitted, [column]),
        in_the_model(fitted, several(adjust), covariates=False),
    )
    adjust = [one.name for one in confounders]
    table = table.assign(variable=column, event=event, kind=kind, measure=measure)
    table = table.assign(adjusted_for=", ".join(map(str, adjust)), n=int(known.sum()))
    fewer = np.minimum(corrected.members[own], corrected.members[against])
    table = table.assign(n_level=trait.sizes(known)[0], n_class=fewer, **last)
    return OUTCOME.record(
        table,
        column=column,
        **({"event": event} if event else {}),
        adjust=adjust,
        kind=kind,
        measure=measure,
        level=level,
        **{"at": None, **given},
    )


def confounders_of(
    fitted: Fitted, adjust: str | Iterable[str], outcomes: Sequence[str], answers: Answers
) -> list[Trait]:
    """Once it is clear that there is something to compare."""
    if fitted.n_classes == 1:
        raise ModelError("With one class there is nothing to compare. Choose two or more.")
    for column in outcomes:
        if column in several(adjust):
            raise ModelError(f"{column!r} is the outcome, so it cannot be adjusted for as well.")
    return variables(fitted, several(adjust), answers)


def contrasts(
    scaled: Estimated, classes: Ints, level: float, *, ratio: bool
) -> tuple[pd.DataFrame, str]:
    """Each pair of classes, from their values on the scale of differences, with the overall test.

    Then any remark on that test.
    """
    n, back = len(classes), np.exp if ratio else np.asarray
    own, against = pairs_of(n)
    gaps, test = scaled.differences(own, against), scaled.test(n)
    lower, upper = gaps.tukey_limits(n, level)
    with np.errstate(over="ignore"):
        table = pd.DataFrame(
            {
                "class": classes[own] + 1,
                "against": classes[against] + 1,
                "estimate": back(gaps.values),
                "lower": back(lower),
                "upper": back(upper),
                "se": gaps.se,
                "p_value": gaps.tukey_p_values(n),
                "p_unadjusted": gaps.p_values,
                "wald": test.statistic,
                "df": test.df,
                "p_overall": test.p_value,
            }
        )
    return table, unlocated(test, table["p_value"].min())


def class_means(table: pd.DataFrame) -> pd.DataFrame:
    """`class, estimate, lower, upper`, from the pairs of one `outcome` table."""
    sides = (
        ["against", "against_mean", "against_lower", "against_upper"],
        ["class", "mean", "mean_lower", "mean_upper"],
    )
    names = ["class", "estimate", "lower", "upper"]
    both = pd.concat([table[side].set_axis(names, axis=1) for side in sides])
    return both.groupby("class", as_index=False).first()  # A pair's row may have been withheld.


def plain_event(values: Sequence[str]) -> str | None:
    """The 1 beside a 0, or the yes beside a no."""
    words = {value.casefold(): value for value in values}
    yes = [words[b] for a, b in _YES.items() if b in words and set(words) <= {a, b}]
    return yes[0] if yes else None


def as_event(trait: Trait, event: Any) -> tuple[Trait, str]:
    """1 for those who have the value `event`. Left unsaid, it is the yes, or else the rarer."""
    values = list(trait.distinct.categories)
    if event is None:
        if trait.categorical and len(values) > MAX_LEVELS:
            raise DataError(
                f"{trait.name!r} holds {first_few(values, 3)}, which are neither numbers nor a few "
                "categories. For a date, give the length of time until it."
            )
        if len(values) > 2:
            raise ModelError(
                f"{trait.name!r} has {len(values):,} different values, and a binary outcome has "
                "two. Say which is the event, or describe it with a profile.",
                cures=tuple(Cure(f"The event is {v}", "event", v) for v in values[:8]),
            )
        event = plain_event(values) or trait.distinct.value_counts().idxmin()
    spelt = {level_text(event), level_text(float(event)) if isinstance(event, int) else ""}
    if not (chosen := [value for value in values if value in spelt]):
        raise ModelError(
            f"{event!r} is neither a column nor a value of {trait.name!r}, which holds "
            f"{first_few(values)}."
        )
    return trait.holding(1.0 * (trait.distinct == chosen[0])), chosen[0]


def _guess(trait: Trait, answers: Answers) -> str:
    """A few whole values may be codes, unless they start at zero and thin out as counts do."""
    shares = trait.distinct.value_counts() / trait.known.sum()
    numbers = pd.to_numeric(shares.index.astype(str).to_series(), errors="coerce")
    is_coded = trait.name in several(answers.get("categorical"))
    if len(numbers) == 2 or numbers.isna().any() or is_coded:
        return "binary"
    kind = "count" if numbers.min() == 0 and (numbers % 1 == 0).all() else "continuous"
    thins_out = kind == "count" and len(numbers) > 3 and shares.iloc[-1] < _TAIL
    if trait.categorical and len(numbers) > 1 and not thins_out:
        raise DataError(
            f"{trait.name!r} holds only {first_few(numbers, 8)}. If these are amounts, compare "
            "their means. If they are codes, say which is the event, or describe them with a "
            "profile.",
            cures=(
                Cure("They are amounts", "kind", kind),
                *(Cure(f"The event is {value}", "event", value) for value in shares.index),
            ),
        )
    return kind


def _as_amount(trait: Trait, kind: str) -> Trait:
    if trait.categorical:  # A few whole values were read as categories.
        numbers = pd.to_numeric(trait.distinct.astype(object), errors="coerce")
        if np.isnan(numbers[trait.known]).any():
            raise ModelError(
                f"{trait.name!r} holds categories, so it cannot be a {kind} outcome. If they are "
                "labels of amounts, name it in numeric=."
            )
        trait = trait.holding(numbers)
    if kind == "count" and trait.values.min() < 0:
        raise ModelError(
            f"{trait.name!r} has the value {trait.values.min():g}, so it is not a count. "
            "Blank any codes for missing, or treat it as continuous."
        )
    return trait


def _means(
    fitted: Fitted, trait: Trait, confounders: list[Trait], known: Bools, kind: str
) -> tuple[regression.Corrected, Estimated | None, str]:
    """The classes' means, a logistic model's intercepts, and a note."""
    y = trait.matrix[known]
    if np.ptp(y) == 0:
        raise ModelError(f"{trait.name!r} is the same for everybody. Choose another outcome.")
    if not confounders:
        return regression.member_means(fitted, trait), None, ""
    held = hold(first_step(fitted).among(known), regressors(confounders, known).values)
    regression.require_distinct(held, trait.name)
    if solved := regression.adjusted_means(held, y, kind):
        return solved[0], solved[1] if kind == "binary" else None, ""
    if solved := regression.adjusted_means(held, y, "continuous"):
        return solved[0], None, "A coefficient was infinite, so the adjustment is linear."
    raise ModelError(DECIDED)
