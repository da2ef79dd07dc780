"""One verdict for each check, in plain words.

They go by the fit's envelopes. The formulas serve only where none could be simulated.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE, beyond_chance, gap_matters, mattering
from inarlc._analysis.checks.diagnostics import EVENTS_TO_JUDGE, FRAMES, is_selected
from inarlc._analysis.checks.remedies import Cause, Remedy, causes, ceiling_remedy
from inarlc._analysis.counts import for_each_count, of_count
from inarlc._estimation.solution import Fitted
from inarlc._phrases import listed, mid_sentence
from inarlc._spec import one_of

_FAR = 3  # times the least gap that matters
_SUSPECT = 0.1  # a p-value up to which so large a gap gets no pass
_ROUGH_ERRORS = 3  # standard errors, were all the counts independent
_SUBJECTS = {
    "acf": "the correlation between a subject's counts",
    "dispersion": "the spread of the counts",
    "frequencies": "how often each count occurs",
    "observed_means": "the class means over time",
}


class Outcome(StrEnum):
    PASSES = "passes"
    SMALL = "small departure"  # beyond chance, but too small to matter
    MATTERS = "departs"
    UNSURE = "cannot tell"


class Verdict(NamedTuple):
    """The message gives the finding and its likely cause, and may hold class names."""

    check: str
    outcome: Outcome
    message: str
    p_value: float = math.nan  # from the envelopes
    remedy: Remedy = Remedy()


def check_table(fitted: Fitted, check: str) -> pd.DataFrame:
    """The frame behind one count's verdict on a check: its envelope's, if that was simulated."""
    one_of("check", check, tuple(FRAMES))
    record = fitted.whole.envelopes
    table = pd.DataFrame() if record is None else record.table(f"{check}_envelope")
    own = of_count(table, fitted.spec.count)
    return own if len(own) else FRAMES[check](fitted)


def all_verdicts(fitted: Fitted) -> list[Verdict]:
    """For one count."""
    return _judged(fitted)[0]


def _judged(fitted: Fitted) -> tuple[list[Verdict], list[Cause]]:
    whole = fitted.whole
    if whole.data is None and whole.envelopes is None and not whole.knows("quick_checks"):
        message = "The project was saved without its data before this check was worked out."
        return [Verdict(check, Outcome.UNSURE, message) for check in FRAMES], []
    frames = {check: check_table(fitted, check) for check in FRAMES}
    likely = causes(fitted, frames)
    return [_judge(fitted, check, frame, likely) for check, frame in frames.items()], likely


@for_each_count
def verdicts(fitted: Fitted) -> pd.DataFrame:
    """`check, ok, message, p_value, verdict, advice, refit`, the last as options for a script."""
    rows = [
        {
            "check": check,
            "ok": None if outcome is Outcome.UNSURE else outcome is Outcome.PASSES,
            "message": message,
            "p_value": p_value,
            "verdict": outcome.value,
            "advice": remedy.advice,
            "refit": ", ".join(f"{name}={value!r}" for name, value in remedy.options.items()),
        }
        for check, outcome, message, p_value, remedy in all_verdicts(fitted)
    ]
    return pd.DataFrame(rows).astype({"ok": "boolean"})


def remedies(fitted: Fitted) -> list[Remedy]:
    """The failed checks' remedies, likeliest first, then the one for a ceiling on α."""
    found: list[Remedy | None] = []
    for one in fitted.by_count().values():
        judged, likely = _judged(one)
        named = [verdict.remedy for verdict in judged]
        found += [*(cause.remedy for cause in likely if cause.remedy in named), ceiling_remedy(one)]
    return list({remedy.advice: remedy for remedy in found if remedy}.values())


def headline(found: Sequence[str]) -> str:
    """What these outcomes of the checks say together."""
    n = {outcome: found.count(outcome) for outcome in Outcome}
    if n[Outcome.MATTERS]:
        return f"The data depart from the model in {n[Outcome.MATTERS]} of {len(found)} checks."
    if n[Outcome.UNSURE] == len(found):
        return "There are too few data to check this model."
    start = "No check finds a clear departure from the model"
    if n[Outcome.SMALL]:
        start = "The data depart from the model only by amounts too small to matter"
    unsure = f", but {n[Outcome.UNSURE]} of {len(found)} cannot tell" if n[Outcome.UNSURE] else ""
    return f"{start}{unsure}."


