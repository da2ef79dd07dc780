"""The populations of Henderson and Rathouz's simulations, with the classes in their order."""

from dataclasses import fields, replace

import numpy as np

from inarlc._analysis.populations.poisson_normal import PoissonNormal, mean_coefficients
from inarlc._analysis.populations.population import Population, plain
from inarlc._errors import ModelError
from inarlc._spec import one_of

SHARES = (0.50, 0.25, 0.15, 0.10)

# The number of waves, then a row a class: intercept and slope.
_AUTOREGRESSIVE = {
    "I": (8, [[-0.4, -0.1], [1.5, -0.7], [0.0, 0.65], [1.4, 0.0]]),
    "II": (5, [[-0.4, -0.1], [1.4, -1.0], [0.0, 0.9], [1.2, 0.0]]),
}

# The same, then the variances of the random intercept and slope.
# The paper prints the first intercept of the fourth setting as -9.00.
# fmt: off
_POISSON_NORMAL = {
    "poisson-normal-1": (8, [[-0.90, -0.35, 0.30, 0.125], [1.55, -2.10, 0.08, 0.050],
                             [-0.40,  1.90, 0.10, 0.060], [1.40, -0.05, 0.06, 0.040]]),
    "poisson-normal-2": (5, [[-0.90, -0.35, 0.40, 0.200], [1.55, -2.10, 0.15, 0.075],
                             [-0.65,  2.00, 0.20, 0.075], [1.25, -0.05, 0.10, 0.040]]),
    "poisson-normal-3": (5, [[-0.90, -0.35, 0.85, 0.500], [1.55, -2.10, 0.35, 0.250],
                             [-0.65,  2.00, 0.60, 0.250], [1.25, -0.05, 0.35, 0.300]]),
    "poisson-normal-4": (5, [[-0.90, -0.35, 1.50, 0.700], [1.30, -2.10, 1.00, 0.500],
                             [-0.70,  1.75, 1.25, 0.550], [1.00, -0.05, 1.00, 0.450]]),
}
# fmt: on

NAMES = (*_AUTOREGRESSIVE, *_POISSON_NORMAL)


def scenario(name: str, *, alpha: float | None = None, phi: float | None = None) -> Population:
    """One of the paper's four-class populations.

    "I" has eight waves and "II" five; `alpha` is 0.4 and `phi` 3 unless given.
    "poisson-normal-1" to "poisson-normal-4" have random effects in place of those two.
    """
    one_of("The scenario", name, NAMES)
    if name in _POISSON_NORMAL:
        if alpha is not None or phi is not None:
            raise ModelError(f"Scenario {name!r} has no alpha or phi. Leave them out.")
        return _poisson_normal(name)
    waves, coefficients = _AUTOREGRESSIVE[name]
    alpha, phi = 0.4 if alpha is None else alpha, 3.0 if phi is None else phi
    times = np.arange(1, waves + 1) / 4
    own = Population(times=times, shares=SHARES, coefficients=coefficients, alpha=alpha, phi=phi)
    truth = replace(own._truth, description=f"Scenario {name}, α {alpha}, φ {phi}")
    return Population._of(truth, scenario=name, alpha=plain(alpha), phi=plain(phi))


def _poisson_normal(name: str) -> Population:
    waves, rows = _POISSON_NORMAL[name]
    effects, times = np.array(rows), np.arange(1, waves + 1) / (waves + 1)
    means = Population(times=times, shares=SHARES, coefficients=mean_coefficients(effects))._truth
    parts = {field.name: getattr(means, field.name) for field in fields(means)}
    parts["description"] = f"Poisson-Normal setting {name[-1]}"
    return Population._of(PoissonNormal(**parts, effects=effects), scenario=name)
