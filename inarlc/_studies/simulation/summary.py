"""A study's replications as tables, each average with its Monte Carlo standard error."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from inarlc._errors import Notice
from inarlc._studies.simulation.replication import SCORES, SERIES, Replication
from inarlc._studies.simulation.run import Results
from inarlc._types import Floats

POOR_COVERAGE = 0.90


def runs(study: Results) -> pd.DataFrame:
    """One row a replication, failed ones included."""
    chosen = ["chosen"] if study.plan.bic_classes else []
    columns = ["subjects", "replication", "status", *SCORES, "coverage", *chosen, "message"]
    rows = [
        {**record, "coverage": _mean(covered)[0]}
        for size in study.sizes
        for record, covered in zip(study.records(size), _covered(study, size), strict=True)
    ]
    types = {**dict.fromkeys([*SCORES, "coverage"], float), **dict.fromkeys(chosen, "Int64")}
    return pd.DataFrame(rows, columns=columns).astype(types)


def table(study: Results) -> pd.DataFrame:
    """One row a sample size. `apc` and `pdi` are the EED."""
    rows = []
    for size in study.sizes:
        records, covered = study.records(size), _covered(study, size)
        status = Counter(record["status"] for record in records)
        row: dict[str, Any] = {
            "subjects": size,
            "replications": len(records),
            "failed": status["failed"],
            "not_converged": status["not converged"],
        }
        averaged = {name: _column(records, name) for name in ("apc", "pdi")}
        averaged["coverage"] = np.array([_mean(one)[0] for one in covered])
        for name, values in averaged.items():
            row[name], row[f"{name}_error"] = _mean(values)
        each = _finite(np.array([_mean(one)[0] for one in covered.T]))
        row["lowest_coverage"] = each.min() if each.size else np.nan
        row["curve_distance"] = _median(_column(records, "curve_distance"))
        if study.plan.bic_classes:
            right = _column(records, "chosen") == study.plan.truth.n_classes
            row["bic_correct"], row["bic_correct_error"] = _proportion(right.astype(float))
        rows.append(row)
    return pd.DataFrame(rows)


def parameters(study: Results) -> pd.DataFrame:
    """One row for each sample size and true value."""
    rows = []
    for size in study.sizes:
        point, width, covered = (_series(study, size, name).T for name in SERIES)
        for k, target in enumerate(study.plan.targets):
            error = point[k] - target.value
            square, square_error = _mean(error**2)
            row: dict[str, Any] = {
                "subjects": size,
                **({"outcome": target.outcome} if study.plan.design.parts else {}),
                "class": target.place + 1,
                "kind": target.kind,
                "term": target.term,
                "truth": target.value,
                "fits": len(_finite(error)),
            }
            row["bias"], row["bias_error"] = _mean(error)
            row["median_bias"] = _median(error)
            row["rmse"] = np.sqrt(square)
            row["rmse_error"] = square_error / (2 * row["rmse"]) if square else 0.0
            row["coverage"], row["coverage_error"] = _proportion(covered[k])
            row["width"] = _median(width[k])
            row["no_interval"] = int((np.isfinite(error) & np.isnan(width[k])).sum())
            rows.append(row)
    return pd.DataFrame(rows)


def notices(study: Results) -> tuple[Notice, ...]:
    records = [record for size in study.sizes for record in study.records(size)]
    status, found = Counter(record["status"] for record in records), []
    if study.pending:
        message = f"Only {len(records):,} of {len(study.tasks):,} replications have been run."
        found.append(Notice("study_incomplete", message, serious=True))
    if status["failed"]:
        reasons = Counter(one["message"] for one in records if one["status"] == "failed")
        message = (
            f"{status['failed']:,} of {len(records):,} fits failed. The averages lack them, and so "
            f"may look too good. The commonest reason: {reasons.most_common(1)[0][0]}"
        )
        found.append(Notice("study_failures", message, serious=True))
    if status["not converged"]:
        message = (
            f"{status['not converged']:,} of {len(records):,} fits did not converge. "
            "They are in the averages as they stood."
        )
        found.append(Notice("study_not_converged", message))
    unranked = sum(one["status"] != "failed" and one["pdi"] is None for one in records)
    if unranked and study.plan.truth.n_classes > 1:
        message = (
            f"In {unranked:,} of {len(records):,} samples a class had no member at all, "
            "so the EED leaves them out."
        )
        found.append(Notice("study_class_absent", message, serious=True))
    summary = table(study)
    poor = summary["coverage"] + 2 * summary["coverage_error"] < POOR_COVERAGE
    if poor.any():
        sizes = ", ".join(f"{size:,}" for size in summary["subjects"][poor])
        message = (
            f"95% sandwich intervals held the truth less than {POOR_COVERAGE:.0%} of the time "
            f"at these sample sizes: {sizes}."
        )
        found.append(Notice("study_poor_coverage", message))
    return tuple(found)


def _column(records: list[Replication], name: str) -> Floats:
    return np.array([record[name] for record in records], dtype=float)


def _series(study: Results, size: int, name: str) -> Floats:
    """(replications, targets)"""
    records = study.records(size)
    return _column(records, name).reshape(len(records), len(study.plan.targets))


def _covered(study: Results, size: int) -> Floats:
    """(replications, parameters). Means stand in for coefficients that have no true value."""
    kinds = np.array([target.kind for target in study.plan.targets], dtype=str)
    return _series(study, size, "covered")[:, (kinds != "mean") | ("coefficient" not in kinds)]


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _mean(values: Floats) -> tuple[float, float]:
    """The mean of the values that exist, and its standard error."""
    values = _finite(values)
    mean = values.mean() if len(values) else np.nan
    return mean, values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan


def _proportion(hits: Floats) -> tuple[float, float]:
    """The error adds a hit and a miss, so that a few unanimous runs do not look exact."""
    hits = _finite(hits)
    if not len(hits):
        return np.nan, np.nan
    shrunk = (hits.sum() + 1) / (len(hits) + 2)
    return hits.mean(), np.sqrt(shrunk * (1 - shrunk) / len(hits))


def _median(values: Floats) -> float:
    values = _finite(values)
    return float(np.median(values)) if len(values) else np.nan
