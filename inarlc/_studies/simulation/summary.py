"""A study's replications as tables, each average with its Monte Carlo standard error."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inarlc._analysis.counts import told_apart
from inarlc._errors import Notice
from inarlc._studies.simulation.replication import SCORES, SERIES
from inarlc._studies.simulation.run import Results
from inarlc._studies.simulation.targets import Target

POOR_COVERAGE = 0.90


def runs(study: Results) -> pd.DataFrame:
    """One row a replication, failed ones included."""
    chosen = ["chosen"] if study.plan.bic_classes else []
    columns = ["subjects", "replication", "status", *SCORES, "coverage", *chosen, "message"]
    frame = pd.DataFrame(study.records(*study.sizes), columns=columns)
    frame["coverage"] = _covered(study, *study.sizes).mean(axis=1)
    return frame.astype({**dict.fromkeys(SCORES, float), **dict.fromkeys(chosen, "Int64")})


def table(study: Results) -> pd.DataFrame:
    """One row a sample size. `apc` and `pdi` are the EED."""
    every, rows = runs(study), []
    for size in study.sizes:
        own = every[every["subjects"] == size]
        row = {
            "subjects": size,
            "replications": len(own),
            "failed": (own["status"] == "failed").sum(),
            "not_converged": (own["status"] == "not converged").sum(),
        }
        for name in ("apc", "pdi", "coverage"):
            row[name], row[f"{name}_error"] = own[name].mean(), own[name].sem()
        row["lowest_coverage"] = _covered(study, size).mean().min()
        row["curve_distance"] = own["curve_distance"].median()
        if study.plan.bic_classes:
            right = own["chosen"].astype(float) == study.plan.truth.n_classes
            row["bic_correct"], row["bic_correct_error"] = right.mean(), _proportion_error(right)
        rows.append(row)
    return pd.DataFrame(rows)


def parameters(study: Results) -> pd.DataFrame:
    """One row for each sample size and true value."""
    targets, tables = pd.DataFrame(study.plan.targets, columns=Target._fields), []
    for size in study.sizes:
        point, width, covered = (_series(study, name, size) for name in SERIES)
        error = point - targets["value"]
        rmse = (error**2).mean() ** 0.5
        columns = {
            "subjects": size,
            "outcome": targets["outcome"],
            "class": targets["place"] + 1,
            "kind": targets["kind"],
            "term": targets["term"],
            "truth": targets["value"],
            "fits": error.count(),
            "bias": error.mean(),
            "bias_error": error.sem(),
            "median_bias": error.median(),
            "rmse": rmse,
            "rmse_error": ((error**2).sem() / (2 * rmse)).mask(rmse == 0, 0.0),
            "coverage": covered.mean(),
            "coverage_error": covered.apply(_proportion_error, result_type="reduce"),
            "width": width.median(),
            "no_interval": (error.notna() & width.isna()).sum(),
        }
        tables.append(pd.DataFrame(columns))
    return told_apart(pd.concat(tables, ignore_index=True), study.plan.spec)


def notices(study: Results) -> tuple[Notice, ...]:
    return tuple(_notices(study, runs(study), table(study)))


def _notices(study: Results, every: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Notice]:
    failed, total = every["status"] == "failed", f"{len(every):,}"
    if study.pending:
        message = f"Only {total} of {len(study.tasks):,} replications have been run."
        yield Notice("study_incomplete", message, serious=True)
    if failed.any():
        [(reason, _)] = Counter(every["message"][failed]).most_common(1)
        message = (
            f"{failed.sum():,} of {total} fits failed. The averages lack them, and so may look too "
            f"good. The commonest reason: {reason}"
        )
        yield Notice("study_failures", message, serious=True)
    if n := summary["not_converged"].sum():
        message = f"{n:,} of {total} fits did not converge. They are in the averages as they stood."
        yield Notice("study_not_converged", message)
    if (n := every["pdi"][~failed].isna().sum()) and study.plan.truth.n_classes > 1:
        message = (
            f"In {n:,} of {total} samples a class had no member at all, so the EED leaves them out."
        )
        yield Notice("study_class_absent", message, serious=True)
    poor = summary["coverage"] + 2 * summary["coverage_error"] < POOR_COVERAGE
    if poor.any():
        sizes = ", ".join(f"{size:,}" for size in summary["subjects"][poor])
        message = (
            f"95% sandwich intervals held the truth less than {POOR_COVERAGE:.0%} of the time "
            f"at these sample sizes: {sizes}."
        )
        yield Notice("study_poor_coverage", message)


def _series(study: Results, name: str, *sizes: int) -> pd.DataFrame:
    """A row a replication and a column a target, with NaN for what is undefined."""
    rows = [record[name] for record in study.records(*sizes)]
    return pd.DataFrame(np.array(rows, float).reshape(len(rows), len(study.plan.targets)))


def _covered(study: Results, *sizes: int) -> pd.DataFrame:
    """Of the parameters. Means stand in for coefficients that have no true value."""
    kinds = np.array([target.kind for target in study.plan.targets], dtype=str)
    return _series(study, "covered", *sizes).loc[
        :, (kinds != "mean") | ("coefficient" not in kinds)
    ]


def _proportion_error(hits: pd.Series) -> float:
    """With a hit and a miss added, so that a few unanimous runs do not look exact."""
    n = hits.count()
    shrunk = (hits.sum() + 1) / (n + 2)
    return float(np.sqrt(shrunk * (1 - shrunk) / n)) if n else np.nan
