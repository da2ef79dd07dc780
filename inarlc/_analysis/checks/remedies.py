"""The likely cause of a misfit, read from its direction, and the refit that would cure it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import LEAST_DIFFERENCE, mattering
from inarlc._analysis.checks.diagnostics import FRAMES, exposures
from inarlc._analysis.checks.tallies import fanning
from inarlc._design import Design
from inarlc._estimation.notices import SOFTEN
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._spec import Shape, natural_spline, per_wave, polynomial

_MOST_FREE_MEANS = 8
_MOST_RANKS = 101  # of the ordinal family
_MORE_ZEROS = 1.2  # times those that the counts' spread would bring
_FANS = 2.0  # a z score
_LESS_SPREAD = 0.97  # of what the model claims
_LEFT = 0.3  # of the squared gaps between means and curves: terms that leave less explain them
_ALL, _BUT_MEANS = tuple(FRAMES), ("acf", "dispersion", "frequencies")


class Remedy(NamedTuple):
    """`options` are those of `Fit.refit`. Without any, there is only the advice."""

    advice: str = ""
    label: str = ""
    options: Mapping[str, Any] = {}


class Cause(NamedTuple):
    sentence: str
    remedy: Remedy
    explains: tuple[str, ...]  # the checks that it can make fail


def causes(fitted: Fitted, frames: Mapping[str, pd.DataFrame]) -> list[Cause]:
    """What one count's checks point to, likeliest first. docs/checks.md lists them.

    One fault fails several checks, so a cause with a mark of its own comes before those whose
    marks it could have made. A cause is ruled out if the search has tried its remedy.
    """
    return [one for one in _Misfit(fitted, frames).causes() if not _has_lost(fitted, one.remedy)]


def ceiling_remedy(fitted: Fitted) -> Remedy | None:
    """For a count whose α is held down by its ceiling."""
    own = (n for n in fitted.solution.notices if n.count in (None, fitted.spec.count))
    if not any(SOFTEN in notice.cures for notice in own):
        return None
    remedy = _refit(fitted, "the soft correlation", correlation="soft")
    return None if _has_lost(fitted, remedy) else remedy


def fans_out(fitted: Fitted) -> bool:
    """Whether one count's variance grows faster with the mean than the paper's family allows."""
    known = fitted.data is not None or fitted.knows("fanning")
    return fitted.spec.family == "negbin" and known and fanning(fitted) > _FANS


def freer_shapes(design: Design) -> Iterator[Shape]:
    """One more degree, up to a cubic, and then a shape that can follow any course."""
    terms = len(design.basis.terms)
    most = len(design.usual_times) - 1 - len(design.dummies)
    if terms < min(most, 3):
        yield polynomial(terms + 1)
    if most > max(terms + 1, 3) or 3 <= terms < most:
        if most < _MOST_FREE_MEANS and not design.dummies:
            yield per_wave()
        elif terms < _MOST_FREE_MEANS:
            yield natural_spline(min(max(5, terms + 3), most))


def _refit(fitted: Fitted, words: str, **options: Any) -> Remedy:
    """A `family` or a `shape` is for this count alone."""
    spec, count = fitted.whole.spec, fitted.spec.count
    for name in {"family", "shape"} & set(options):
        each = {other: getattr(own, name) for other, own in spec.by_count().items()}
        options[name] = each | {count: options[name]} if len(each) > 1 else options[name]
        words += f", for {fitted.label(count)}" * (len(each) > 1)
    if spec.method != "ml" and replace(spec, method="ml", **options).beyond_the_paper():
        options["method"] = "ml"  # Quasi-EM fits the paper's model alone.
    return Remedy(f"Fit again with {words}, and compare the BIC.", f"Refit with {words}", options)


def _has_lost(fitted: Fitted, remedy: Remedy) -> bool:
    """By its first option, or that option's family. Any others only make way for that one."""
    name, value = next(iter(remedy.options.items()), (None, None))
    if name == "family":
        name = value[fitted.spec.count] if isinstance(value, Mapping) else value
    return name in fitted.tried


