"""Dual trajectories: the joint table of two fits' classes, with both fits held still.

Given their classes the two series are independent, so a subject's log-likelihood in the pair of
classes (j, k) is the sum of those in j and in k. The table is then a second step whose classes
are the pairs, and whose first step is both fits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product, repeat
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import REFIT, find
from inarlc._analysis.intervals import are_pending
from inarlc._analysis.second_step.first_step import FirstStep, Resample, first_step
from inarlc._analysis.second_step.held import Held, hold, outer
from inarlc._analysis.second_step.joining import unjoined
from inarlc._analysis.second_step.remarks import ROUGH, method_of
from inarlc._analysis.wald import FEW, NO_TEST, Wald, wald
from inarlc._data.base.source import source_of
from inarlc._data.panel import Panel
from inarlc._errors import ModelError, Notice
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.covariance import design_df, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted, listed
from inarlc._types import Floats, Ints

_SHARE, _GIVEN = (f"class_a class_b {name} se lower upper" for name in ("share", "probability"))
JOINT = Kind(
    "joint",
    "inarlc.joint",
    {
        "joint_shares": Sheet("Joint shares of two counts' classes", _SHARE),
        "joint_given_a": Sheet("The second count's classes, given the first's", _GIVEN),
        "joint_given_b": Sheet("The first count's classes, given the second's", _GIVEN),
        "joint_test": Sheet("Independence of the two counts' classes", "statistic df p_value n"),
        "joint_classes": Sheet("The second count's classes", "class_b name count"),
        "joint_notices": Sheet("Notices on the joint table", "code message serious"),
    },
)
_EMPTY = 1e-3  # a pair of classes with fewer expected subjects is at its bound of zero


@one_blas_thread()
def joint(a: Fitted, b: Fitted, *, level: float = 0.95) -> Record:
    """Evidence for `a`, whose argument `other` holds the options that gave `b`."""
    in_a, in_b = shared_subjects(a, b)
    sampled, of_b = _union(a.panel, b.panel, in_a, in_b)
    one, other = first_step(a).among(in_a), first_step(b).among(in_b)
    held = hold(_paired(one, other, of_b, sampled), fewest=_EMPTY)

    shape, n = (a.n_classes, b.n_classes), len(in_a)

    def shares_of(step: Held) -> Floats:
        shares = np.zeros(np.prod(shape))
        shares[step.classes] = step.prior[0]
        return shares

    shares = shares_of(held)
    errors, (class_a, class_b) = held.share_errors(shares), np.indices(shape).reshape(2, -1)

    def table(name: str, whole: np.ndarray) -> pd.DataFrame:
        """Each share as a part of the sum of those in its row of `whole`."""
        total = whole @ shares
        with np.errstate(divide="ignore", invalid="ignore"):
            value = np.minimum(shares / total, 1)
            gradients = (np.eye(len(shares)) - value[:, None] * whole) / total[:, None]
        found = held.estimated(
            value, errors @ gradients.T, lambda step: shares_of(step) / (whole @ shares_of(step))
        ).without(not held.converged)
        lower, upper = found.proportion_limits(n * total, level)
        numbers = {name: value, "se": found.se, "lower": lower, "upper": upper}
        pairs = pd.DataFrame({"class_a": class_a + 1, "class_b": class_b + 1, **numbers})
        return pairs.assign(intervals=method_of(b if are_pending(b) else a, found))

    test, sparse = _independence(one, other, sampled)
    doubts = [
        (one.code, one.message, one.serious, one.template, one.advice, one.count or "")
        for one in _notices(a, b, n, held.converged, sparse)
    ]
    label, refits = listed(map(b.label, b.spec.counts)), b.evidence.latest(REFIT)
    second = {"class_b": range(1, shape[1] + 1), "name": b.names, "count": label, "fit": _mark(b)}
    return JOINT.record(
        table("share", np.ones((len(shares),) * 2)),
        table("probability", class_a[:, None] == class_a),
        table("probability", class_b[:, None] == class_b),
        pd.DataFrame([{**test._asdict(), "n": n}]),
        pd.DataFrame(second),
        pd.DataFrame(doubts, columns=["code", "message", "serious", "finding", "advice", "count"]),
        other=b.spec.given(),
        level=level,
        **_other_source(a, b),
        **({"other_refits": dict(refits.arguments)} if refits else {}),
    )


def _notices(a: Fitted, b: Fitted, n: int, converged: bool, sparse: bool) -> Iterator[Notice]:
    for fitted in (a, b):
        if doubts := [one.finding for one in fitted.notices if one.serious]:
            finding = " ".join(["The fit is doubtful.", *doubts])
            yield Notice("joint_doubtful_fit", finding, True, count=listed(fitted.spec.counts))
    if not converged:
        yield Notice("not_converged", "The table did not converge.", True, "Try fewer classes.")
    only_a, only_b = a.panel.n_subjects - n, b.panel.n_subjects - n
    if only_a or only_b:
        yield Notice(
            "joint_unmatched",
            f"The table is of the {counted(n, 'subject')} in both fits. It leaves out {only_a:,} "
            f"who are only in the first, and {only_b:,} only in the second.",
        )
    if sparse:
        yield Notice("joint_sparse", ROUGH)


def notices(record: Record) -> tuple[Notice, ...]:
    return tuple(
        Notice(
            row["code"],
            row.get("finding", row["message"]),
            bool(row["serious"]),
            row.get("advice", ""),
            count=row.get("count") or None,
        )
        for row in record.table("joint_notices").to_dict("records")
    )


def follow_names(fitted: Fitted, others: Iterable[Fitted]) -> None:
    """Give the logged joint table the present class names of its second fit, if among `others`."""
    if (record := fitted.evidence.latest(JOINT)) is None:
        return
    table = record.table("joint_classes")
    for other in others:
        if _mark(other) in table.get("fit", pd.Series()).to_numpy():
            if tuple(table["name"]) != other.names:
                tables = {**record.tables, "joint_classes": table.assign(name=other.names)}
                fitted.evidence.add(replace(record, tables=tables))
            return


def _mark(fitted: Fitted) -> str:
    """The same for a fit and its renamed copies."""
    return f"{fitted.solution.fingerprint} {fitted.n_classes} {fitted.solution.loglik:.6f}"


def _other_source(a: Fitted, b: Fitted) -> dict[str, Any]:
    """How b's table was read, if it is not a's: None if that is not known."""
    ours, theirs = unjoined(a), unjoined(b)
    if ours.equals(theirs):
        return {}
    source = source_of(theirs)
    return {"other_source": source and source.to_json()}


def shared_subjects(a: Fitted, b: Fitted) -> tuple[Ints, Ints]:
    """The places, in each fit, of the subjects who are in both."""
    if min(a.n_classes, b.n_classes) == 1:
        raise ModelError("A joint table needs two or more classes in each fit.")
    if a.spec.dropout and b.spec.dropout:
        raise ModelError(
            "Both fits model dropout, so each subject's leaving would count twice. "
            "Refit one of them with dropout=False."
        )
    place = find(a.panel.ids, b.panel.ids)
    in_a, in_b = np.flatnonzero(place >= 0), place[place >= 0]
    if not len(in_a):
        raise ModelError("These two fits have no subject in common. Check their ids.")
    one, other = a.panel.take(in_a), b.panel.take(in_b)
    pairs = product(one.counts, other.counts)
    if any(
        np.array_equal(x.offsets, y.offsets) and np.array_equal(x.count, y.count) for x, y in pairs
    ):
        raise ModelError(
            "These are two fits to the same counts, so their classes cannot be independent. "
            "Use flow to see how subjects move between them."
        )
    if not np.allclose(one.weight, other.weight, rtol=1e-6, atol=0):
        raise ModelError("These two fits weight their subjects differently. Use the same weights.")
    return in_a, in_b


def _union(a: Panel, b: Panel, in_a: Ints, in_b: Ints) -> tuple[Panel, Ints]:
    """The survey design of everybody in either fit, and the place there of b's subjects."""
    only_b = np.setdiff1d(np.arange(b.n_subjects), in_b)
    of_b = np.empty(b.n_subjects, np.int64)
    of_b[in_b], of_b[only_b] = in_a, a.n_subjects + np.arange(len(only_b))

    def merged(ours: Ints | None, theirs: Ints | None) -> Ints | None:
        if ours is None and theirs is None:
            return None
        if ours is not None and theirs is not None:
            code = ours.max() + 1 + np.arange(theirs.max() + 1)
            code[theirs[in_b]] = ours[in_a]
            if (code[theirs[in_b]] == ours[in_a]).all() and len(np.unique(code)) == len(code):
                return np.unique(np.r_[ours, code[theirs[only_b]]], return_inverse=True)[1]
        raise ModelError("These two fits have different strata or clusters. Use the same design.")

    stratum, cluster = merged(a.stratum, b.stratum), merged(a.cluster, b.cluster)
    ids = np.arange(a.n_subjects + len(only_b))
    return replace(a, ids=ids, stratum=stratum, cluster=cluster), of_b


