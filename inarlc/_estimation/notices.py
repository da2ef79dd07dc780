"""What a user must know before trusting a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from inarlc._data.panel import Panel
from inarlc._errors import Cure, Notice
from inarlc._estimation.bounds import Bounds
from inarlc._estimation.covariance import sampling_units
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Start
from inarlc._model.params import Params
from inarlc._phrases import counted
from inarlc._spec import OPTIONS
from inarlc._types import Bools, Floats

_EMPTY = 0.5  # subjects
_TINY, _TINY_SHARE = 5, 0.01
_ALIKE = 0.05  # root mean square log-likelihood ratio, among two classes' members
_FEW_DEGREES = 10
_FEW_SUBJECTS = 10
_FEWER = "Fit fewer classes."
_SOFT = "Fit again with the soft correlation, which has no ceiling."
SOFTEN = Cure("Refit with the soft correlation", "correlation", "soft")


def search_notices(
    converged: bool, starts: Sequence[Start], asked: int, rivals: bool
) -> Iterator[Notice]:
    """`asked` is the option `starts`. `rivals`: whether the search looked for other solutions."""
    more = int(min(5 * asked, OPTIONS["starts"].span[1]))
    if not converged:
        yield Notice(
            "not_converged",
            "The fit did not converge, so its numbers are not estimates.",
            serious=True,
            advice="Try fewer classes, a simpler shape, more starts, or maximum likelihood if "
            "this was quasi-EM.",
        )
    elif rivals and sum(start.agreed for start in starts) < 2:
        yield Notice(
            "best_found_once",
            "Only one start found this solution, so a better one may exist.",
            serious=True,
            advice="Fit again with more starts. This is common when there are more classes than "
            "the data support.",
            cures=(Cure(f"Refit with {more:,} starts", "starts", more),) if more > asked else (),
        )
    if failed := sum(start.status == "failed" for start in starts):
        yield Notice(
            "failed_starts", f"{failed} of {len(starts)} starts failed and were set aside."
        )


def class_notices(w: Floats, class_loglik: Floats, weight: Floats) -> Iterator[Notice]:
    """From (subjects, classes) posterior probabilities and log-likelihoods."""
    members, shares = w.sum(axis=0), weight @ w / weight.sum()
    empty = members < _EMPTY
    if empty.any():
        yield Notice("empty_class", "There is nobody in {classes}.", True, _FEWER, numbers(empty))
    for c in np.flatnonzero(~empty & ((members < _TINY) | (shares < _TINY_SHARE)) & (shares < 1)):
        size = f"{max(members[c], 1):.0f} subject{'s' if members[c] >= 1.5 else ''}"
        errors = "its standard errors may be too small"
        if is_lone(w)[c]:
            errors = "one subject gives its curve no standard errors"
        yield Notice(
            "tiny_class",
            f"{{Classes}} has about {size} ({shares[c]:.1%}).",
            serious=True,
            advice=f"It may only describe outliers, and {errors}. Consider fewer classes.",
            classes=(int(c) + 1,),
        )
    for c, d in combinations(np.flatnonzero(~empty), 2):
        ratio = class_loglik[:, c] - class_loglik[:, d]
        if np.average(ratio**2, weights=w[:, c] + w[:, d]) < _ALIKE**2:
            yield Notice(
                "duplicate_class",
                "{Classes} are the same class twice.",
                serious=True,
                advice=_FEWER,
                classes=(int(c) + 1, int(d) + 1),
            )


def bound_notices(bounds: Bounds, empty: Bools) -> Iterator[Notice]:
    for code, flags, kind, serious, finding, advice in (
        ("alpha_at_bound", bounds.lowest, "alpha", False,
         "α is at its lower bound, 0, in {classes}: successive counts there are uncorrelated.", ""),
        ("alpha_near_one", bounds.highest, "alpha", True,
         "α is as good as 1 in {classes}: counts there hardly change from one time to the next.",
         "Check that they are not running totals, or copies of one wave."),
        ("phi_at_bound", bounds.lowest, "log_phi", False,
         "φ is at its lower bound, 1, in {classes}: counts there vary no more than Poisson counts.",
         ""),
        ("phi_at_bound", bounds.highest, "log_phi", True,
         "φ reached its upper limit in {classes}.",
         "Look for wrong counts, or for events at almost no exposure."),
        ("sigma_at_bound", bounds.lowest, "sigma", False,
         "σ is at its lower bound, 0, in {classes}: subjects there show no lasting differences in "
         "level.", ""),
        ("sigma_at_bound", bounds.highest, "sigma", True,
         "σ reached its upper limit in {classes}, so the mean curve rests on very rare subjects.",
         "Many may never have events: try a class for them."),
        ("kappa_at_bound", bounds.lowest, "kappa", False,
         "κ is at its lower bound, 0: overdispersion does not grow with the level.", ""),
        ("kappa_at_bound", bounds.highest, "kappa", False, "κ is at its upper bound, 2.", ""),
        ("tau_at_bound", bounds.lowest, "tau", False,
         "The random slope's standard deviation τ was estimated at 0 in {classes}.", ""),
        ("tau_at_bound", bounds.highest, "tau", True,
         "The random slope's standard deviation τ reached its upper limit in {classes}.",
         "Look for subjects whose counts jump from none to very many."),
        *(("rho_at_bound", end, "rho", False,
           "The random intercepts and slopes were almost perfectly correlated, so ρ is at its "
           "bound.", "Slopes may add little to intercepts here.")
          for end in (bounds.lowest, bounds.highest)),
        ("zero_mean", bounds.all_zero, "beta", False,
         "The counts are all zero in {classes}.",
         "Its coefficients, α and φ cannot be estimated."),
        ("zero_mean", bounds.runaway, "beta", False,
         "There are no events in {classes} at some times or covariate values.",
         "The fitted mean there is zero, and the coefficients that give it cannot be estimated."),
        ("quiet_at_bound", bounds.runaway, "quiet", False,
         "The chance of a quiet period is 0 or 1 in {classes}, at some times or at all.", ""),
        ("dropout_at_bound", bounds.runaway, "dropout", False,
         "The chance of leaving is 0 or 1 in {classes}.", ""),
        ("dropout_at_bound", bounds.runaway, "dropout_slope", False,
         "The data cannot tell how leaving depends on the last count in {classes}.", ""),
    ):  # fmt: skip
        yield from _where(Notice(code, finding, serious, advice), flags, kind, empty)
    yield from _capped(
        "α is at its ceiling in {classes}: the steepest step of the curve allows no more "
        "correlation, which may hold the curve flatter than the data are.",
        bounds.on_ceiling,
        empty,
    )
    if bounds.runaway.logits.any() and not empty.any():
        yield Notice(
            "separated_membership",
            "A class has nobody at some value of a membership predictor, so an odds ratio is "
            "zero or infinite and has no interval.",
            serious=True,
            advice="Merge rare categories.",
        )


def ceiling_notices(held: Params, empty: Bools) -> Iterator[Notice]:
    return _capped(
        "α is held down by its ceiling in {classes}: the steepest step of the curve allows less "
        "correlation than the other steps show.",
        held,
        empty,
    )


def _capped(finding: str, flags: Params, empty: Bools) -> Iterator[Notice]:
    notice = Notice("alpha_at_bound", finding, True, _SOFT, cures=(SOFTEN,))
    return _where(notice, flags, "alpha", empty)


def _where(notice: Notice, flags: Params, kind: str, empty: Bools) -> Iterator[Notice]:
    """`notice` for each count with a flag on a parameter of this kind, naming its classes."""
    for block in (block for block in flags.layout.parts if block.kind == kind):
        if (found := flags[block.name].any(axis=1) & ~empty & ~block.fixed.all(axis=1)).any():
            yield replace(notice, classes=numbers(found), count=block.count)


def gap_notices(problem: Problem, bounds: Bounds) -> Iterator[Notice]:
    """With fractional gaps α stops just short of 0, which a very short gap can magnify."""
    for equations in problem.equations:
        least = (equations.steps.factor * equations.count.least_alpha**equations.steps.gap).max()
        at_zero = equations.columns.params(bounds.lowest.table).alpha.astype(bool)
        if at_zero.any() and least > 0.05:
            yield Notice(
                "alpha_at_bound",
                "With elapsed gaps, even the smallest α gives the closest counts a correlation "
                f"of {least:.2f}, which {{classes}} may not have.",
                serious=True,
                advice="Use gaps by order, or turn autocorrelation off.",
                classes=numbers(at_zero),
                count=equations.count.name,
            )


def spread_notices(subjects: int, parameters: int, lacks_spread: bool) -> Iterator[Notice]:
    """Standard errors come from the spread between subjects."""
    if subjects < _FEW_SUBJECTS or subjects <= parameters:
        cause = f"There {'are' if subjects > 1 else 'is'} only {counted(subjects, 'subject')}"
        cause += f" for {counted(parameters, 'parameter')}"
    elif lacks_spread:
        cause = "Some estimates rest on subjects who do not differ at all"
    else:
        return
    yield Notice(
        "few_subjects",
        f"{cause}.",
        serious=True,
        advice="Standard errors come from the spread between subjects, so they are missing or may "
        "be far too small. Use more subjects or a simpler model.",
    )


def singular_notice() -> Notice:
    return Notice(
        "singular_covariance",
        "The covariance is singular, so there are no standard errors or bands: the data cannot "
        "tell all these parameters apart.",
        serious=True,
        advice="Fit fewer classes or a simpler shape.",
    )


def data_notices(problem: Problem, df: float | None) -> Iterator[Notice]:
    if problem.spec.autocorrelation and any(count.independent for count in problem.counts):
        yield Notice("alpha_at_bound", "Nobody has two counts, so α is fixed at 0.")
    if df is None:
        return
    if lonely := int((np.bincount(sampling_units(problem.panel)[1]) == 1).sum()):
        yield Notice(
            "single_cluster_strata",
            f"Strata with only one cluster among those analysed: {lonely}. Each is compared with "
            "the mean of all clusters, which errs toward larger standard errors.",
        )
    if df < _FEW_DEGREES:
        yield Notice(
            "few_clusters",
            f"The design has only {df:.0f} degrees of freedom (clusters less strata), "
            "so its standard errors are themselves uncertain.",
            serious=True,
        )


def follow_up(panel: Panel, w: Floats) -> Floats:
    """(classes, 2): from when until when each class has about one member or more under watch."""
    result = np.empty((w.shape[1], 2))
    enough = np.minimum(0.9, w.sum(axis=0) / 2)
    for side, (rows, sign) in enumerate(((panel.offsets[:-1], 1), (panel.offsets[1:] - 1, -1))):
        order = np.argsort(sign * panel.time[rows], kind="stable")
        result[:, side] = panel.time[rows][order][
            (w[order].cumsum(axis=0) >= enough).argmax(axis=0)
        ]
    return result


def follow_up_notices(spans: Floats, low: float, high: float, empty: Bools) -> Iterator[Notice]:
    slack = 0.02 * (high - low)
    for c in np.flatnonzero(((spans[:, 0] > low + slack) | (spans[:, 1] < high - slack)) & ~empty):
        yield Notice(
            "beyond_follow_up",
            f"{{Classes}} has members only from time {spans[c, 0]:g} to {spans[c, 1]:g}.",
            advice="Outside that, its curve is an extrapolation.",
            classes=(int(c) + 1,),
        )


def is_empty(w: Floats) -> Bools:
    return w.sum(axis=0) < _EMPTY


def is_lone(w: Floats) -> Bools:
    """Whether a class's effective number of members is about one."""
    return w.sum(axis=0) ** 2 < 1.5 * (w**2).sum(axis=0)


def numbers(flags: Bools) -> tuple[int, ...]:
    """Those of the flagged classes, from 1."""
    return tuple((np.flatnonzero(flags) + 1).tolist())