class _Misfit:
    """One count's checks. `off` has the rows of each whose gaps are beyond chance and matter."""

    def __init__(self, fitted: Fitted, frames: Mapping[str, pd.DataFrame]) -> None:
        self.fitted, self.spec, self.frames = fitted, fitted.whole.spec, frames
        self.off = {check: mattering(check, frame) for check, frame in frames.items()}
        zero = self.off["frequencies"].query("count == 0")
        self.zero_gap = float((zero["observed"] - zero["expected"]).sum())
        judged = frames["dispersion"].query("judged")
        self.spread = _mean(judged["observed"] / judged["expected"], judged["observations"])
        known = fitted.data is not None or fitted.knows("exposures")
        self.exposures = exposures(fitted) if known and fitted.spec.exposure else None

    def causes(self) -> Iterator[Cause]:
        fitted, spec, correlation = self.fitted, self.spec, self.direction("acf")
        is_poisson, lasts = fitted.spec.family == "poisson", correlation > 0 and self.fades_slowly()
        is_unbounded = inar.support(fitted.params) is None  # An ordinal fit has any share of zeros.
        means_are_off, zeros = len(self.off["observed_means"]), self.frames["frequencies"].iloc[0]
        held_down, ceiling = "A steep step of the curve holds α down.", ceiling_remedy(fitted)
        low_at_lag_one = self.off["acf"].eval("lag == 1 and observed > expected").any()

        yield from self.unequal_exposure()
        if is_unbounded and self.piles_up():
            yield from self.bounded(
                "The counts seem to have a ceiling, which this model's do not.",
                "Check whether the largest count stands for that number or more.",
            )
        if not spec.dropout and any(n.code == "beyond_follow_up" for n in fitted.solution.notices):
            sentence = "A class ends early, but the model takes follow-up to be unrelated to class."
            remedy = _refit(fitted, "a model of dropout", dropout=True)
            yield Cause(sentence, remedy, ("frequencies",))
        if ceiling and (means_are_off or (low_at_lag_one and not lasts)):
            yield Cause(held_down, ceiling, _ALL)
        if means_are_off:
            yield from self.stiff_curves()
        if fans_out(fitted):
            remedy = _refit(fitted, "power variance", family="negbinp")
            yield Cause("The variance grows faster than the mean.", remedy, _ALL)
        # A negative binomial makes room for extra zeros by claiming more spread than there is.
        # The gap in the zeros need not be beyond chance to explain one that is.
        many_zeros = zeros["observed"] - zeros["expected"] > LEAST_DIFFERENCE["frequencies"]
        if is_unbounded and many_zeros and self.spread < _LESS_SPREAD:
            yield self.extra_zeros()
        if correlation and spec.random_level and spec.autocorrelation and not spec.random_slope:
            sentence = "Subjects in one class may differ in their trends, as well as their levels."
            remedy = _refit(fitted, "random slopes", random_slope=True)
            yield Cause(sentence, remedy, ("acf", "dispersion"))
        if lasts and spec.random_level:
            sentence = "Subjects in one class seem to differ in more than their level."
            yield Cause(sentence, self.advise("Describe each class as a broad group."), ("acf",))
        elif lasts:
            sentence = (
                "Subjects in one class seem to differ in lasting ways, so the classes may be "
                "slices of a continuum."
            )
            remedy = _refit(fitted, "random intercepts", random_level=True)
            yield Cause(sentence, remedy, _BUT_MEANS)
        if is_poisson and self.zero_gap > _MORE_ZEROS * self.zeros_from_spread():
            yield self.extra_zeros()._replace(explains=("frequencies",))
        if is_poisson and (self.direction("dispersion") > 0 or self.zero_gap > 0):
            remedy = _refit(fitted, "negative binomial counts", family="negbin")
            yield Cause("The counts vary more than Poisson counts can.", remedy, _BUT_MEANS)
        if correlation > 0 and not spec.autocorrelation:
            remedy = _refit(fitted, "autocorrelation", autocorrelation=True)
            yield Cause("This model leaves autocorrelation out.", remedy, _BUT_MEANS)
        if correlation > 0 and ceiling:
            yield Cause(held_down, ceiling, ("acf",))
        if is_unbounded and self.zero_gap > 0:
            yield self.extra_zeros()
        if is_unbounded and self.off["dispersion"]["observed"].max() < 1:
            yield from self.bounded(
                "The counts vary less than Poisson counts, which is the model's least.",
                "Check that these are counts of events, and not ratings or rounded amounts.",
            )
        yield from self.without_a_refit()

    def direction(self, check: str) -> float:
        """+1 if the data are mostly above the model, −1 if below, and 0 if the check passes."""
        off = self.off[check]
        size = off["pairs" if check == "acf" else "observations"]
        return float(np.sign(size @ np.sign(off["observed"] - off["expected"])))

    def piles_up(self) -> bool:
        """The counts stop short at a common value, and the model's run on past it."""
        top, beyond = (self.frames["frequencies"].iloc[place] for place in (-2, -1))
        too_many = top.name in self.off["frequencies"].index and top["observed"] > top["expected"]
        missed = beyond["expected"] > LEAST_DIFFERENCE["frequencies"] and beyond["differs"]
        return bool(beyond["observed"] == 0 and (too_many or missed))

    def fades_slowly(self) -> bool:
        """Whether the later correlations exceed both the model's and any autoregression's."""
        frame = self.frames["acf"].query("judged")
        first = frame["class"].map(frame.query("lag == 1").set_index("class")["observed"])
        excess = frame["observed"] - np.maximum(first.clip(0) ** frame["lag"], frame["expected"])
        late = frame["pairs"] * (frame["lag"] > max(frame["lag"].max() / 2, 1))
        return _mean(excess, late) > LEAST_DIFFERENCE["acf"]

    def zeros_from_spread(self) -> float:
        """The proportion of zeros that a negative binomial of this spread adds to a Poisson's."""
        means, gamma = self.frames["observed_means"], np.fmax(self.spread - 1, 1e-6)
        exposure = 1 if self.exposures is None else self.exposures["exposure"].mean()
        mean = means["expected"] * exposure
        return _mean(np.exp(-mean * np.log1p(gamma) / gamma) - np.exp(-mean), means["observations"])

    def advise(self, advice: str) -> Remedy:
        """The advice, and that of more classes unless the search has tried them."""
        return Remedy(advice if "classes" in self.fitted.tried else f"Try more classes. {advice}")

    def unequal_exposure(self) -> Iterator[Cause]:
        if self.exposures is not None and self.exposures["differs"].any():
            means = self.exposures["exposure"].set_axis(list(self.fitted.names))
            sentence = (
                "Exposure differs by class, which the model takes to be unrelated to it: its mean "
                f"is {means.min():.3g} in {means.idxmin()} and {means.max():.3g} in "
                f"{means.idxmax()}."
            )
            advice = "Add each subject's mean exposure as a predictor of membership."
            yield Cause(sentence, Remedy(advice), ("frequencies",))

    def bounded(self, sentence: str, advice: str) -> Iterator[Cause]:
        """The ordinal family if it can take these counts, and otherwise the advice."""
        largest = self.frames["frequencies"]["count"].max()
        if self.fitted.spec.exposure is None and largest <= _MOST_RANKS:
            undone = {"zero_inflation": False} if self.spec.zero_inflation else {}
            remedy = _refit(self.fitted, "ordinal counts", family="ordinal", **undone)
            yield Cause(sentence, remedy, _ALL)
        yield Cause(sentence, Remedy(advice), _ALL)

    def extra_zeros(self) -> Cause:
        if not self.spec.zero_inflation:
            sentence = "Some periods may be quiet ones, in which nothing can be counted."
            remedy = _refit(self.fitted, "zero inflation", zero_inflation=True)
            return Cause(sentence, remedy, _BUT_MEANS)
        remedy = _refit(self.fitted, "a class that never has an event", never_class=True)
        if self.spec.never_class or self.spec.classes == 1:
            remedy = self.advise("Check that 0 is not a code for missing.")
        return Cause("Some subjects may never have an event.", remedy, ("frequencies",))

    def stiff_curves(self) -> Iterator[Cause]:
        """Unless the shape has the terms to take up the gaps already, the first that would."""
        means, design = self.frames["observed_means"], self.fitted.design
        off = means[means["class"].isin(self.off["observed_means"]["class"])]
        if _squares_left(off, min(len(design.basis.terms), 3)) < _LEFT * _squares_left(off, -1):
            return
        remedy = self.advise("Consider a dummy for that time.")
        for shape in freer_shapes(design):
            words = str(shape) if shape.kind == "per_wave" else f"a freer shape ({shape})"
            remedy = _refit(self.fitted, words, shape=shape)
            if _squares_left(means, shape.degree or 0) < _LEFT * _squares_left(means, 0):
                break
        yield Cause("The curves seem too stiff to follow the means.", remedy, _ALL)

    def without_a_refit(self) -> Iterator[Cause]:
        sentence = (
            "The correlation does not fade as an autoregression's does. The busy spells of a "
            "class's members may come at different times."
        )
        advice = "Say that the model describes the correlation over time only roughly."
        yield Cause(sentence, self.advise(advice), ("acf",))
        sentence = "The model's other assumptions may be pulling the curves away from the means."
        advice = "Show the observed means beside the curves."
        yield Cause(sentence, Remedy(advice), ("observed_means",))
        sentence = "The dispersion may change over time in a way that the model's cannot."
        advice = "Look for a few very large counts, or a change in how counts were recorded."
        yield Cause(sentence, Remedy(advice), ("dispersion",))
        if self.zero_gap < 0:
            sentence = "Zeros may have been left out, or recorded as missing."
            yield Cause(sentence, Remedy("Check how zeros were recorded."), ("frequencies",))
        sentence = "The counts may have been rounded or capped, or a class may be missing."
        yield Cause(sentence, self.advise("Check how the counts were recorded."), ("frequencies",))


def _mean(values: pd.Series, weights: pd.Series) -> float:
    """Of the values that are there; NaN if none has any weight."""
    total = weights[values.notna()].sum()
    return float((values * weights).sum() / total) if total > 0 else np.nan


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
