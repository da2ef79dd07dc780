"""The likely cause of a misfit, read from its direction, and the refit that would cure it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import LEAST_DIFFERENCE, gap_matters
from inarlc._analysis.checks.diagnostics import FRAMES, exposures
from inarlc._estimation import notices
from inarlc._estimation.solution import Fitted
from inarlc._spec import Shape, Spec, natural_spline, per_wave, polynomial

_MOST_FREE_MEANS = 12
_MORE_ZEROS = 1.2  # times those that the counts' spread would bring
_LESS_SPREAD = 0.97  # of what the model claims
_EXPLAINED = 0.7  # of the squared gaps between the means and their curves


@dataclass(frozen=True)
class Remedy:
    """`options` change the fit's spec. Without any, there is only the advice."""

    label: str
    advice: str
    options: Mapping[str, Any]

    @classmethod
    def refit(cls, spec: Spec, words: str, **options: Any) -> "Remedy":
        if spec.method != "ml" and replace(spec, method="ml", **options).beyond_the_paper():
            options["method"] = "ml"  # Quasi-EM fits the paper's model alone.
        return cls(f"Refit with {words}", f"Fit again with {words}, and compare the BIC.", options)

    @classmethod
    def advise(cls, advice: str) -> "Remedy":
        return cls("", advice, {})


class Cause(NamedTuple):
    sentence: str
    remedy: Remedy
    explains: tuple[str, ...]  # the checks that it can make fail


_ALL = tuple(FRAMES)
_BUT_MEANS = tuple(check for check in FRAMES if check != "observed_means")


class _Misfit:
    """The checks' frames, and the direction of their gaps that are beyond chance and matter."""

    def __init__(self, frames: Mapping[str, pd.DataFrame]) -> None:
        self.frames = frames
        self.off = {check: mattering(check, frame) for check, frame in frames.items()}

    def fails(self, check: str) -> bool:
        return not self.off[check].empty

    def direction(self, check: str) -> float:
        """+1 if the data are mostly above the model, −1 if below, and 0 if the check passes."""
        off = self.off[check]
        size = off["pairs" if check == "acf" else "observations"]
        return float(np.sign(size @ np.sign(off["observed"] - off["expected"])))

    @property
    def zero_gap(self) -> float:
        zero = self.off["frequencies"].query("count == 0")
        return float((zero["observed"] - zero["expected"]).sum())

    @property
    def many_zeros(self) -> bool:
        """By a gap that matters. It need not be beyond chance to explain one that is."""
        zero = self.frames["frequencies"].iloc[0]
        return bool(zero["observed"] - zero["expected"] > LEAST_DIFFERENCE["frequencies"])

    @property
    def spread(self) -> float:
        """The observed dispersion over the model's, on average."""
        frame = self.frames["dispersion"].query("judged")
        return _mean(frame["observed"] / frame["expected"], frame["observations"])

    @property
    def too_little_at_lag_one(self) -> bool:
        return bool(self.off["acf"].eval("lag == 1 and observed > expected").any())

    @property
    def lasts(self) -> bool:
        """Correlation is too high, and fades more slowly than any autoregression's would."""
        frame = self.frames["acf"].query("judged")
        first = frame["class"].map(frame.query("lag == 1").set_index("class")["observed"])
        excess = frame["observed"] - np.maximum(first.clip(0) ** frame["lag"], frame["expected"])
        late = frame["pairs"] * (frame["lag"] > max(frame["lag"].max() / 2, 1))
        return self.direction("acf") > 0 and _mean(excess, late) > LEAST_DIFFERENCE["acf"]


def _mean(values: pd.Series, weights: pd.Series) -> float:
    """Of the values that are there; NaN if none has any weight."""
    total = weights[values.notna()].sum()
    return float((values * weights).sum() / total) if total > 0 else np.nan


def mattering(check: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["differs"] & gap_matters(check, frame["observed"], frame["expected"])]


def causes(fitted: Fitted, frames: Mapping[str, pd.DataFrame]) -> list[Cause]:
    """What the checks' frames point to, likeliest first.

    One fault fails several checks, so a cause with a mark of its own comes before those whose
    marks it could have made. docs/checks.md lists them.
    """
    return list(_causes(fitted, _Misfit(frames)))


