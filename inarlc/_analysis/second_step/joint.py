"""Dual trajectories: the joint table of two fits' classes, with both fits held still.

Given their classes the two series are independent, so a subject's log-likelihood in the pair of
classes (j, k) is the sum of those in j and in k. The table is then a second step whose classes
are the pairs, and whose first step is both fits.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import REFIT, find
from inarlc._analysis.intervals import quantile
from inarlc._analysis.second_step.held import FirstStep, first_step, hold, outer
from inarlc._analysis.second_step.joining import unjoined
from inarlc._analysis.second_step.remarks import ROUGH
from inarlc._analysis.wald import FEW, NO_TEST, Wald, proportion_interval, wald
from inarlc._data.panel import Panel
from inarlc._data.source import source_of
from inarlc._errors import ModelError, Notice
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.covariance import design_df, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted, listed
from inarlc._types import Floats, Ints

_PAIR = "class_a class_b se lower upper"
JOINT = Kind(
    "joint",
    "inarlc.joint",
    {
        "joint_shares": Sheet("Joint shares of two counts' classes", f"{_PAIR} share"),
        "joint_given_a": Sheet(
            "The second count's classes, given the first's", f"{_PAIR} probability"
        ),
        "joint_given_b": Sheet(
            "The first count's classes, given the second's", f"{_PAIR} probability"
        ),
        "joint_test": Sheet("Independence of the two counts' classes", "statistic df p_value n"),
        "joint_classes": Sheet("The second count's classes", "class_b name count"),
        "joint_notices": Sheet("Notices on the joint table", "code message serious"),
    },
)
_EMPTY = 1e-3  # a pair of classes with fewer expected subjects is at its bound of zero


@one_blas_thread()
def joint(a: Fitted, b: Fitted, *, level: float = 0.95) -> Record:
    """Evidence for `a`, whose argument `other` holds the options that gave `b`."""
    z, (in_a, in_b) = quantile(a.solution, level), _shared(a, b)
    sampled, of_b = _union(a.panel, b.panel, in_a, in_b)
    one, other = first_step(a).among(in_a), first_step(b).among(in_b)
    held = hold(_paired(one, other, of_b, sampled.n_subjects), fewest=_EMPTY)

    shape, n = (a.n_classes, b.n_classes), len(in_a)
    shares = np.zeros(np.prod(shape))
    shares[held.classes] = held.prior[0]
    covariance = total_covariance(held.share_errors(shares), sampled)
    class_a, class_b = np.indices(shape).reshape(2, -1)

    def table(name: str, whole: np.ndarray) -> pd.DataFrame:
        """Each share as a part of the sum of those in its row of `whole`."""
        total = whole @ shares
        with np.errstate(divide="ignore", invalid="ignore"):
            value = np.minimum(shares / total, 1)
            gradients = (np.eye(len(shares)) - value[:, None] * whole) / total[:, None]
        variance = np.maximum(((gradients @ covariance) * gradients).sum(axis=1), 0)
        se = np.sqrt(variance) if held.converged else np.full(len(value), np.nan)
        lower, upper = proportion_interval(value, se, n * total, z)
        numbers = {name: value, "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame({"class_a": class_a + 1, "class_b": class_b + 1, **numbers})

    test, sparse = _independence(one, other, sampled)
    only_a, only_b = a.panel.n_subjects - n, b.panel.n_subjects - n
    doubts = [n.message for fit in (a, b) for n in fit.solution.notices if n.serious]
    found = {
        Notice("joint_doubtful_fit", " ".join(["A fit is doubtful.", *doubts]), True): doubts,
        Notice("not_converged", "The table did not converge, so these are not estimates.", True): (
            not held.converged
        ),
        Notice(
            "joint_unmatched",
            f"The table is of the {counted(n, 'subject')} in both fits. It leaves out {only_a:,} "
            f"who are only in the first, and {only_b:,} only in the second.",
        ): only_a or only_b,
        Notice("joint_sparse", ROUGH): sparse,
    }
    label, refits = listed(map(b.label, b.spec.counts)), b.evidence.latest(REFIT)
    second = {"class_b": range(1, shape[1] + 1), "name": b.names, "count": label}
    return JOINT.record(
        table("share", np.ones((len(shares),) * 2)),
        table("probability", class_a[:, None] == class_a),
        table("probability", class_b[:, None] == class_b),
        pd.DataFrame([{**test._asdict(), "n": n}]),
        pd.DataFrame(second),
        pd.DataFrame(
            [vars(notice) for notice, applies in found.items() if applies],
            columns=["code", "message", "serious"],
        ),
        other=b.spec.given(),
        level=level,
        **_other_source(a, b),
        **({"other_refits": dict(refits.arguments)} if refits else {}),
    )


def notices(record: Record) -> tuple[Notice, ...]:
    rows = record.table("joint_notices").itertuples()
    return tuple(Notice(row.code, row.message, bool(row.serious)) for row in rows)


def _other_source(a: Fitted, b: Fitted) -> dict[str, Any]:
    """How b's table was read, if it is not a's: None if that is not known."""
    ours, theirs = unjoined(a), unjoined(b)
    if ours.equals(theirs):
        return {}
    source = source_of(theirs)
    return {"other_source": source and source.to_json()}


def _shared(a: Fitted, b: Fitted) -> tuple[Ints, Ints]:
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


def _paired(one: FirstStep, other: FirstStep, of_b: Ints, sampled: int) -> FirstStep:
    width, n_b = one.influence.shape[1], len(other.shares)
    influence = np.zeros((sampled, width + other.influence.shape[1]))
    influence[: len(one.influence), :width], influence[of_b, width:] = (
        one.influence,
        other.influence,
    )
    return FirstStep(
        (one.loglik[:, :, None] + other.loglik[:, None]).reshape(len(one.place), -1),
        lambda pair: np.hstack([one.scores(pair // n_b), other.scores(pair % n_b)]),
        influence,
        one.place,
        one.weight,
        np.outer(one.shares, other.shares).ravel(),
    )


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
