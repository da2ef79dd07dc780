"""From the cells to all subjects, when a class is a state at every node of the `grids`.

Random effects are summed out by the trapezoid rule. A subject moves on to a finer grid only while
their integrand is too narrow for this one, and only at the nodes where it matters. Nothing here
knows the family of the counts.
"""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels import series
from inarlc._model.kernels.cells import Derived, Entries
from inarlc._model.kernels.compiled import inlined, inner, kernel, variable
from inarlc._model.kernels.elementary import add_outer, bundles, exp, zero_bundles
from inarlc._model.kernels.grids import (
    BUNDLE,
    BUNDLES,
    CLASS,
    HALVED_U,
    HALVED_V,
    LINE,
    LINES,
    LOG_WEIGHT,
    PLACE,
    SUBJECT,
    VISIT,
    Grid,
)
from inarlc._model.kernels.lanes import (
    LANES,
    add,
    anywhere,
    first_of,
    larger,
    largest,
    last_of,
    load,
    spread,
    store,
    total,
)
from inarlc._model.kernels.series import Paths
from inarlc._model.kernels.zeros import Quiet
from inarlc._types import Floats, Ints

_MOST_HALVINGS = 14
# Limits a visit's spots, in units of depth / sharpest, with which a round posterior's spots grow.
# An integrand with a crease, as when a climb tries an α near 1, would otherwise fill the memory.
_MOST_SPOTS = 250
_SLACK = 1.5  # A straight line overstates the next node of a concave log integrand by about this.


class Settled(NamedTuple):
    """The integrals that a round gave, with the posterior chances of the nodes that matter."""

    spans: Ints  # (·, 4) subject, class, and the range of the next two that they own
    spot: np.ndarray
    chance: Floats  # (·, 1, LANES)


class Chain(NamedTuple):
    """How a state depends on its class's parameters, by rows of `nodes`."""

    links: Ints  # (·, 3) row, the state's column and the class's
    bends: Ints  # (·, 4) the second derivatives: row, the state's column and two of the class's
    width: int  # of the class's columns, before any sparse ones


class Sparse(NamedTuple):
    """Parameters that come last, that effects leave alone, and of which a cell has only a few."""

    columns: Ints  # (cells, ·) which they are, from 0; −1 for none
    scores: Floats  # (entries, ·, LANES)
    info: Floats  # (classes × their number, their number, LANES) lower triangles


@inner
def _highest(logs: Floats, first: int, stride: int, count: int) -> float:
    found = -np.inf
    for j in range(count):
        found = max(found, logs[first + j * stride])
    return found


@inlined
def _highest_on(logs: Floats, line: int, across: int) -> float:
    found = load(logs, line * across)
    for at in range(line * across + LANES, (line + 1) * across, LANES):
        found = larger(load(logs, at), found)
    return largest(found)


@inner
def _extent(logs: Floats, across: int, lines: int, peak: float, floor: float) -> tuple[int, ...]:
    """The first and last node above `floor` and that of the peak, in u and then in v."""
    low, high, top, first, last, ridge = across - 1, 0, 0, lines - 1, 0, 0
    for line in range(lines):
        for q in range(0, across, LANES):
            found = load(logs, line * across + q)
            matters = found > floor
            if anywhere(matters):
                low, high = min(low, q + first_of(matters)), max(high, q + last_of(matters))
                first, last = min(first, line), line
                if anywhere(found == peak):
                    top, ridge = q + first_of(found == peak), line
    return low, high, top, first, last, ridge


@inlined
def _beyond(edge: float, inside: float, peak: float, floor: float, size: int) -> int:
    """How many more nodes to visit past an edge, from the highest there and next to it."""
    if edge == peak:
        return size
    return 2 if 2.0 * edge - inside > floor + _SLACK else 0


