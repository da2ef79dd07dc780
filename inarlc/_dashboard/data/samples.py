"""The sample data sets. Each states only what its study's design does: the rest is searched."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from inarlc._dashboard.shared.navigation import ROOT
from inarlc._data.base.labels import store
from inarlc._data.read import read
from inarlc._spec import bspline


@dataclass(frozen=True, eq=False)
class Sample:
    title: str
    description: str
    file_name: str
    labels: dict[str, str] = field(default_factory=dict)
    design: dict[str, Any] = field(default_factory=dict)  # Spec's fields

    @property
    def options(self) -> dict[str, Any]:
        return {"id": "id", "time": "time", "count": "count", **self.design}

    def read(self) -> pd.DataFrame:
        frame = read(ROOT / "sample_data" / self.file_name)
        store(frame, labels=self.labels)
        return frame


_SHIFTS = {"waves 4-5": [4, 5], "waves 6-7": [6, 7]}
SAMPLES = {
    "epilepsy": Sample(
        "Epilepsy trial",
        "Seizures of 59 patients in four periods. Thall and Vail (1990).",
        "epilepsy.csv",
        {
            "time": "Two-week period",
            "count": "Seizures",
            "trt": "Treatment",
            "base": "Baseline seizures",
            "age": "Age",
        },
    ),
    "rand": Sample(
        "Doctor visits",
        "5,912 people for up to five years. RAND Health Insurance Experiment.",
        "rand_hie.csv",
        {
            "time": "Study year",
            "count": "Doctor visits",
            "coins": "Coinsurance",
            "site": "Site",
            "age": "Age",
            "female": "Female",
            "disea": "Chronic diseases",
            "ghindx": "General health",
        },
    ),
    "scenario": Sample(
        "Scenario I",
        "Simulated: 500 people in four known classes, as in the method's paper.",
        "scenario1_500.csv",
    ),
    "survey": Sample(
        "Survey panel",
        "Simulated: 9,626 people, with weights, missed waves and two level shifts.",
        "survey_9626.csv",
        {"time": "Wave", "count": "Count"},
        {"weights": "weight", "shape": bspline(3), "dummies": _SHIFTS},
    ),
    "days": Sample(
        "Days out of 28",
        "Simulated: a count with a ceiling, for 600 people in six months.",
        "days_of_28.csv",
        {"time": "Month", "count": "Days"},
    ),
    "two_counts": Sample(
        "Two counts",
        "Simulated: doctor visits and prescriptions of the same people.",
        "two_counts.csv",
        design={"count": "visits"},
    ),
}