def _judge(fitted: Fitted, check: str, frame: pd.DataFrame, likely: Sequence[Cause]) -> Verdict:
    subject = _SUBJECTS[check]
    if not frame["judged"].any():
        return Verdict(check, Outcome.UNSURE, f"There are too few data to check {subject}.")
    p_value = float(frame["p_value"].max()) if "p_value" in frame else math.nan
    matters, far = mattering(check, frame), _far_off(fitted, check, frame)
    off, remedy = matters if len(matters) else beyond_chance(frame), Remedy()
    if len(off) and p_value > SIGNIFICANCE:  # The gap is at a point too sparse to simulate.
        p_value = math.nan
    p = "" if math.isnan(p_value) else " (p > 0.5)" if p_value > 0.5 else f" (p = {p_value:.2g})"
    if len(off):
        words = [f"The data depart from the model in {subject}{p}.", _gaps(fitted, check, off)]
        if not off["differs"].any():
            words.append("No one point stands out, but the gaps form a pattern.")
        outcome = Outcome.MATTERS
        if not len(matters):
            outcome = Outcome.SMALL
            words.append("That is beyond chance, but too small to matter.")
        elif is_selected(fitted) and not p:
            outcome = Outcome.UNSURE
            words.append("That may only be because those who stay are not typical of their class.")
        elif cause := next((cause for cause in likely if check in cause.explains), None):
            words.append(cause.sentence)
            remedy = cause.remedy
    elif len(far) and not p_value > _SUSPECT:
        outcome = Outcome.UNSURE
        words = [f"The data are far from the model in {subject}, but that may be chance{p}."]
        words.append(_largest(fitted, check, far))
    else:
        outcome = Outcome.PASSES
        words = [f"The data show no clear departure from the model in {subject}{p}."]
        words += [_largest(fitted, check, far)] if len(far) else []
    return Verdict(check, outcome, " ".join(words + _unjudged(fitted, frame)), p_value, remedy)


def _far_off(fitted: Fitted, check: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The points whose gap is too large to be given a pass by a cautious test."""
    rows = frame[frame["judged"]]
    observed, expected = rows["observed"], rows["expected"]
    if check == "observed_means":
        return rows.iloc[:0]
    if check == "frequencies":
        errors = 2 * (observed**0.5 - expected**0.5) * fitted.solution.n_observations**0.5
    elif check == "dispersion":
        errors = np.log(observed / expected) * np.sqrt(rows["observations"] / 8)
    else:
        errors = (observed - expected) * np.sqrt(rows["pairs"] * 1.5)
    return rows[gap_matters(check, observed, expected, _FAR) & (errors.abs() > _ROUGH_ERRORS)]


def _unjudged(fitted: Fitted, frame: pd.DataFrame) -> list[str]:
    if "class" not in frame:
        return []
    means = FRAMES["observed_means"](fitted).groupby("class")["expected"].max()
    members = fitted.solution.shares * fitted.solution.n_subjects
    lacking: dict[str, list[str]] = {}
    for c in frame["class"][~frame.groupby("class")["judged"].transform("any")].unique():
        if fitted.params.never[c - 1]:
            continue
        what = "counts above zero" if means[c] < 1 else "data"
        what = "subjects" if members[c - 1] < EVENTS_TO_JUDGE else what
        lacking.setdefault(what, []).append(fitted.names[c - 1])
    return [f"There are too few {what} to check {listed(of)}." for what, of in lacking.items()]


def _gaps(fitted: Fitted, check: str, off: pd.DataFrame) -> str:
    """The largest gap, and where the others are."""
    worst = _worst(check, off)
    if check == "frequencies":
        others = off["label"].drop(worst.name)
        rest = f" Counts of {listed(others)} are off too." if len(others) else ""
    else:
        names = [fitted.names[c - 1] for c in off["class"].unique() if c != worst["class"]]
        rest = f" There are gaps in {listed(names)} too." if names else ""
    return _largest(fitted, check, off) + rest


def _worst(check: str, off: pd.DataFrame) -> pd.Series:
    if check == "frequencies" and off["count"].iloc[0] == 0:
        return off.iloc[0]
    return off.loc[(off["observed"] - off["expected"]).abs().fillna(-1).idxmax()]


def _largest(fitted: Fitted, check: str, off: pd.DataFrame) -> str:
    """The largest of these gaps, as a sentence."""
    worst = _worst(check, off)
    observed, expected = worst["observed"], worst["expected"]
    if check == "frequencies":
        what = "zeros" if worst["count"] == 0 else f"counts of {worst['label']}"
        if math.isnan(observed):  # A project without data keeps no value of a small cell.
            return f"The model is wrong about the number of {what}."
        return (
            f"There are {'more' if observed > expected else 'fewer'} {what} than the model "
            f"expects, {observed:.1%} of observations against {expected:.1%}."
        )
    if check == "acf":
        where = f"lag {worst['lag']}"
    else:
        time = (fitted.time_ticks or {}).get(worst["time"], f"{worst['time']:g}")
        where = f"{mid_sentence(fitted.label(fitted.spec.time))} {time}"
    start = f"The gap is largest at {where} in {fitted.names[worst['class'] - 1]}"
    if math.isnan(observed):
        return f"{start}."
    form = ".3g" if check == "observed_means" and max(observed, expected) < 0.1 else ",.2f"
    return (
        f"{start}, where the data show {observed:{form}} and the model implies {expected:{form}}."
    )