@inner
def _plan(
    logs: Floats, visit: Ints, peak: float, grid: Grid, scales: Floats, following: Ints
) -> bool:
    """Whether this visit falls short, in which case `following` becomes the next.

    It does if the log integrand's second difference at its peak is more than `sharpest`, or if the
    step is long beside the class's `scales`: a posterior's steep side is about 1 / σ wide, however
    blunt its peak. With two effects it also does if the posterior reaches past its edge.
    """
    across, lines, floor = visit[BUNDLES] * LANES, visit[LINES], peak - grid.depth
    low, high, top, first, last, ridge = _extent(logs, across, lines, peak, floor)
    if low > high or not grid.step:
        return False
    top, at = min(max(top, 1), across - 2), ridge * across
    bend = abs(2.0 * logs[at + top] - logs[at + top - 1] - logs[at + top + 1])
    bend = max(bend, (2.0 * scales[0] * grid.step / (1 << visit[HALVED_U])) ** 2)
    # With κ > 1 dispersion outgrows the mean, which makes a broad second peak at high levels.
    # The true one may hide to its left, after node q, but only under the line through q − 1, q.
    for q in range(at + 1, at + top if scales[2] > 1.0 else 0):
        line = 2.0 * logs[q] - logs[q - 1]
        if line > floor and line - logs[q + 1] > 4.0 * grid.sharpest:
            low, bend = min(low, q - at), max(bend, line - logs[q + 1])
    in_u, in_v, more = bend > grid.sharpest and visit[HALVED_U] < _MOST_HALVINGS, False, 0
    if grid.line_step:
        at = min(max(ridge, 1), lines - 2) * across + top
        bend = abs(2.0 * logs[at] - logs[at - across] - logs[at + across])
        step = grid.line_step / (1 << visit[HALVED_V])
        bend, lifted = max(bend, (2.0 * scales[1] * step) ** 2), floor + step * step
        in_v = bend > grid.sharpest and visit[HALVED_V] < _MOST_HALVINGS
        below = above = left = right = 0
        if first == 0:
            edge, inside = _highest_on(logs, 0, across), _highest_on(logs, 1, across)
            below = _beyond(edge, inside, peak, lifted, lines)
        if last == lines - 1:
            edge, inside = _highest_on(logs, last, across), _highest_on(logs, last - 1, across)
            above = _beyond(edge, inside, peak, lifted, lines)
        if low == 0:
            edge = _highest(logs, low, across, lines)
            left = _beyond(edge, _highest(logs, low + 1, across, lines), peak, floor, across)
        if high == across - 1:
            edge = _highest(logs, high, across, lines)
            right = _beyond(edge, _highest(logs, high - 1, across, lines), peak, floor, across)
        more = max(max(below, above), max(left, right))
        if more > 2:  # The peak itself is outside, so find that first.
            in_u = in_v = False
            # Without a node beyond it on the near side, the peak would be on that edge next.
            below, above, left, right = max(below, 1), max(above, 1), max(left, 1), max(right, 1)
        low, high, first, last = low - left, high + right, first - below, last + above
    if not (in_u or in_v or more):
        return False
    # Node q of this grid lies between nodes 2q and 2q + 1 of the next.
    low, high = low + LANES * visit[BUNDLE], high + LANES * visit[BUNDLE]
    first, last = first + visit[LINE], last + visit[LINE]
    if in_u:
        low, high = 2 * low - 1, 2 * high + 2
    if in_v:
        first, last = 2 * first - 1, 2 * last + 2
    if grid.line_step and last - first < 2:
        first, last = first - 1, last + 1
    if not grid.line_step:
        low, high = max(low, 0), min(high, (2 * LANES * grid.bundles << visit[HALVED_U]) - 1)
    following[SUBJECT], following[CLASS] = visit[SUBJECT], visit[CLASS]
    following[HALVED_U], following[HALVED_V] = visit[HALVED_U] + in_u, visit[HALVED_V] + in_v
    following[BUNDLE], following[BUNDLES] = low // LANES, high // LANES - low // LANES + 1
    following[LINE], following[LINES] = first, last - first + 1
    return bool(following[BUNDLES] * following[LINES] * grid.sharpest <= _MOST_SPOTS * grid.depth)