def _paired(one: FirstStep, other: FirstStep, of_b: Ints, sampled: Panel) -> FirstStep:
    width = one.influence.shape[1]
    influence = np.zeros((sampled.n_subjects, width + other.influence.shape[1]))
    influence[: len(one.influence), :width] = one.influence
    influence[of_b, width:] = other.influence
    a, b = np.indices((len(one.shares), len(other.shares))).reshape(2, -1)
    return replace(
        one,
        sampled=sampled,
        loglik=one.loglik[:, a] + other.loglik[:, b],
        scores=np.dstack([one.scores[:, a], other.scores[:, b]]),
        parameters=np.hstack([one.parameters[a], width + other.parameters[b]]),
        influence=influence,
        shares=one.shares[a] * other.shares[b],
        resamples=tuple(_paired_resamples(one, other)),
        is_pending=one.is_pending or other.is_pending,
    )


def _paired_resamples(one: FirstStep, other: FirstStep) -> Iterator[Resample]:
    """With the weights of the first fit that has resamples.

    The other's are used as they come, since the error of its curves is all but independent of
    that of a table which holds them. If it has none, its sandwich holds, and so its
    log-likelihoods move in a straight line with the weights.
    """
    lead, follower = (one, other) if one.resamples else (other, one)
    steps = follower.resampled() if follower.resamples else repeat(follower)
    for led, step in zip(lead.resampled(), steps, strict=False):
        times, loglik = led.weight / lead.weight, step.loglik
        if not follower.resamples:
            shift = np.nan_to_num((times - 1) @ follower.influence[follower.place])
            loglik = loglik + (follower.scores * shift[follower.parameters]).sum(axis=2)
        a, b = (led.loglik, loglik) if lead is one else (loglik, led.loglik)
        pairs = np.zeros((len(one.influence), a.shape[1] * b.shape[1]), np.float32)
        pairs[one.place] = (a[:, :, None] + b[:, None]).reshape(len(a), -1)
        shares = np.outer(one.shares, other.shares).ravel()
        yield Resample(pairs, np.bincount(one.place, times, len(pairs)).astype(float), shares)


