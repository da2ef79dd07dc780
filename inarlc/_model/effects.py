"""A subject's random effects within a class: none, a level, or a level and a slope.

With u and v independent standard normals, and s time scaled from −1 to 1, they shift the curve by

    e(s) = σ u + τ (ρ u + √(1 − ρ²) v) s.

Only this file and the integrator know those parameters.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from inarlc._model.layout import Block, Layout
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Bools, Floats, Ints

MAX_SPREAD, MAX_KAPPA, MAX_RHO = 4.0, 2.0, 0.99
_SPREADS = ("sigma", "tau")


class Effects(NamedTuple):
    """Each is (classes,), and zero if the model lacks it."""

    sigma: Floats
    kappa: Floats  # the power of the level by which overdispersion grows
    tau: Floats
    rho: Floats

    @classmethod
    def of(cls, params: Params) -> "Effects":
        none = np.zeros(params.n_classes)
        return cls(*(params[name][:, 0] if name in params else none for name in cls._fields))

    def covariance(self, one: Floats, other: Floats) -> Floats:
        """(rows, classes) of the shifts at two scaled times."""
        cross = np.outer(one + other, self.rho * self.sigma * self.tau)
        return self.sigma**2 + cross + np.outer(one * other, self.tau**2)

    def variance(self, phase: Floats) -> Floats:
        return np.maximum(self.covariance(phase, phase), 0.0)

    def variance_slopes(self, phase: Floats) -> dict[str, Floats]:
        """The derivatives of `variance`, by block."""
        sigma, _, tau, rho, s = *self, phase[:, None]
        return {
            "sigma": 2 * (sigma + rho * tau * s),
            "tau": 2 * s * (rho * sigma + tau * s),
            "rho": 2 * sigma * tau * s,
        }

    def of_normals(self, c: Ints | int, u: Floats, v: Floats | float) -> tuple[Floats, Floats]:
        """The level and the slope in classes `c`."""
        rho = self.rho[c]
        return self.sigma[c] * u, self.tau[c] * (rho * u + np.sqrt(1 - rho**2) * v)


def size(layout: Layout) -> int:
    """How many effects a subject has, from one count's layout."""
    return sum(name in layout for name in _SPREADS)


def blocks(spec: Spec, stretch: float, dispersed: bool | None) -> list[Block]:
    """`stretch` is the family's scale against that of log means. `dispersed` says whether φ is
    estimated, and is None if the family needs no κ.
    """
    if not spec.random_level:
        return []
    n, most = spec.classes, stretch * MAX_SPREAD

    def spread(name: str, low: float, high: float) -> Block:
        start = stretch * low, stretch * high
        return Block.of(name, (name,), n, bounds=(0.0, most), span=(0.0, math.inf), start=start)

    # The likelihood is flat where a spread is 0, so a climb must not jump there. Alone, σ may
    # cross it, since the likelihood is even. With a slope that would turn ρ in one class only.
    sigma = spread("sigma", 0.2, 1.1)
    found = [
        replace(sigma, gradual=True) if spec.random_slope else replace(sigma, bounds=(-most, most))
    ]
    if dispersed is not None:
        ends = 0.0, MAX_KAPPA
        kappa = Block.of("kappa", ("kappa",), n, bounds=ends, span=ends, start=(0.0, 1.4))
        found.append(kappa.tying(True).fixing(not dispersed))
    if spec.random_slope:
        rho = Block.of("rho", ("rho",), n, bounds=(-MAX_RHO, MAX_RHO), span=(-1.0, 1.0))
        found += [replace(spread("tau", 0.1, 0.4), gradual=True), rho.tying(True)]
    return found


def spreads(layout: Layout) -> list[Block]:
    """The blocks, of any count, that are standard deviations."""
    return [block for block in layout.parts if block.kind in _SPREADS]


def idle(params: Params, present: Bools) -> dict[str, bool]:
    """Whether κ, ρ and P have nothing to act on in the classes that are `present`, by block."""
    sigma, _, tau, _ = (own > 1e-6 for own in Effects.of(params))
    dispersed = params.log_phi > 1e-6 if "log_phi" in params else False
    acted_on = {"rho": sigma & tau, "kappa": sigma & dispersed, "power": dispersed}
    return {n: not (own & present).any() for n, own in acted_on.items() if n in params}


def n_unused(params: Params) -> int:
    """How many of κ and ρ are not estimated, because the effects that they need do not vary."""
    sigma, _, tau, _ = Effects.of(params)
    needs = {"kappa": sigma, "rho": sigma * tau}
    return sum(bool(params.estimated(n).any() and not own.any()) for n, own in needs.items())


def draw(
    params: Params, classes: Ints, lengths: Ints, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The level and the slope on each row, for subjects with this many rows."""
    normals = np.zeros((2, len(classes)))
    normals[: size(params.layout)] = rng.normal(size=(size(params.layout), len(classes)))
    level, slope = Effects.of(params).of_normals(classes, *normals)
    return np.repeat(level, lengths), np.repeat(slope, lengths)


def normal_rule(step: float, reach: float = 6.0) -> tuple[Floats, Floats]:
    """Nodes and weights for averaging over a standard normal. An infinite step leaves only 0."""
    nodes = np.arange(-(reach // step), reach // step + 1) * min(step, reach)
    return nodes, softmax(-(nodes**2) / 2)


def sentences(spec: Spec, linear: str) -> list[str]:
    """`linear` is what the effects add to."""
    if not spec.random_level:
        return []
    slope = (
        ", and a random slope, with standard deviation τ for half the span of time and a "
        "correlation ρ with the intercept, which was at the middle time"
    )
    return [
        f"Each subject's {linear} had a normal random intercept, with standard deviation σ"
        f"{slope if spec.random_slope else ''}. Random effects were integrated out numerically, "
        "and curves are means over them."
    ]
