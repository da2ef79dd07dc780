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
_AT_AN_END = (
    "In {classes}, every count was the lowest or the highest at some or all times, so some "
    "coefficients had no finite estimate."
)
SOFTEN = Cure("Refit with the soft correlation", "correlation", "soft")


def search_notices(
    converged: bool, starts: Sequence[Start], asked: int, rivals: bool
) -> Iterator[Notice]:
    """`asked` is the option `starts`. `rivals`: whether the search looked for other solutions."""
    more = int(min(5 * asked, OPTIONS["starts"].span[1]))
    if not converged:
        yield Notice(
            "not_converged",
            "The fit did not converge, so its estimates cannot be relied on.",
            serious=True,
            advice="Try fewer classes, a simpler shape, more starts, or maximum likelihood if "
            "this was quasi-EM.",
        )
    elif rivals and sum(start.agreed for start in starts) < 2:
        yield Notice(
            "best_found_once",
            "Only one start reached the best log-likelihood, so a better solution may exist.",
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
    members, shares, empty = w.sum(axis=0), weight @ w / weight.sum(), is_empty(w)
    if empty.any():
        yield Notice(
            "empty_class", "No subjects belonged to {classes}.", True, _FEWER, numbers(empty)
        )
    for c in np.flatnonzero(~empty & ((members < _TINY) | (shares < _TINY_SHARE)) & (shares < 1)):
        size = f"{max(members[c], 1):.0f} subject{'s' if members[c] >= 1.5 else ''}"
        errors = "its standard errors may be too small"
        if is_lone(w)[c]:
            errors = "one subject gives its curve no standard errors"
        yield Notice(
            "tiny_class",
            f"{{Classes}} had only about {size} ({shares[c]:.1%}).",
            serious=True,
            advice=f"It may only describe outliers, and {errors}. Consider fewer classes.",
            classes=(int(c) + 1,),
        )
    for c, d in combinations(np.flatnonzero(~empty), 2):
        ratio = class_loglik[:, c] - class_loglik[:, d]
        if np.average(ratio**2, weights=w[:, c] + w[:, d]) < _ALIKE**2:
            yield Notice(
                "duplicate_class",
                "{Classes} were indistinguishable.",
                serious=True,
                advice=_FEWER,
                classes=(int(c) + 1, int(d) + 1),
            )


def bound_notices(bounds: Bounds, empty: Bools) -> Iterator[Notice]:
    """A report prints each finding as it stands, so each is worded as a result."""
    ordinal = {block.count for block in bounds.lowest.layout.parts if block.support}
    for code, flags, kind, serious, finding, advice in (
        ("alpha_at_bound", bounds.lowest, "alpha", False,
         "The autocorrelation α was estimated at its lower bound of 0 in {classes}.", ""),
        ("alpha_near_one", bounds.highest, "alpha", True,
         "The autocorrelation α was close to 1 in {classes}, where counts hardly changed from one "
         "time to the next.", "Check that they are not running totals, or copies of one wave."),
        ("phi_at_bound", bounds.lowest, "log_phi", False,
         "There was no overdispersion in {classes} (φ was at its lower bound of 1).", ""),
        ("phi_at_bound", bounds.highest, "log_phi", True,
         "The dispersion φ reached its upper limit in {classes}.",
         "Look for wrong counts, or for events at almost no exposure."),
        ("sigma_at_bound", bounds.lowest, "sigma", False,
         "The random intercept's standard deviation σ was estimated at 0 in {classes}.", ""),
        ("sigma_at_bound", bounds.highest, "sigma", True,
         "The random intercept's standard deviation σ reached its upper limit in {classes}.",
         "Many subjects may never have events: try a class for them."),
        ("kappa_at_bound", bounds.lowest, "kappa", False,
         "Overdispersion did not grow with a subject's level (κ was at its lower bound of 0).", ""),
        ("kappa_at_bound", bounds.highest, "kappa", False,
         "The power κ, by which overdispersion grew with the level, was at its bound of 2.", ""),
        ("power_at_bound", bounds.lowest, "power", False,
         "The variance grew no faster than the mean (P was at its lower bound of 1).", ""),
        ("power_at_bound", bounds.highest, "power", False,
         "The power P, by which the variance grew with the mean, was at its bound of 3.", ""),
        ("tau_at_bound", bounds.lowest, "tau", False,
         "The random slope's standard deviation τ was estimated at 0 in {classes}.", ""),
        ("tau_at_bound", bounds.highest, "tau", True,
         "The random slope's standard deviation τ reached its upper limit in {classes}.",
         "Look for subjects whose counts jump from none to very many."),
        *(("rho_at_bound", end, "rho", False,
           "The random intercepts and slopes were almost perfectly correlated (ρ was at its "
           "bound).", "") for end in (bounds.lowest, bounds.highest)),
        ("zero_mean", bounds.all_zero, "beta", False,
         "All counts were zero in {classes}, so no trend could be estimated there.", ""),
        ("zero_mean", bounds.runaway, "beta", False,
         "There were no events in {classes} at some times or covariate values, so the fitted mean "
         "there was zero and some coefficients had no finite estimate.", ""),
        ("quiet_at_bound", bounds.runaway, "quiet", False,
         "The probability of a structural zero was estimated at 0 or 1 in {classes}, at some times "
         "or at all.", ""),
        ("dropout_at_bound", bounds.runaway, "dropout", False,
         "The probability of dropout was estimated at 0 or 1 in {classes}.", ""),
        ("dropout_at_bound", bounds.runaway, "dropout_slope", False,
         "The dependence of dropout on the last count could not be estimated in {classes}.", ""),
    ):  # fmt: skip
        for notice in _where(Notice(code, finding, serious, advice), flags, kind, empty):
            at_an_end = code == "zero_mean" and notice.count in ordinal
            yield replace(notice, template=_AT_AN_END) if at_an_end else notice
    yield from _capped(
        "The autocorrelation α was at its ceiling in {classes}: the steepest step of the curve "
        "allowed no more, which may have kept the curve flatter than the data.",
        bounds.on_ceiling,
        empty,
    )
    if bounds.runaway.logits.any() and not empty.any():
        yield Notice(
            "separated_membership",
            "A class had no members at some value of a predictor of membership (complete "
            "separation), so an odds ratio had no finite estimate or interval.",
            serious=True,
            advice="Merge rare categories.",
        )


def ceiling_notices(held: Params, empty: Bools) -> Iterator[Notice]:
    return _capped(
        "The autocorrelation α was held down by its ceiling in {classes}: the steepest step of the "
        "curve allowed less correlation than the other steps showed.",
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
                "With elapsed gaps, even the smallest α gave the closest counts a correlation "
                f"of {least:.2f}, which {{classes}} may not have.",
                serious=True,
                advice="Use gaps by order, or turn autocorrelation off.",
                classes=numbers(at_zero),
                count=equations.count.name,
            )


def spread_notices(subjects: int, parameters: int, lacks_spread: bool) -> Iterator[Notice]:
    """Standard errors come from the spread between subjects."""
    if subjects < _FEW_SUBJECTS or subjects <= parameters:
        cause = f"There {'were' if subjects > 1 else 'was'} only {counted(subjects, 'subject')}"
        cause += f" for {counted(parameters, 'parameter')}"
    elif lacks_spread:
        cause = "Some estimates rested on subjects whose counts did not differ"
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
        "The information matrix was singular, so not all parameters were identified, and there "
        "were no sandwich standard errors.",
        serious=True,
        advice="Fit fewer classes or a simpler shape.",
    )