def _causes(fitted: Fitted, misfit: _Misfit) -> Iterator[Cause]:
    spec, correlation = (fitted.whole or fitted).spec, misfit.direction("acf")
    poisson, ceiling = spec.family == "poisson", ceiling_remedy(fitted)
    held_down = "A steep step of the curve holds α down."
    if misfit.fails("frequencies") and (cause := _unequal_exposure(fitted)):
        yield cause
    if not spec.dropout and any(n.code == "beyond_follow_up" for n in fitted.solution.notices):
        sentence = "A class ends early, but the model takes follow-up to be unrelated to class."
        remedy = Remedy.refit(spec, "a model of dropout", dropout=True)
        yield Cause(sentence, remedy, ("frequencies",))
    if ceiling and misfit.too_little_at_lag_one and not misfit.lasts:
        yield Cause(held_down, ceiling, _ALL)
    if misfit.fails("observed_means"):
        yield _stiff_curves(fitted, misfit.frames["observed_means"])
    # A negative binomial makes room for extra zeros by claiming more spread than there is.
    if misfit.many_zeros and misfit.spread < _LESS_SPREAD:
        yield _extra_zeros(spec)
    if misfit.lasts:
        yield _lasting_differences(spec)
    if poisson and misfit.zero_gap > _MORE_ZEROS * _zeros_from_spread(fitted, misfit):
        yield _extra_zeros(spec)._replace(explains=("frequencies",))
    if poisson and (misfit.direction("dispersion") > 0 or misfit.zero_gap > 0):
        remedy = Remedy.refit(spec, "negative binomial counts", family="negbin")
        yield Cause("The counts vary more than Poisson counts can.", remedy, _BUT_MEANS)
    if correlation > 0 and not spec.autocorrelation:
        remedy = Remedy.refit(spec, "autocorrelation", autocorrelation=True)
        yield Cause("This model leaves autocorrelation out.", remedy, _BUT_MEANS)
    if correlation > 0 and ceiling:
        yield Cause(held_down, ceiling, ("acf",))
    if misfit.zero_gap > 0:
        yield _extra_zeros(spec)
    yield from _without_a_refit(misfit)


def _zeros_from_spread(fitted: Fitted, misfit: _Misfit) -> float:
    """The proportion of zeros that negative binomial counts of this spread add to a Poisson's."""
    means, exposure = misfit.frames["observed_means"], _exposures(fitted)
    mean = means["expected"] * (1 if exposure is None else exposure["exposure"].mean())
    gamma = np.fmax(misfit.spread - 1, 1e-6)
    return _mean(np.exp(-mean * np.log1p(gamma) / gamma) - np.exp(-mean), means["observations"])


def ceiling_remedy(fitted: Fitted) -> Remedy | None:
    """Unless the notices of a ceiling are all about other counts than this fit's."""
    spec = (fitted.whole or fitted).spec
    own = (n for n in fitted.solution.notices if n.count in (None, *fitted.spec.counts))
    if any(notices.SOFTEN in notice.cures for notice in own):
        return Remedy.refit(spec, "the soft correlation", correlation="soft")
    return None


def _extra_zeros(spec: Spec) -> Cause:
    if not spec.zero_inflation:
        sentence = "Some periods may be quiet ones, in which nothing can be counted."
        return Cause(sentence, Remedy.refit(spec, "extra zeros", zero_inflation=True), _BUT_MEANS)
    remedy = Remedy.refit(spec, "a class that never has an event", never_class=True)
    if spec.never_class or spec.classes == 1:
        remedy = Remedy.advise("Try more classes, and check that 0 is not a code for missing.")
    return Cause("Some subjects may never have an event.", remedy, ("frequencies",))


def _lasting_differences(spec: Spec) -> Cause:
    if not spec.random_level:
        sentence = (
            "Subjects in one class seem to differ in lasting ways, so the classes may be slices "
            "of a continuum."
        )
        return Cause(sentence, Remedy.refit(spec, "random levels", random_level=True), _BUT_MEANS)
    sentence = "Subjects in one class seem to differ in more than their level."
    return Cause(sentence, Remedy.advise("Try more classes."), ("acf",))


