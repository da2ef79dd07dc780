"""Writes sample_data/two_counts.csv, a simulated cohort with two counts that go together."""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/support"))

from second_step_data import two_counts  # noqa: E402

if __name__ == "__main__":
    table = two_counts(np.random.default_rng(0), 600)
    names = {"first": "visits", "second": "prescriptions"}
    table = table.rename(columns=names | {f"true_{old}": f"true_{n}" for old, n in names.items()})
    table[["id", "time"]] += 1
    table.to_csv(ROOT / "sample_data" / "two_counts.csv", index=False, lineterminator="\n")
