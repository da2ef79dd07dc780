"""The sum over classes: the prior, the E-step and Louis's formula."""

import math

import numpy as np

from inarlc._model.kernels.compiled import brief, exp_in_place, kernel, log
from inarlc._model.kernels.linear import add_products, dot
from inarlc._types import Floats

_CHUNK = 128  # subjects whose scores stay in cache together


@brief
def add_log_priors(z: Floats, group: np.ndarray, logits: Floats, out: Floats) -> Floats:
    """Add to the (subjects, classes) `out`. Returns the priors of the distinct rows `z`."""
    classes = len(logits)
    logs, prior = np.zeros((len(z), classes)), np.empty((len(z), classes))
    for g in range(len(z)):
        peak, total = -np.inf, 0.0
        for c in range(classes):
            for j in range(z.shape[1]):
                logs[g, c] += z[g, j] * logits[c, j]
            peak = max(peak, logs[g, c])
        for c in range(classes):
            prior[g, c] = math.exp(logs[g, c] - peak)
            total += prior[g, c]
        peak += math.log(total)
        for c in range(classes):
            logs[g, c], prior[g, c] = logs[g, c] - peak, prior[g, c] / total
    for i in range(len(out)):
        for c in range(classes):
            out[i, c] += logs[group[i], c]
    return prior


@brief
def add_prior_derivatives(
    z: Floats,
    group: np.ndarray,
    prior: Floats,
    mass: Floats,
    scores: Floats,
    first: int,
    gradient: Floats,
    info: Floats,
    size: Floats,
) -> None:
    """A class's score in its own logits, from column `first`, is z. The prior's normaliser is
    common to all classes, so it goes straight into the gradient and the information.
    """
    (_, classes, width), q = scores.shape, z.shape[1]
    members = np.zeros((len(z), classes))
    for i in range(len(mass)):
        for c in range(classes):
            members[group[i], c] += mass[i, c]
            for j in range(q):
                scores[i, c, np.uint64(first + j)] = z[group[i], j]
    for g in range(len(z)):
        total = 0.0
        for c in range(classes):
            total += members[g, c]
        for c in range(classes):
            for j in range(q):
                row = c * width + first + j
                gradient[row] -= total * prior[g, c] * z[g, j]
                size[row] += 0.5 * (members[g, c] + total * prior[g, c])
                for d in range(c + 1):
                    spread = total * prior[g, c] * ((c == d) - prior[g, d]) * z[g, j]
                    for k in range(j + 1 if c == d else q):
                        info[row, d * width + first + k] += spread * z[g, k]


@kernel
def e_step(w: Floats, flat: Floats, weight: Floats) -> float:
    """Turn the (subjects, classes) log joint probabilities `w`, of which `flat` is a view, into
    posterior ones. Returns the weighted log-likelihood.
    """
    peaks, totals = np.empty(len(w)), np.empty(len(w))
    for i in range(len(w)):
        peak = -np.inf
        for c in range(w.shape[1]):
            peak = w[i, c] if w[i, c] > peak else peak
        peaks[i] = peak
        for c in range(w.shape[1]):
            w[i, c] -= peak
    exp_in_place(flat)
    for i in range(len(w)):
        total = 0.0
        for c in range(w.shape[1]):
            total += w[i, c]
        totals[i], total = total, 1.0 / total
        for c in range(w.shape[1]):
            w[i, c] *= total
    for i in range(len(w)):
        peaks[i] = weight[i] * (peaks[i] + log(totals[i]))
    loglik = 0.0
    for i in range(len(w)):
        loglik += peaks[i]
    return loglik


@kernel
def add_mixture(w: Floats, weight: Floats, scores: Floats, gradient: Floats, info: Floats) -> None:
    """Add each subject's posterior mean of the (subjects, classes, width) `scores` to `gradient`,
    and take their posterior covariance from the lower triangle of `info`: Louis's formula.
    """
    _, classes, width = scores.shape
    padded = (width + 2) // 3 * 3
    inside = np.zeros((classes, padded, _CHUNK + 8))  # √v W s
    outside = np.zeros((padded, _CHUNK + 8))  # −√v (1 − W) s
    root, factors = np.empty(_CHUNK), np.empty((2, _CHUNK))
    products = np.zeros((classes * padded, classes * padded))
    for first in range(0, len(w), _CHUNK):
        n = min(_CHUNK, len(w) - first)
        for i in range(n):
            root[i] = math.sqrt(weight[np.uint64(first + i)])
        for c in range(classes):
            for i in range(n):
                chance = w[np.uint64(first + i), c]
                factors[0, i], factors[1, i] = root[i] * chance, root[i] * (chance - 1)
            for j in range(width):
                for i in range(n):
                    outside[j, i] = scores[np.uint64(first + i), c, j]
                for i in range(n):
                    inside[c, j, i] = factors[0, i] * outside[j, i]
                    outside[j, i] *= factors[1, i]
                gradient[c * width + j] += dot(root[:n], inside[c, j])
            for d in range(c + 1 if classes > 1 else 0):
                other = outside if d == c else inside[d]
                add_products(inside[c], other, n, products, c * padded, d * padded)
    for j in range(len(info)):
        for k in range(j + 1):
            info[j, k] += products[j // width * padded + j % width, k // width * padded + k % width]
