"""The chain rule, from the cells' derivatives in their own means to those in the parameters."""

import numpy as np

from inarlc._model.kernels import transitions as t
from inarlc._model.kernels.cells import AK, AS, KK, STEP_COUNT, STEP_MASS, Reach
from inarlc._model.kernels.compiled import (
    kernel,
)
from inarlc._model.kernels.steps import Steps, correlation
from inarlc._types import Floats


@kernel
def cell_scores(
    steps: Steps,
    step: np.ndarray,
    theta: Floats,
    soft: Floats | None,
    slopes: Floats,
    reach: Reach | None,
) -> Floats:
    """From `cell_slopes` to the (entries, terms + 2) gradients in β, α and log φ."""
    x, p, classes = steps.x, steps.x.shape[1], len(theta)
    out = np.empty((len(slopes), p + 2))
    for cell in range(len(step)):
        s = step[cell]
        i_a, i_b = steps.origin[s], steps.target[s]
        for c in range(classes):
            if soft is None:
                r_alpha, r_delta = correlation(theta[c, p], steps.gap[s], steps.factor[s])[1], 0.0
            else:
                r_alpha, r_delta = soft[c, s, 1], soft[c, s, 3]
            low, high = cell * classes + c, cell * classes + c + 1
            if reach is not None:
                low = reach.origin[c, cell] + reach.low[c, cell]
                high = reach.origin[c, cell] + reach.high[c, cell]
            for at in range(low, high):
                entry = np.uint64(at)
                on_r = slopes[entry, 2]
                on_a, on_b = slopes[entry, 0] + r_delta * on_r, slopes[entry, 1] - r_delta * on_r
                for j in range(p):
                    out[entry, j] = on_a * x[i_a, j] + on_b * x[i_b, j]
                out[entry, p], out[entry, p + 1] = r_alpha * on_r, slopes[entry, 3]
    return out


@kernel
def add_information(
    steps: Steps,
    theta: Floats,
    soft: Floats | None,
    means: Floats,
    sums: Floats,
    info: Floats,
    size: Floats,
) -> None:
    """From `sums`, add the lower triangle of minus the Hessian to the (classes, ·, ·) `info`, and a
    rough diagonal to the (classes, ·) `size`. R depends on α, and if `soft` on δ = log μa − log μb.
    """
    x, p = steps.x, steps.x.shape[1]
    others = 1 if sums.shape[2] <= KK else 3  # log φ, or also σ and κ
    for c in range(len(theta)):
        counted = 0.0
        for s in range(len(steps.gap)):
            n = sums[c, s, STEP_MASS]
            if n == 0.0:
                continue
            i_a, i_b = steps.origin[s], steps.target[s]
            aa, ab, bb = sums[c, s, t.AA], sums[c, s, t.AB], sums[c, s, t.BB]
            ar, br, rr, on_r = (
                sums[c, s, t.AR],
                sums[c, s, t.BR],
                sums[c, s, t.RR],
                sums[c, s, t.SLOPE_R],
            )
            if soft is None:
                _, r_a, r_aa = correlation(theta[c, p], steps.gap[s], steps.factor[s])
                r_d = turn = 0.0
            else:
                r_a, r_aa, r_d = soft[c, s, 1], soft[c, s, 2], soft[c, s, 3]
                bend = r_d * r_d * rr + soft[c, s, 5] * on_r
                turn = r_a * r_d * rr + soft[c, s, 4] * on_r
                aa, bb = aa + 2.0 * r_d * ar + bend, bb - 2.0 * r_d * br + bend
                ab += r_d * (br - ar) - bend
            for j in range(p):
                left, right = aa * x[i_a, j] + ab * x[i_b, j], ab * x[i_a, j] + bb * x[i_b, j]
                for k in range(j + 1):
                    info[c, j, k] -= left * x[i_a, k] + right * x[i_b, k]
                info[c, p, j] -= (r_a * ar + turn) * x[i_a, j] + (r_a * br - turn) * x[i_b, j]
            info[c, p, p] -= r_a * r_a * rr + r_aa * on_r
            for other in range(others):
                at, row = (t.AP, AS, AK)[other], p + 1 + other
                with_r = sums[c, s, at + 2]
                with_a, with_b = sums[c, s, at] + r_d * with_r, sums[c, s, at + 1] - r_d * with_r
                for j in range(p):
                    info[c, row, j] -= with_a * x[i_a, j] + with_b * x[i_b, j]
                info[c, row, p] -= r_a * with_r
                for k in range(other + 1):
                    info[c, row, p + 1 + k] -= sums[c, s, at + 3 + k]
            counted += sums[c, s, STEP_COUNT]
            size[c, p] += n * steps.factor[s]
            size[c, p + 1] += 0.5 * n * min(means[c, s, 1] * means[c, s, 1], 1.0)
        for j in range(p):
            size[c, j] += 0.5 * counted