@kernel
def integrate(
    values: Floats,
    slot: np.ndarray,
    paths: Paths,
    quiet: Quiet | None,
    nodes: Floats,
    visits: Ints,
    listed: Ints,
    grid: Grid,
    scales: Floats,
    is_last: bool,
    out: Floats,
) -> tuple[Ints, np.ndarray, Floats, Ints]:
    """Add the log-likelihoods that these visits can give to the (subjects, classes) `out`.

    `values` has the entries' log probabilities. `scales` has a row a class: how far a unit of u
    and of v can move its curve, and κ. Returns the fields of `Settled`, and the next visits.
    """
    widest = every = 0
    for v in range(len(visits)):
        n = visits[v, BUNDLES] * visits[v, LINES]
        widest, every = max(widest, n), every + n
    logs, chance = np.empty(widest * LANES), bundles(every, variable(1))
    spans, spot = np.empty((len(visits), 4), np.int64), np.empty(every, np.int32)
    later = np.empty((len(visits), VISIT), np.int64)
    n_settled = n_later = used = 0
    for v in range(len(visits)):
        i, c, place = visits[v, SUBJECT], visits[v, CLASS], visits[v, PLACE]
        n, highest = visits[v, BUNDLES] * visits[v, LINES], spread(-np.inf)
        for k in range(n):
            found = series.loglik(paths, slot, quiet, i, listed[place + k], values)
            found += load(nodes, listed[place + k], LOG_WEIGHT)
            highest = larger(found, highest)
            store(found, logs, k * LANES)
        peak = largest(highest)
        if not is_last and _plan(logs, visits[v], peak, grid, scales[c], later[n_later]):
            n_later += 1
            continue
        first, mass = used, spread(0.0)
        for k in range(n):
            found = load(logs, k * LANES) - peak
            if anywhere(found > -grid.depth):
                found = exp(found)
                store(found, chance, used, 0)
                mass, spot[used], used = mass + found, listed[place + k], used + 1
        whole = total(mass)
        for k in range(first, used):
            store(load(chance, k, 0) * (1.0 / whole), chance, k, 0)
        out[i, c] += peak + math.log(whole)
        spans[n_settled, 0], spans[n_settled, 1] = i, c
        spans[n_settled, 2], spans[n_settled, 3], n_settled = first, used, n_settled + 1
    return spans[:n_settled], spot[:used], chance[:used], later[:n_later]


@kernel
def entry_masses(
    paths: Paths,
    entries: Entries,
    quiet: Quiet | None,
    settled: Settled,
    mass: Floats,
    least: float,
) -> Floats:
    """The (subjects, classes) `mass`, summed into (entries, 1, LANES), less bundles with no more
    than `least` in any lane.
    """
    out, spans = zero_bundles(entries.n, variable(1)), settled.spans
    for v in range(len(spans)):
        i, m = spans[v, 0], mass[spans[v, 0], spans[v, 1]]
        for at in range(spans[v, 2], spans[v, 3] if m > 0.0 else 0):
            own, k = m * load(settled.chance, at, 0), variable(settled.spot[at])
            if anywhere(own > least):
                series.share_mass(paths, entries.slot, quiet, i, k, own, out)
    return out


@inner
def _columns_of(sparse: Sparse, paths: Paths, i: int, first: int, active: Ints, seen: Ints) -> int:
    """List subject i's sparse columns in order from `active[first]` on. Returns the list's end."""
    for row in range(paths.rows[i], paths.rows[i + 1]):
        for j in range(sparse.columns.shape[1]):
            seen[sparse.columns[paths.cell[row], j] + 1] = 1
    end = first
    for column in range(len(seen) - 1):
        active[end] = first + column
        end, seen[column + 1] = end + seen[column + 1], 0
    return end


