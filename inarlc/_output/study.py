"""A simulation study as plain tables: what is drawn, exported and kept in a project."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.separation import Separation
from inarlc._errors import Notice
from inarlc._spec.words import describe
from inarlc._studies.simulation import summary
from inarlc._studies.simulation.run import Results
from inarlc._studies.simulation.store import Journal

TABLES = ("settings", "summary", "parameters", "runs")
_TIMES_SHOWN = 24
_DOUBTS = {
    "study_incomplete": "The study is unfinished.",
    "study_failures": "Some fits failed.",
    "study_class_absent": "Some samples lacked a class.",
}


@dataclass(frozen=True, eq=False)
class StudyTables:
    settings: pd.DataFrame  # setting, value
    summary: pd.DataFrame
    parameters: pd.DataFrame
    runs: pd.DataFrame
    names: tuple[str, ...]  # of the true classes
    separation: Separation | None
    notices: tuple[Notice, ...]
    journal: Journal
    request: dict[str, Any] = field(default_factory=dict)  # the call that made it, in plain values

    @classmethod
    def of(cls, study: Results, request: dict[str, Any]) -> "StudyTables":
        return cls(
            _settings(study, request["population"]),
            summary.table(study),
            summary.parameters(study),
            summary.runs(study),
            tuple(study.plan.truth.names),
            study.separation,
            summary.notices(study),
            Journal(study.plan.fingerprint(), tuple(study.done[n] for n in sorted(study.done))),
            request,
        )

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.summary["subjects"])

    @property
    def warning(self) -> str:
        """What every figure and table of a doubtful study carries; empty for a sound one."""
        return " ".join(_DOUBTS.get(n.code, n.message) for n in self.notices if n.serious)


def _settings(study: Results, arguments: dict[str, Any]) -> pd.DataFrame:
    """What was simulated and fitted, and how far the study got."""
    plan, truth, asked = study.plan, study.plan.truth, len(study.tasks)
    rows, within = {"population": truth.description}, truth.within_class()
    for c, name in enumerate(truth.names):
        facts = [f"share {truth.shares[c]:.4g}", *(f"{k} {v[c]:.4g}" for k, v in within.items())]
        rows[f"class {c + 1}"] = "; ".join([name, *facts])
    if "dropout" in arguments:
        rows["chance of dropout after each wave"] = _listed(np.ravel(arguments["dropout"]))
    for count, one in truth.by_count().items():
        times = one.design.usual_times
        times = times[:: -(-len(times) // _TIMES_SHOWN)]
        rows[f"times of {count}"] = _listed(times)
        for c, curve in enumerate(one.curves(times), 1):
            rows[f"mean {count} in class {c}"] = _listed(curve)
    rows |= {
        "fitted classes": str(plan.spec.classes),
        "fitted model": describe(plan.spec, plan.design.shape),
        "starts": str(plan.spec.starts),
        "classes compared by BIC": _listed(plan.bic_classes),
        "subjects": " ".join(map(str, study.sizes)),
        "replications of each size": str(study.replications),
        "seed": str(plan.seed),
        "replications run": f"{asked - len(study.pending)} of {asked}",
        "stopped early": "yes" if study.pending else "no",
    }
    return pd.DataFrame({"setting": list(rows), "value": list(rows.values())})


def _listed(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.4g}" for number in numbers)
