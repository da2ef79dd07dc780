"""What each diagnostic says, in plain words."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from inarlc._analysis.chance import gap_matters
from inarlc._analysis.diagnostics import acf, dispersion, frequencies, observed_means
from inarlc._data.phrases import listed
from inarlc._estimation.solution import Fitted
from inarlc._spec import one_of

_FRAMES: dict[str, Callable[[Fitted], pd.DataFrame]] = {
    "acf": acf,
    "dispersion": dispersion,
    "frequencies": frequencies,
    "observed_means": observed_means,
}
CHECKS = tuple(_FRAMES)
_SIZES = {"acf": "pairs", "dispersion": "observations"}  # what each point rests on
_FAR = 3  # times the least gap that matters
_SUBJECTS = {
    "acf": "the correlation between a subject's counts",
    "dispersion": "the spread of the counts",
    "frequencies": "how often each count occurs",
    "observed_means": "the class means over time",
}


@dataclass(frozen=True)
class Verdict:
    """`ok` is None where there are too few data to judge. The message may hold class names."""

    check: str
    ok: bool | None
    message: str


def verdict(fitted: Fitted, check: str) -> Verdict:
    one_of("check", check, CHECKS)
    frame = _FRAMES[check](fitted)
    found = judge(fitted, check, frame)
    if found.ok and check in _SIZES and len(far := _far_off(check, frame)):
        message = (
            f"The data are far from the model in {_SUBJECTS[check]}, in {_names(fitted, far)}, "
            "but they are too few for this check to rule out chance. Simulated envelopes are "
            "a sharper test."
        )
        return Verdict(check, None, message)
    return found


def _far_off(check: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The classes whose gap, averaged over their points, is too large to be given a pass."""
    judged = frame[frame["judged"]]
    size, of = judged[_SIZES[check]], judged["class"]
    sums = judged[["observed", "expected"]].mul(size, axis=0).groupby(of).sum()
    means = sums.div(size.groupby(of).sum(), axis=0).reset_index()
    return means[gap_matters(check, means["observed"], means["expected"], _FAR)]


def verdicts(fitted: Fitted) -> pd.DataFrame:
    """`check, ok, message` for every diagnostic."""
    return verdict_table([verdict(fitted, check) for check in CHECKS])


def verdict_table(found: list[Verdict]) -> pd.DataFrame:
    return pd.DataFrame(found).astype({"ok": "boolean"})


def judge(fitted: Fitted, check: str, frame: pd.DataFrame) -> Verdict:
    """The verdict on a frame with `observed`, `expected`, `judged` and `differs`."""
    if not frame["judged"].any():
        return Verdict(check, None, f"There are too few data to check {_SUBJECTS[check]}.")
    off = frame[frame["differs"]]
    if off.empty:
        message = f"The data show no clear departure from the model in {_SUBJECTS[check]}."
    else:
        describe = {"acf": _on_acf, "frequencies": _on_frequencies}.get(check)
        finding, advice = describe(fitted, off) if describe else _on_waves(fitted, check, off)
        if not gap_matters(check, off["observed"], off["expected"]).any():
            advice = "That is beyond chance, but small, and may not matter in practice."
        message = f"{finding} {advice}"
    if "class" in frame:
        unjudged = frame[~frame.groupby("class")["judged"].transform("any")]
        if len(unjudged):
            message += f" There are too few counts above zero to check {_names(fitted, unjudged)}."
    return Verdict(check, off.empty, message)


def _names(fitted: Fitted, rows: pd.DataFrame) -> str:
    return listed(fitted.names[c - 1] for c in rows["class"].unique())


def _worst(off: pd.DataFrame) -> pd.Series:
    return off.loc[(off["observed"] - off["expected"]).abs().idxmax()]


def _on_acf(fitted: Fitted, off: pd.DataFrame) -> tuple[str, str]:
    worst = _worst(off)
    higher = worst["observed"] > worst["expected"]
    if not fitted.spec.autocorrelation:
        advice = "This model leaves autocorrelation out: fit it again with autocorrelation."
    elif higher:
        advice = (
            "Subjects in one class may differ in lasting ways. More classes can absorb that, "
            "so read them as slices of a continuum rather than as distinct kinds."
        )
    else:
        advice = "Check the shape of the curves, and the rule for gaps if waves were missed."
    return (
        f"The correlation between a subject's counts departs from the model in "
        f"{_names(fitted, off)}. It is furthest off at lag {worst['lag']} in "
        f"{fitted.names[worst['class'] - 1]}: {worst['observed']:.2f}, where the model implies "
        f"{worst['expected']:.2f}."
    ), advice


def _on_waves(fitted: Fitted, check: str, off: pd.DataFrame) -> tuple[str, str]:
    worst = _worst(off)
    if check == "observed_means":
        what, advice = "mean count", "Try a more flexible shape, or a dummy for that time."
    elif worst["observed"] < worst["expected"] < 1 + 1e-6:
        what, advice = "dispersion", "The counts vary less than a Poisson, the model's least."
    elif fitted.spec.family == "poisson":
        what, advice = "dispersion", "A Poisson model fixes it at 1: try the negative binomial."
    else:
        what = "dispersion"
        advice = (
            "Look for a few very large counts, a curve that misses that time, "
            "or a class that holds unlike subjects."
        )
    time = (fitted.time_ticks or {}).get(worst["time"], f"{worst['time']:g}")
    return (
        f"The {what} departs from the model in {_names(fitted, off)}. It is furthest off at "
        f"{fitted.label(fitted.spec.time)} {time} in {fitted.names[worst['class'] - 1]}: "
        f"{worst['observed']:,.2f}, where the model implies {worst['expected']:,.2f}."
    ), advice


def _on_frequencies(fitted: Fitted, off: pd.DataFrame) -> tuple[str, str]:
    worst = off.iloc[0] if off["count"].iloc[0] == 0 else _worst(off)
    more = worst["observed"] > worst["expected"]
    what = "zeros" if worst["count"] == 0 else f"counts of {worst['label']}"
    if fitted.spec.family == "poisson":
        advice = "Try the negative binomial."
    elif worst["count"] == 0 and more:
        advice = "A further class may absorb them. Check also that 0 is not a code for missing."
    elif worst["count"] == 0:
        advice = "Check that zeros were not left out, or recorded as missing."
    else:
        advice = "Look for rounding, or a ceiling, in how the counts were recorded."
    others = f" Counts of {', '.join(off['label'].drop(worst.name))} are off too."
    return (
        f"There are {'more' if more else 'fewer'} {what} than the model expects: "
        f"{worst['observed']:.1%} of observations, against {worst['expected']:.1%}."
        f"{others if len(off) > 1 else ''}"
    ), advice