def _independence(one: FirstStep, other: FirstStep, sampled: Panel) -> tuple[Wald, bool]:
    """The score test, and whether some cell is sparse.

    Its statistic is the covariance of the two fits' posterior probabilities. It stays finite
    when a share is zero, and under independence the fits' own errors drop out of it.
    """
    weight = one.weight[:, None]
    posteriors = [hold(step).posterior for step in (one, other)]
    shares = [np.average(p, axis=0, weights=one.weight) for p in posteriors]
    left, right = ((p - share)[:, 1:] for p, share in zip(posteriors, shares, strict=True))
    sparse = bool(shares[0].min() * shares[1].min() * len(weight) < FEW)
    if not left.size or not right.size:
        return NO_TEST, sparse
    rows = np.zeros((sampled.n_subjects, left.shape[1] * right.shape[1]))
    rows[one.place] = weight * outer(left, right)
    covariances = [total_covariance(rows, sampled)]
    if sparse:  # The sandwich misses the variance of cells that happen to be empty.
        spreads: list[Floats] = [(side * weight).T @ side / weight.sum() for side in (left, right)]
        covariances.append((weight**2).sum() * np.kron(*spreads))
    tests = [wald(rows.sum(axis=0), found, design_df(sampled)) for found in covariances]
    return min((test for test in tests if test.df), default=NO_TEST), sparse
