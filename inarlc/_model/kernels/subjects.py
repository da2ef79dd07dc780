"""From the cells to all subjects, when each class is one state: bundle k holds eight classes.

Values take one call, and derivatives another, since handing the GIL from thread to thread costs
more than the smaller loops do.
"""

from inarlc._model.kernels import series, zeros
from inarlc._model.kernels.cells import (
    NO_MASS,
    Derived,
    Entries,
    Task,
    add_by_class,
    cell_derivatives,
    cell_logliks,
)
from inarlc._model.kernels.compiled import kernel, variable
from inarlc._model.kernels.elementary import bundles, zero_bundles
from inarlc._model.kernels.lanes import LANES, load, load_some, store_some
from inarlc._model.kernels.series import Paths
from inarlc._model.kernels.zeros import Quiet
from inarlc._types import Floats


@kernel
def add_logliks(task: Task, paths: Paths, quiet: Quiet | None, out: Floats) -> None:
    """Add to the (subjects, classes) `out`."""
    values, slot = cell_logliks(task), task.entries.slot
    if quiet is not None:
        zeros.fill_factors(quiet, task, values)
    for k in range(len(slot)):
        # Neighbours in `out` overlap a bundle's width, so read the next before writing this one.
        before = load_some(out, 0, k * LANES)
        for i in range(len(out)):
            found = before + series.loglik(paths, slot, quiet, i, k, values)
            before = load_some(out, min(i + 1, len(out) - 1), k * LANES)
            store_some(found, out, i, k * LANES)


@kernel
def entry_masses(paths: Paths, entries: Entries, quiet: Quiet | None, mass: Floats) -> Floats:
    """The (subjects, classes) `mass`, summed into (entries, 1, LANES)."""
    out = zero_bundles(entries.n, variable(1))
    for k in range(len(entries.slot)):
        for i in range(len(mass)):
            series.share_mass(paths, entries.slot, quiet, i, k, load_some(mass, i, k * LANES), out)
    return out


@kernel
def add_derivatives(
    task: Task,
    paths: Paths,
    quiet: Quiet | None,
    mass: Floats,
    scores: Floats,
    first: int,
    info: Floats,
    size: Floats,
) -> None:
    """As `Part.add_derivatives`, for the columns from `first` on."""
    masses = entry_masses(paths, task.entries, quiet, mass)
    derived = cell_derivatives(
        task, masses, NO_MASS, zero_bundles(len(masses), task.states.shape[1])
    )
    own, slot = bundles(variable(1), task.width), task.entries.slot
    for k in range(len(slot)):
        for i in range(len(mass)):
            m = load_some(mass, i, k * LANES)
            series.scores(paths, slot, quiet, i, k, m, derived, own, variable(0))
            for j in range(own.shape[1]):
                store_some(load(own, 0, j), scores, i, first + j, k * LANES)
    add_by_class(derived, task, first, scores.shape[1], info, size)


@kernel
def entry_logliks(task: Task, quiet: Quiet | None) -> Floats:
    """The first half of `add_logliks`, for `integral` to sum."""
    values = cell_logliks(task)
    if quiet is not None:
        zeros.fill_factors(quiet, task, values)
    return values


@kernel
def entry_derivatives(task: Task, mass: Floats, least: float, scores: Floats) -> Derived:
    """`cell_derivatives`, for `integral` to sum."""
    return cell_derivatives(task, mass, least, scores)
