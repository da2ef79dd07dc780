"""The columns that describe time: polynomials, splines and one mean a wave."""

from dataclasses import dataclass
from math import comb

import numpy as np

from inarlc._errors import ModelError
from inarlc._spec import MAX_TERMS, Shape, polynomial
from inarlc._types import Bools, Floats


def same_time(observed: Floats, typed: Floats | float) -> Bools:
    """Equal to rounding, or as a file in single precision would store the `typed` time."""
    with np.errstate(over="ignore"):
        result: Bools = (np.abs(observed - typed) <= 1e-9) | (observed == np.float32(typed))
    return result


@dataclass(frozen=True)
class TimeBasis:
    """A shape with the range and knots it learned, so that a curve never depends on its grid."""

    shape: Shape
    low: float
    high: float
    knots: tuple[float, ...]  # interior knots, or every wave for a per-wave shape

    @property
    def terms(self) -> list[str]:
        degree = self.shape.degree or 0
        if self.shape.kind == "polynomial":
            return ["time" if k == 1 else f"time^{k}" for k in range(1, degree + 1)]
        if self.shape.kind == "per_wave":
            return [f"time={wave:.12g}" for wave in self.knots[1:]]
        size = len(self.knots) + (degree if self.shape.kind == "bspline" else 1)
        return [f"spline {k}" for k in range(1, size + 1)]

    @property
    def _middle_and_half(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / 2 or 1.0

    def scaled(self, times: Floats) -> Floats:
        """From −1 at the first time to 1 at the last."""
        middle, half = self._middle_and_half
        return (times - middle) / half

    def local(self, times: Floats) -> Floats:
        """(times, terms) without the intercept. Polynomials are in time scaled to [−1, 1]."""
        degree = self.shape.degree or 0
        z, knots = self.scaled(times), self.scaled(np.array(self.knots))
        if self.shape.kind == "polynomial":
            return np.vander(z, degree + 1, increasing=True)[:, 1:]
        if self.shape.kind == "per_wave":
            return self._indicators(times)

        from scipy.interpolate import BSpline, CubicSpline

        if self.shape.kind == "bspline":
            padded = np.r_[np.full(degree + 1, -1.0), knots, np.full(degree + 1, 1.0)]
            values = BSpline(padded, np.eye(len(knots) + degree + 1), degree)(z)
        else:
            # Each natural column is one at its own knot and zero at the others.
            spline = CubicSpline(np.r_[-1, knots, 1], np.eye(len(knots) + 2), bc_type="natural")
            inside = np.clip(z, -1, 1)
            values = spline(inside) + spline(inside, 1) * (z - inside)[:, None]
        return np.asarray(values[:, 1:])

    def _indicators(self, times: Floats) -> Floats:
        waves = np.array(self.knots)
        nearest = np.searchsorted((waves[:-1] + waves[1:]) / 2, times)
        for time in times[~same_time(waves[nearest], times)][:1]:
            raise ModelError(
                f"A per-wave shape has no mean at time {time:g}. Use the fitted waves "
                f"({', '.join(f'{wave:g}' for wave in waves)}), or fit a smooth shape."
            )
        return np.eye(len(waves))[nearest, 1:]

    def to_user(self) -> Floats:
        """Maps local coefficients, intercept first, to those of the user's own time."""
        result = np.eye(len(self.terms) + 1)
        if self.shape.kind == "polynomial":
            middle, half = self._middle_and_half
            for k in range(len(result)):
                for j in range(k + 1):
                    result[j, k] = comb(k, j) * (-middle) ** (k - j) / half**k
        return result


def learn_basis(shape: Shape | None, times: Floats, waves: Floats) -> TimeBasis:
    """Fix the range and knots from the observed `times`, whose distinct values are `waves`."""
    shape = shape or polynomial(2 if len(waves) >= 4 else min(len(waves) - 1, 1))
    low, high = float(waves[0]), float(waves[-1])
    knots = np.array(shape.knots or ())
    if shape.kind == "per_wave":
        if len(waves) > MAX_TERMS:
            raise ModelError(
                f"A per-wave shape needs {len(waves):,} terms here, and the limit is {MAX_TERMS}. "
                "Choose a spline, or round the times."
            )
        knots = waves
    elif shape.df is not None:
        levels = np.linspace(0, 1, shape.df - (shape.degree or 1) + 2)
        knots = np.quantile(times, levels[1:-1])
        if (np.diff(np.r_[low, knots, high]) <= 0).any():  # Tied times made knots coincide.
            knots = np.quantile(waves, levels[1:-1])
    for knot in [k for k in shape.knots or () if not low < k < high][:1]:
        raise ModelError(
            f"The knot at {knot:g} is not inside the observed times, {low:g} to {high:g}. "
            "Move it between them, or remove it."
        )
    if low == high and shape.kind in ("bspline", "natural_spline"):
        raise ModelError("A spline needs more than one distinct time. Choose a constant shape.")
    return TimeBasis(shape, low, high, tuple(knots.tolist()))