@kernel
def add_derivatives(
    derived: Derived,
    sparse: Sparse,
    slot: np.ndarray,
    paths: Paths,
    quiet: Quiet | None,
    nodes: Floats,
    chain: Chain,
    settled: Settled,
    mass: Floats,
    least: float,
    scores: Floats,
    column: int,
    info: Floats,
) -> None:
    """Put the settled subjects' scores in `scores`, from `column` on. Each is the posterior mean of
    its states' scores, and their variance is information lost. Its two parts go to different
    places: the square of the mean to the (classes, ·, ·) `info`, and the mean square to that of
    `derived` and `sparse`, which `add_information` then turns.
    """
    dense, few, first = derived.info.shape[1], sparse.info.shape[1], chain.width
    links, spans, width = chain.links, settled.spans, chain.width + sparse.info.shape[1]
    own, rare = bundles(variable(1), dense), bundles(variable(1), few + 1)
    summed, mean = bundles(variable(1), width), np.empty(width)
    active, seen = np.empty(width + 1, np.int64), np.zeros(few + 1, np.int64)
    for j in range(first):
        active[j] = j
    for v in range(len(spans)):
        i, c = spans[v, 0], spans[v, 1]
        for j in range(width):
            scores[i, column + j, c] = 0.0
        if not mass[i, c] > 0.0:
            continue
        m, end = mass[i, c], _columns_of(sparse, paths, i, first, active, seen) if few else first
        for j in range(end):
            store(spread(0.0), summed, 0, j)
        for at in range(spans[v, 2], spans[v, 3]):
            k, chance = variable(settled.spot[at]), load(settled.chance, at, 0)
            if not anywhere(m * chance > least):
                continue
            series.scores(paths, slot, quiet, i, k, m * chance, derived, own, variable(0))
            add_outer(own, variable(0), -m * chance, derived.info, k * (dense + few))
            for e in range(len(links)):
                slope = chance * load(nodes, k, links[e, 0])
                add(slope * load(own, 0, links[e, 1]), summed, 0, links[e, 2])
            for j in range(first, end):
                store(spread(0.0), rare, 0, active[j] - first + 1)
            for row in range(paths.rows[i], paths.rows[i + 1] if few else 0):
                cell = paths.cell[row]
                for j in range(sparse.columns.shape[1]):
                    add(load(sparse.scores, slot[k, cell], j), rare, 0, sparse.columns[cell, j] + 1)
            for j in range(first, end):
                place = active[j] - first
                left = chance * load(rare, 0, place + 1)
                add(left, summed, 0, j)
                left *= -m
                for h in range(dense):
                    add(left * load(own, 0, h), derived.info, k * (dense + few) + dense + place, h)
                for h in range(first, j + 1):
                    other = active[h] - first
                    add(left * load(rare, 0, other + 1), sparse.info, c * few + place, other)
        for j in range(end):
            mean[j] = scores[i, column + active[j], c] = total(load(summed, 0, j))
            for h in range(j + 1):
                info[c, np.uint64(active[j]), np.uint64(active[h])] += m * mean[j] * mean[h]


@kernel
def add_information(
    derived: Derived,
    sparse: Sparse,
    slot: np.ndarray,
    mass: Floats,
    nodes: Floats,
    owner: Ints,
    chain: Chain,
    info: Floats,
    size: Floats,
) -> None:
    """The chain rule from the states' information to their classes' (classes, ·, ·) `info`.

    `mass` is the entries'. `size` gets each class's `Derived.sums`.
    """
    dense, few, first = derived.info.shape[1], sparse.info.shape[1], chain.width
    links, bends, pull = chain.links, chain.bends, spread(0.0)
    for k in range(len(owner)):
        c, at = owner[k, 0], k * (dense + few)
        for e in range(len(links)):
            state, left = links[e, 1], load(nodes, k, links[e, 0])
            for f in range(len(links)):
                if links[f, 2] <= links[e, 2]:
                    both = load(derived.info, at + max(state, links[f, 1]), min(state, links[f, 1]))
                    both *= left * load(nodes, k, links[f, 0])
                    info[c, links[e, 2], links[f, 2]] += total(both)
            for j in range(few):
                both = left * load(derived.info, at + dense + j, state)
                info[c, first + j, links[e, 2]] += total(both)
        for e in range(len(bends)):
            if e == 0 or bends[e, 1] != bends[e - 1, 1]:  # the gradient in that column of the state
                pull = spread(0.0)
                for entry in slot[k]:
                    if entry >= 0:
                        pull += load(mass, entry, 0) * load(derived.scores, entry, bends[e, 1])
            info[c, bends[e, 2], bends[e, 3]] -= total(load(nodes, k, bends[e, 0]) * pull)
        for j in range(size.shape[1]):
            size[c, j] += total(load(derived.sums, k, j))
    for row in range(len(sparse.info)):
        for j in range(row % few + 1):
            info[row // few, first + row % few, first + j] += total(load(sparse.info, row, j))
