"""The likely cause of a misfit, read from its direction, and the refit that would cure it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import LEAST_DIFFERENCE, mattering
from inarlc._analysis.checks.diagnostics import FRAMES, exposures
from inarlc._estimation import notices
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._spec import Shape, Spec, natural_spline, per_wave, polynomial

_MOST_FREE_MEANS = 12
_MOST_RANKS = 101  # of the ordinal family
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
    def piles_up(self) -> bool:
        """The counts stop short at a common value, and the model's run on past it."""
        top, beyond = (self.frames["frequencies"].iloc[place] for place in (-2, -1))
        too_many = top.name in self.off["frequencies"].index and top["observed"] > top["expected"]
        missed = beyond["expected"] > LEAST_DIFFERENCE["frequencies"] and beyond["differs"]
        return bool(beyond["observed"] == 0 and (too_many or missed))

    @property
    def spread(self) -> float:
        """The observed dispersion over the model's, on average."""
        frame = self.frames["dispersion"].query("judged")
        return _mean(frame["observed"] / frame["expected"], frame["observations"])

    @property
    def too_regular(self) -> bool:
        return self.fails("dispersion") and bool((self.off["dispersion"]["observed"] < 1).all())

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


def causes(fitted: Fitted, frames: Mapping[str, pd.DataFrame]) -> list[Cause]:
    """What the checks' frames point to, likeliest first.

    One fault fails several checks, so a cause with a mark of its own comes before those whose
    marks it could have made. docs/checks.md lists them. A cause is ruled out if the search has
    tried its remedy.
    """
    return [one for one in _causes(fitted, _Misfit(frames)) if not _has_lost(fitted, one.remedy)]


def _has_lost(fitted: Fitted, remedy: Remedy) -> bool:
    """By its first option. Any others only make way for that one."""
    return next(iter(remedy.options), None) in (fitted.whole or fitted).tried


def _advise(fitted: Fitted, advice: str) -> Remedy:
    """The advice, and that of more classes unless the search has tried them."""
    more = "" if "classes" in (fitted.whole or fitted).tried else "Try more classes."
    return Remedy.advise(f"{more} {advice}".strip())


def _causes(fitted: Fitted, misfit: _Misfit) -> Iterator[Cause]:
    spec, correlation = (fitted.whole or fitted).spec, misfit.direction("acf")
    poisson, ceiling = fitted.spec.family == "poisson", ceiling_remedy(fitted)
    is_unbounded = inar.support(fitted.params) is None  # An ordinal fit has any share of zeros.
    held_down = "A steep step of the curve holds α down."
    if misfit.fails("frequencies") and (cause := _unequal_exposure(fitted)):
        yield cause
    if is_unbounded and misfit.piles_up:
        sentence = "The counts seem to have a ceiling, which this model's do not."
        advice = "Check whether the largest count stands for that number or more."
        yield from _bounded(fitted, misfit, sentence, advice)
    if not spec.dropout and any(n.code == "beyond_follow_up" for n in fitted.solution.notices):
        sentence = "A class ends early, but the model takes follow-up to be unrelated to class."
        remedy = Remedy.refit(spec, "a model of dropout", dropout=True)
        yield Cause(sentence, remedy, ("frequencies",))
    means_are_off = misfit.fails("observed_means")
    if ceiling and (means_are_off or (misfit.too_little_at_lag_one and not misfit.lasts)):
        yield Cause(held_down, ceiling, _ALL)
    if means_are_off and not _could_follow(fitted, misfit.frames["observed_means"]):
        yield _stiff_curves(fitted, misfit.frames["observed_means"])
    # A negative binomial makes room for extra zeros by claiming more spread than there is.
    if is_unbounded and misfit.many_zeros and misfit.spread < _LESS_SPREAD:
        yield _extra_zeros(fitted, spec)
    if correlation and spec.random_level and spec.autocorrelation and not spec.random_slope:
        remedy = Remedy.refit(spec, "random slopes", random_slope=True)
        sentence = "Subjects in one class may differ in their trends, as well as their levels."
        yield Cause(sentence, remedy, ("acf", "dispersion"))
    if misfit.lasts:
        yield _lasting_differences(fitted, spec)
    if poisson and misfit.zero_gap > _MORE_ZEROS * _zeros_from_spread(fitted, misfit):
        yield _extra_zeros(fitted, spec)._replace(explains=("frequencies",))
    if poisson and (misfit.direction("dispersion") > 0 or misfit.zero_gap > 0):
        remedy = _other_family(fitted, "negative binomial counts", "negbin")
        yield Cause("The counts vary more than Poisson counts can.", remedy, _BUT_MEANS)
    if correlation > 0 and not spec.autocorrelation:
        remedy = Remedy.refit(spec, "autocorrelation", autocorrelation=True)
        yield Cause("This model leaves autocorrelation out.", remedy, _BUT_MEANS)
    if correlation > 0 and ceiling:
        yield Cause(held_down, ceiling, ("acf",))
    if is_unbounded and misfit.zero_gap > 0:
        yield _extra_zeros(fitted, spec)
    if is_unbounded and misfit.too_regular:
        sentence = "The counts vary less than Poisson counts, which is the model's least."
        advice = "Check that these are counts of events, and not ratings or rounded amounts."
        yield from _bounded(fitted, misfit, sentence, advice)
    yield from _without_a_refit(fitted, misfit)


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
    if not any(notices.SOFTEN in notice.cures for notice in own):
        return None
    remedy = Remedy.refit(spec, "the soft correlation", correlation="soft")
    return None if _has_lost(fitted, remedy) else remedy


