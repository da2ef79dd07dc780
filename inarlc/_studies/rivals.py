"""The rivals of the paper's model: what each changes, when it is worth trying, and its name."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inarlc._analysis.checks.diagnostics import frequencies
from inarlc._analysis.checks.remedies import fans_out, freer_shapes
from inarlc._data.panel import Panel
from inarlc._estimation.notices import SOFTEN
from inarlc._estimation.solution import Fitted
from inarlc._phrases import listed
from inarlc._spec import Shape, Spec

Changes = Mapping[str, Any]
"""The options in which a model departs from the paper's. None of them was set by the user."""

BASE = "the base model"  # the paper's, with whatever the user set
AMENDED = ("family", "shape", "gaps", "correlation", "zero_inflation")  # in the order of trying
_EFFECTS = ("random_level", "random_slope")
_MOST_DISTINCT = 60  # counts for the ordinal family, in which each costs a parameter
_PILE = 0.002  # of the observations: so many at the largest count are not the tail's stragglers
_MORE_ZEROS = 0.005  # of the observations
_NEVER = 0.8  # of a class's members: if so many have no event, the others may be strays


def spec_of(request: Spec, changes: Changes) -> Spec:
    """The model that makes these changes to the request. Slopes share their spread."""
    tied = ("tau",) if changes.get("random_slope") else ()
    spec = request.settled(**changes)
    lost = set(request.shareable()) - set(spec.shareable())  # The ordinal family has no φ.
    return replace(spec, shared=(*(name for name in spec.shared if name not in lost), *tied))


def model_name(spec: Spec, request: Spec | None = None) -> str:
    """What `spec` adds to the paper's model, beyond what the request states.

    It is such as "random slopes and zero inflation", to follow "3 classes with".
    """
    stated = (request or spec).settled()

    def adds(option: str) -> bool:
        return getattr(spec, option) != getattr(stated, option)

    slopes = adds("random_slope")
    words = {
        "random slopes": slopes,
        "random intercepts": adds("random_level") and not slopes,
        "ordinal counts": adds("family") and "ordinal" in spec.families,
        "power variance": adds("family") and "negbinp" in spec.families,
        "zero inflation": adds("zero_inflation"),
        "correlation by elapsed time": adds("gaps"),
        "soft correlation": adds("correlation") and not slopes,
        _shape_name(spec.shape): adds("shape"),
        "a class with no events": adds("never_class"),
    }
    return listed(name for name, added in words.items() if added) if any(words.values()) else BASE


def _shape_name(shape: Any) -> str:
    if not isinstance(shape, Shape) or shape.kind == "per_wave":
        return str(shape)
    return f"{shape} curves" if shape.kind == "polynomial" else f"a {shape}"


def random_effects(request: Spec, changes: Changes, panel: Panel) -> Iterator[Changes]:
    """The same model with no random effect, with levels, and with slopes, as far as allowed."""
    unset = request.unset()
    plain = {name: value for name, value in changes.items() if name not in _EFFECTS}
    yield plain
    if "random_level" in unset:
        yield plain | {"random_level": True}
    can_soften = request.correlation != "paper" or _is_ordinal(request)
    allowed = request.random_level is not False and can_soften
    if "random_slope" in unset and allowed and np.diff(panel.offsets).max() >= 3:
        plain.pop("correlation", None)  # Slopes bring the soft one with them.
        yield plain | {"random_slope": True}


def amendments(
    option: str, request: Spec, changes: Changes, fits: list[Fitted]
) -> Iterator[Changes]:
    """The models that change one option as `fits` call for, or undo its change.

    `fits` are those of the model with `changes`, from the fewest classes up to its best.
    """
    if getattr(request, option) is not None:
        return
    best = fits[-1]
    if option in changes:
        yield {name: value for name, value in changes.items() if name != option}
    if option == "shape":
        if not best.spec.random_level:  # Means can be judged without random effects.
            yield from ({**changes, "shape": shape} for shape in freer_shapes(best.design))
    elif option == "family":
        now = dict(zip(request.counts, best.spec.families, strict=True))
        if "ordinal" not in now.values() and (bounded := _bounded_family(request, best)):
            kept = {n: v for n, v in changes.items() if n not in ("zero_inflation", "correlation")}
            yield kept | {"family": now | bounded}
        if fanning := [name for name, own in best.by_count().items() if fans_out(own)]:
            yield {**changes, "family": now | dict.fromkeys(fanning, "negbinp")}
    elif option in changes:
        return
    elif option == "gaps" and request.autocorrelation and _steps_differ(best.panel):
        yield {**changes, "gaps": "elapsed"}
    elif option == "correlation" and any(SOFTEN in n.cures for f in fits for n in f.notices):
        yield {**changes, "correlation": "soft"}
    elif (
        option == "zero_inflation"
        and not _is_ordinal(best.spec)
        and any(map(_many_zeros, {fits[0], best}))
    ):
        yield {**changes, "zero_inflation": True}


def with_never_class(request: Spec, changes: Changes, best: Fitted | None) -> Iterator[Changes]:
    """The same model, if its lowest class is nearly one that has no events.

    With a curve of its own, such a class bends to a few strays, and its parameters run to bounds.
    """
    if best is None or request.never_class is not None or isinstance(request.shape, tuple):
        return
    none = np.add.reduceat(best.panel.count, best.panel.offsets[:-1]) == 0
    members = best.probabilities[:, 0]
    if best.n_classes > 1 and members @ none > _NEVER * members.sum():
        yield {**changes, "never_class": True}


def _is_ordinal(spec: Spec) -> bool:
    return set(spec.families) == {"ordinal"}


def _steps_differ(panel: Panel) -> bool:
    steps = np.delete(np.diff(panel.time), panel.offsets[1:-1] - 1)
    return bool(len(steps) and np.ptp(steps) > 0.05 * np.median(steps))


def _many_zeros(fitted: Fitted) -> bool:
    zeros = frequencies(fitted).query("count == 0")
    return bool((zeros["observed"] - zeros["expected"] > _MORE_ZEROS).any())


def _bounded_family(request: Spec, fitted: Fitted) -> Any:
    """The `family` that makes ordinal each count with a ceiling, or with little spread."""
    if request.zero_inflation:
        return None
    poisson = {n.count for n in fitted.solution.notices if n.code == "phi_at_bound"}
    families = {}
    for name, own in fitted.by_count().items():
        times = np.unique(own.panel.count, return_counts=True)[1]
        piles_up = times[-1] >= max(3, _PILE * times.sum())
        possible = own.spec.exposure is None and 1 < len(times) <= _MOST_DISTINCT
        if possible and (piles_up or (poisson & {name, None} and _too_regular(own))):
            families[name] = "ordinal"
    return families


def _too_regular(fitted: Fitted) -> bool:
    return bool(frequencies(fitted)["differs"].any())
