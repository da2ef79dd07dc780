"""What a study simulates, what it fits and which true values it aims at."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inarlc._analysis.populations.sample_table import COLUMN_OPTIONS, MODEL_OPTIONS
from inarlc._analysis.populations.truth import Truth, seen_by
from inarlc._design import Design, learn_design
from inarlc._errors import ModelError
from inarlc._model.rows import rows_of
from inarlc._spec import MAX_CLASSES, Shape, Spec, several, whole_number
from inarlc._studies.simulation.targets import Points, Target, points, targets

LEVEL = 0.95
_AS_STATED = {"model": "paper", "intervals": "sandwich"}  # A study never searches or resamples.
OPTIONS = tuple(
    name
    for name in MODEL_OPTIONS
    if name not in ("categorical", "strata", "cluster", "seed", *_AS_STATED)
)
"""The options in which a study's fitted model may differ from the true one."""

# Saved folders were signed with these, in this order. Later options sign only when they are used.
_ALWAYS_SIGNED = (
    *("classes", "shape", "dummies", "covariates", "weights", "exposure"),
    *("family", "autocorrelation", "gaps", "method", "membership", "starts"),
)


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that decides a replication, apart from its sample size and its number."""

    truth: Truth
    spec: Spec
    design: Design  # learned once, so that a coefficient means the same in every replication
    seed: int
    bic_classes: tuple[int, ...]
    points: tuple[Points, ...]  # for each count
    targets: tuple[Target, ...]

    def fingerprint(self) -> str:
        """Equal for plans whose replications may be pooled."""
        truth, panel = self.truth, self.truth.template
        settings = {name: repr(getattr(self.spec, name)) for name in _ALWAYS_SIGNED}
        if self.spec.shape is None or isinstance(self.spec.shape, Shape):
            settings["shape"] = repr(self.design.shape)
        for side, spec in (("fitted", self.spec), ("true", truth.spec)):
            later = [
                name for name in spec.given() if name in OPTIONS and name not in _ALWAYS_SIGNED
            ]
            settings |= {f"{side} {name}": repr(getattr(spec, name)) for name in sorted(later)}
        words = [type(truth).__name__, settings, self.seed, self.bic_classes]
        digest = hashlib.sha256(json.dumps(words).encode())
        rows = rows_of(panel, truth.design)
        arrays: list[np.ndarray] = [
            truth.params.table,
            truth.chance,
            truth.log_prior,
            rows.x,
            rows.gap,
        ]
        arrays += [own.offsets for own in panel.counts if own is not panel]
        for array in (*arrays, panel.offsets, panel.time, np.log(panel.exposure), panel.weight):
            # Rounded, because another computer's last digits may differ.
            digest.update((np.round(array, 8) + 0.0).tobytes())
        return digest.hexdigest()


def make_plan(
    truth: Truth,
    options: Mapping[str, Any],
    seed: int = 0,
    bic_classes: Iterable[int] | None = None,
) -> Plan:
    """`options` are those of `inarlc.fit` in which the fitted model differs from the true one."""
    spec = _fitted_spec(truth.spec, options)
    design = _fitted_design(truth, spec)
    seed, counts = whole_number("seed", seed, 0), _bic_classes(bic_classes, truth.n_classes)
    return Plan(
        truth, spec, design, seed, counts, points(truth, spec, design), targets(truth, spec, design)
    )


def _fitted_spec(true: Spec, options: Mapping[str, Any]) -> Spec:
    for name in options:
        if name not in OPTIONS:
            raise ModelError(
                f"A study has no option {name!r}. The fitted model takes {', '.join(OPTIONS)}."
            )
    spec = true.changed(**options, **_AS_STATED)
    for own, whole in zip(spec.by_count().values(), true.by_count().values(), strict=True):
        for role in COLUMN_OPTIONS:
            held = whole.covariates if role == "interactions" else several(getattr(whole, role))
            if unknown := [name for name in several(getattr(own, role)) if name not in held]:
                raise ModelError(
                    f"The population has no {unknown[0]!r} as {role}. A study can leave out the "
                    "columns of a fitted model, but cannot add any."
                )
    return spec


def _fitted_design(truth: Truth, spec: Spec) -> Design:
    """An ordinal count has the true one's values, which the template's counts do not show."""
    supports = []
    for own, true in zip(spec.by_count().values(), truth.design.counts, strict=True):
        if own.family == "ordinal" and not true.support:
            raise ModelError(
                f"The population's {own.count!r} has no ceiling, so a study cannot fit it as "
                "ordinal. Give the population cuts, or fit another family."
            )
        supports.append(true.support if own.family == "ordinal" else ())
    # Means are reported at the covariates' true averages, even if the model drops the weights.
    weighted = replace(spec, weights=truth.spec.weights)
    return learn_design(weighted, seen_by(weighted, truth.template), supports)


def _bic_classes(given: Iterable[int] | None, true: int) -> tuple[int, ...]:
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise ModelError(f"bic_classes must list class counts, as in range(1, {true + 2}).")
    counts = tuple(sorted({whole_number("Each of bic_classes", c, 1, MAX_CLASSES) for c in given}))
    if true not in counts or len(counts) < 2:
        raise ModelError(
            f"bic_classes must hold the true number of classes, {true}, and at least one other."
        )
    return counts