def _stiff_curves(fitted: Fitted, means: pd.DataFrame) -> Cause:
    shape = _freer_shape(fitted, means)
    if shape is None:
        remedy = Remedy.advise("Try a dummy for that time, or more classes.")
    else:
        words = str(shape) if shape.kind == "per_wave" else f"a freer shape ({shape})"
        if fitted.whole is None:
            remedy = Remedy.refit(fitted.spec, words, shape=shape)
        else:
            count, spec = fitted.spec.counts[0], fitted.whole.spec
            shapes = {name: own.shape for name, own in spec.by_count().items()} | {count: shape}
            remedy = Remedy.refit(spec, f"{words}, for {fitted.label(count)}", shape=shapes)
    return Cause("The curves seem too stiff to follow the means.", remedy, _ALL)


def _freer_shape(fitted: Fitted, means: pd.DataFrame) -> Shape | None:
    """The lowest polynomial that would take up most of the gaps, or else a freer shape."""
    design = fitted.design
    now, waves = len(design.basis.terms), np.inf if design.waves is None else len(design.waves)
    most = waves - 1 - len(design.dummies)
    classes = [rows for _, rows in means[means["judged"]].groupby("class")]

    def left(degree: int) -> float:
        return sum(_squares_left(rows, degree) for rows in classes)

    for degree in range(now + 1, int(min(most, 3)) + 1):
        if left(degree) < (1 - _EXPLAINED) * left(0):
            return polynomial(degree)
    if now >= most:
        return None
    if waves <= _MOST_FREE_MEANS and not design.dummies:
        return per_wave()
    return natural_spline(int(min(now + 3, most))) if now < _MOST_FREE_MEANS else None


def _squares_left(rows: pd.DataFrame, degree: int) -> float:
    """Of one class's relative gaps, by their precision, after a polynomial in time."""
    time, expected = rows["time"].to_numpy(), np.maximum(rows["expected"].to_numpy(), 1e-100)
    root = np.sqrt(rows["observations"].to_numpy() * expected)
    gaps = root * (rows["observed"].to_numpy() / expected - 1)
    x = root[:, None] * np.vander((time - time.mean()) / (np.ptp(time) or 1), degree + 1)
    return float(((gaps - x @ np.linalg.lstsq(x, gaps)[0]) ** 2).sum())


def _exposures(fitted: Fitted) -> pd.DataFrame | None:
    known = fitted.data is not None or "exposures" in fitted.stored
    return exposures(fitted) if known and fitted.spec.exposure is not None else None


def _unequal_exposure(fitted: Fitted) -> Cause | None:
    table = _exposures(fitted)
    if table is None or not table["differs"].any():
        return None
    low, high = (table.loc[at] for at in (table["exposure"].idxmin(), table["exposure"].idxmax()))
    sentence = (
        "Exposure differs by class, which the model takes to be unrelated to it: its mean is "
        f"{low['exposure']:.3g} in {fitted.names[low['class'] - 1]} and "
        f"{high['exposure']:.3g} in {fitted.names[high['class'] - 1]}."
    )
    advice = "Add each subject's mean exposure as a predictor of membership."
    return Cause(sentence, Remedy.advise(advice), ("frequencies",))


def _without_a_refit(misfit: _Misfit) -> Iterator[Cause]:
    spread = misfit.off["dispersion"]
    if len(spread) and (spread["observed"] < 1).all():
        sentence = "The counts vary less than Poisson counts, which is the model's least."
        advice = "Check that these are counts of events, and not ratings or rounded amounts."
        yield Cause(sentence, Remedy.advise(advice), _BUT_MEANS)
    sentence = (
        "The correlation does not fade as an autoregression's does. The busy spells of a class's "
        "members may come at different times."
    )
    advice = "Try more classes, and check the rule for gaps if waves were missed."
    yield Cause(sentence, Remedy.advise(advice), ("acf",))
    advice = "Look for a few very large counts, or a change in how counts were recorded."
    sentence = "The model gives a class one dispersion at all times."
    yield Cause(sentence, Remedy.advise(advice), ("dispersion",))
    if misfit.zero_gap < 0:
        sentence = "Zeros may have been left out, or recorded as missing."
        advice = "Check how zeros were recorded."
    else:
        sentence = "The counts may have been rounded or capped, or a class may be missing."
        advice = "Check how the counts were recorded, and try more classes."
    yield Cause(sentence, Remedy.advise(advice), ("frequencies",))
