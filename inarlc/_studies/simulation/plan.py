"""What a study simulates, what it fits and which true values it aims at."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inarlc._analysis.estimates import usual_times
from inarlc._analysis.truth import COLUMN_OPTIONS, MODEL_OPTIONS, Truth, seen_by
from inarlc._design import Design, learn_design
from inarlc._errors import ModelError
from inarlc._model import inar
from inarlc._model.build import layout_of
from inarlc._model.layout import Layout
from inarlc._spec import MAX_CLASSES, Spec, several, whole_number
from inarlc._studies.revision import changed
from inarlc._types import Floats

LEVEL = 0.95
OPTIONS = tuple(n for n in MODEL_OPTIONS if n not in ("categorical", "strata", "cluster", "seed"))
"""The options in which a study's fitted model may differ from the true one."""

# Saved folders were signed with these, in this order. Later options sign only when they are used.
_ALWAYS_SIGNED = (
    *("classes", "shape", "dummies", "covariates", "weights", "exposure"),
    *("family", "autocorrelation", "gaps", "method", "membership", "starts"),
)


class Target(NamedTuple):
    """One true value that each replication estimates."""

    place: int  # the true class, from 0
    kind: str  # "coefficient", "share", "membership", "mean", or a parameter such as "alpha"
    term: str
    value: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that decides a replication, apart from its sample size and its number."""

    truth: Truth
    spec: Spec
    design: Design  # learned once, so that a coefficient means the same in every replication
    seed: int
    bic_classes: tuple[int, ...]
    points: tuple[Floats, Floats]  # rows of `design`, and of π's, at which classes are matched
    true_means: Floats  # (classes, points); NaN beyond a class's follow-up
    marks: Floats  # the first, middle and last time, where means are reported
    targets: tuple[Target, ...]

    def fingerprint(self) -> str:
        """Equal for plans whose replications may be pooled."""
        truth, panel = self.truth, self.truth.template
        settings = {name: repr(getattr(self.spec, name)) for name in _ALWAYS_SIGNED}
        if not isinstance(self.spec.shape, tuple):
            settings["shape"] = repr(self.design.shape)
        for side, spec in (("fitted", self.spec), ("true", truth.spec)):
            later = [
                name for name in spec.given() if name in OPTIONS and name not in _ALWAYS_SIGNED
            ]
            settings |= {f"{side} {name}": repr(getattr(spec, name)) for name in sorted(later)}
        words = [type(truth).__name__, settings, self.seed, self.bic_classes]
        digest = hashlib.sha256(json.dumps(words).encode())
        arrays = [truth.params.table, truth.chance, truth.log_prior, truth.rows.x, truth.rows.gap]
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
    design = learn_design(spec, seen_by(spec, truth.template))
    times = usual_times(design)
    marks = np.unique(times[[0, len(times) // 2, -1]])
    points, true_means = (design.curve(times), design.quiet_matrix(times)), truth.curves(times)
    if spec.covariates:  # Classes may differ in their effects alone.
        rows = np.random.default_rng(0).permutation(truth.template.n_observations)[:2000]
        times = truth.template.time[rows]
        points = design.matrix(seen_by(spec, truth.template))[rows], design.quiet_matrix(times)
        rates = truth.means[rows].T / truth.template.exposure[rows]
        true_means = np.where(truth.seen(times), rates, np.nan)
    return Plan(
        truth,
        spec,
        design,
        whole_number("seed", seed, 0),
        _bic_classes(bic_classes, truth.n_classes),
        points,
        true_means,
        marks,
        _targets(truth, spec, design, marks),
    )


def mean_term(time: float) -> str:
    return f"mean at {time:g}"


def odds_term(term: str) -> str:
    return f"log odds: {term}"


def _fitted_spec(true: Spec, options: Mapping[str, Any]) -> Spec:
    for name in options:
        if name not in OPTIONS:
            raise ModelError(
                f"A study has no option {name!r}. The fitted model takes {', '.join(OPTIONS)}."
            )
    spec = changed(true, options)
    for role in COLUMN_OPTIONS:
        asked, held = (several(getattr(one, role)) for one in (spec, true))
        held = true.covariates if role == "interactions" else held
        if unknown := [name for name in asked if name not in held]:
            raise ModelError(
                f"The population has no {unknown[0]!r} as {role}. A study can leave out the "
                "columns of a fitted model, but cannot add any."
            )
    return spec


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


def _targets(truth: Truth, spec: Spec, design: Design, marks: Floats) -> tuple[Target, ...]:
    blocks: list[tuple[str, list[str], Floats]] = []  # kind, terms, (classes, terms) values
    layout = layout_of(spec, design)
    if (coefficients := _true_coefficients(truth, spec, design, layout)) is not None:
        blocks.append(("coefficient", list(design.terms), coefficients))
    estimated = [term for block in layout.parts if not block.fixed.all() for term in block.terms]
    for term, values in truth.within_class().items():
        if term in estimated:
            blocks.append((term.partition(":")[0], [term], values[:, None]))
    if min(truth.n_classes, spec.classes) > 1:
        blocks.append(("share", ["share"], truth.shares[:, None]))
    if spec.membership and (spec.membership, spec.classes) == (
        truth.spec.membership,
        truth.n_classes,
    ):
        odds = truth.params.logits @ truth.design.membership_to_user.T
        blocks.append(("membership", [odds_term(t) for t in design.membership_terms], odds))
    if spec.exposure == truth.spec.exposure:
        means = np.where(truth.params.never[:, None], np.nan, truth.curves(marks))
        blocks.append(("mean", [mean_term(time) for time in marks], means))
    return tuple(
        Target(place, kind, term, float(values[place, position]))
        for place in range(truth.n_classes)
        for kind, terms, values in blocks
        if (place, kind) != (0, "membership")
        for position, term in enumerate(terms)
        if not np.isnan(values[place, position])
    )


def _true_coefficients(truth: Truth, spec: Spec, design: Design, layout: Layout) -> Floats | None:
    """The fitted model's coefficients that give the true means, if there are any.

    They are NaN for a class without events, and where a class's own shape has no such term.
    """
    template, params, rows = truth.template, truth.params, truth.rows
    x, log_rate = design.matrix(seen_by(spec, template)), params.beta @ rows.x.T
    if not spec.zero_inflation:  # Then its coefficients describe the quiet periods too.
        log_rate = inar.log_means(params, rows.x, rows.quiet_design)
    if spec.exposure is None:
        log_rate = log_rate + np.log(template.exposure)
    log_rate[params.never] = 0
    beta = np.linalg.lstsq(x, log_rate.T)[0]
    if np.abs(x @ beta - log_rate.T).max() > 1e-7:
        return None
    values = np.round(design.to_user @ beta, 12).T.astype(np.float64) + 0.0  # never -0
    values[params.never] = np.nan
    if isinstance(spec.shape, tuple) and spec.classes == truth.n_classes:
        values[layout["beta"].fixed] = np.nan
    return values