def data_notices(problem: Problem, df: float | None) -> Iterator[Notice]:
    if problem.spec.autocorrelation and any(count.independent for count in problem.counts):
        yield Notice("alpha_at_bound", "No subject had two counts, so α was fixed at 0.")
    if df is None:
        return
    if lonely := int((np.bincount(sampling_units(problem.panel)[1]) == 1).sum()):
        yield Notice(
            "single_cluster_strata",
            f"{lonely:,} {'strata' if lonely > 1 else 'stratum'} had only one cluster among those "
            "analysed. It was centred on the mean of all clusters, which is conservative.",
        )
    if df < _FEW_DEGREES:
        yield Notice(
            "few_clusters",
            f"The survey design had only {df:.0f} degrees of freedom (clusters minus strata), "
            "so its standard errors are themselves uncertain.",
            serious=True,
        )


def follow_up(panel: Panel, w: Floats) -> Floats:
    """(classes, 2): from when until when each class has about one member or more under watch."""
    result = np.empty((w.shape[1], 2))
    enough = np.minimum(0.9, w.sum(axis=0) / 2)
    for side, (rows, sign) in enumerate(((panel.offsets[:-1], 1), (panel.offsets[1:] - 1, -1))):
        order = np.argsort(sign * panel.time[rows], kind="stable")
        first = (w[order].cumsum(axis=0) >= enough).argmax(axis=0)
        result[:, side] = panel.time[rows[order[first]]]
    return result


def follow_up_notices(spans: Floats, low: float, high: float, empty: Bools) -> Iterator[Notice]:
    slack = 0.02 * (high - low)
    for c in np.flatnonzero(((spans[:, 0] > low + slack) | (spans[:, 1] < high - slack)) & ~empty):
        yield Notice(
            "beyond_follow_up",
            f"{{Classes}} had members only from time {spans[c, 0]:g} to {spans[c, 1]:g}.",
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