def _other_family(fitted: Fitted, words: str, family: str, **options: Any) -> Remedy:
    if fitted.whole is None:
        return Remedy.refit(fitted.spec, words, family=family, **options)
    spec, count = fitted.whole.spec, fitted.spec.count
    families = dict(zip(spec.counts, spec.families, strict=True)) | {count: family}
    return Remedy.refit(spec, f"{words}, for {fitted.label(count)}", family=families, **options)


def _bounded(fitted: Fitted, misfit: _Misfit, sentence: str, advice: str) -> Iterator[Cause]:
    """For counts that the ordinal family would suit: its refit if it can take them, and advice."""
    spec = (fitted.whole or fitted).spec
    if fitted.spec.exposure is None and misfit.frames["frequencies"]["count"].max() <= _MOST_RANKS:
        undone = {"zero_inflation": False} if spec.zero_inflation else {}
        remedy = _other_family(fitted, "ordinal counts", "ordinal", **undone)
        yield Cause(sentence, remedy, _ALL)
    yield Cause(sentence, Remedy.advise(advice), _ALL)


def _extra_zeros(fitted: Fitted, spec: Spec) -> Cause:
    if not spec.zero_inflation:
        sentence = "Some periods may be quiet ones, in which nothing can be counted."
        return Cause(sentence, Remedy.refit(spec, "extra zeros", zero_inflation=True), _BUT_MEANS)
    remedy = Remedy.refit(spec, "a class that never has an event", never_class=True)
    if spec.never_class or spec.classes == 1:
        remedy = _advise(fitted, "Check that 0 is not a code for missing.")
    return Cause("Some subjects may never have an event.", remedy, ("frequencies",))


def _lasting_differences(fitted: Fitted, spec: Spec) -> Cause:
    if not spec.random_level:
        sentence = (
            "Subjects in one class seem to differ in lasting ways, so the classes may be slices "
            "of a continuum."
        )
        return Cause(
            sentence, Remedy.refit(spec, "random intercepts", random_level=True), _BUT_MEANS
        )
    sentence = "Subjects in one class seem to differ in more than their level."
    return Cause(sentence, _advise(fitted, "Describe each class as a broad group."), ("acf",))


def _could_follow(fitted: Fitted, means: pd.DataFrame) -> bool:
    """Whether the shape already has the terms that would take up most of the gaps."""
    own = means[means["class"].isin(mattering("observed_means", means)["class"])]
    degree = min(len(fitted.design.basis.terms), 3)
    return _squares_left(own, degree) < (1 - _EXPLAINED) * _squares_left(own, -1)


def _stiff_curves(fitted: Fitted, means: pd.DataFrame) -> Cause:
    shape = _freer_shape(fitted, means)
    if shape is None:
        remedy = _advise(fitted, "Consider a dummy for that time.")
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
    for degree in range(now + 1, int(min(most, 3)) + 1):
        if _squares_left(means, degree) < (1 - _EXPLAINED) * _squares_left(means, 0):
            return polynomial(degree)
    if now >= most:
        return None
    if waves <= _MOST_FREE_MEANS and not design.dummies:
        return per_wave()
    return natural_spline(int(min(now + 3, most))) if now < _MOST_FREE_MEANS else None


def _squares_left(means: pd.DataFrame, degree: int) -> float:
    """Of the relative gaps, by their precision, after a polynomial in time for each class."""
    left = 0.0
    for _, rows in means[means["judged"]].dropna(subset="observed").groupby("class"):
        time, expected = rows["time"].to_numpy(), np.maximum(rows["expected"].to_numpy(), 1e-100)
        root = np.sqrt(rows["observations"].to_numpy() * expected)
        gaps = root * (rows["observed"].to_numpy() / expected - 1)
        x = root[:, None] * np.vander((time - time.mean()) / (np.ptp(time) or 1), degree + 1)
        left += float(((gaps - x @ np.linalg.lstsq(x, gaps)[0]) ** 2).sum())
    return left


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


def _without_a_refit(fitted: Fitted, misfit: _Misfit) -> Iterator[Cause]:
    sentence = (
        "The correlation does not fade as an autoregression's does. The busy spells of a class's "
        "members may come at different times."
    )
    advice = "Say that the model describes this dependence only roughly."
    yield Cause(sentence, _advise(fitted, advice), ("acf",))
    sentence = "The model's other assumptions may be pulling the curves away from the means."
    advice = "Show the observed means beside the curves."
    yield Cause(sentence, Remedy.advise(advice), ("observed_means",))
    advice = "Look for a few very large counts, or a change in how counts were recorded."
    sentence = "The model gives a class one dispersion at all times."
    yield Cause(sentence, Remedy.advise(advice), ("dispersion",))
    if misfit.zero_gap < 0:
        sentence = "Zeros may have been left out, or recorded as missing."
        remedy = Remedy.advise("Check how zeros were recorded.")
    else:
        sentence = "The counts may have been rounded or capped, or a class may be missing."
        remedy = _advise(fitted, "Check how the counts were recorded.")
    yield Cause(sentence, remedy, ("frequencies",))
