"""The data and settings that the fitting benchmarks share."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

import inarlc

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
COLUMNS: dict[str, Any] = {"id": "id", "time": "time", "count": "count"}
STATED = COLUMNS | {"model": "paper", "intervals": "sandwich"}
LINEAR = STATED | {"shape": inarlc.polynomial(1)}
SURVEY = COLUMNS | {
    "weights": "weight",
    "shape": inarlc.bspline(3),
    # Waves 4–5 and 6–7, written so that they also cover times scattered around those waves.
    "dummies": {"both": inarlc.between(3.5, 5.5), "late": inarlc.between(5.5, None)},
}
PAPER = STATED | SURVEY
BY_CPU = "--cpu" in sys.argv
"""Whether to count the processor's time, as a busy machine calls for, and not the clock's."""


def sample(name: str) -> pd.DataFrame:
    return inarlc.read(SAMPLES / f"{name}.csv")


def toronto(path: Path) -> pd.DataFrame:
    """Court contacts at ages 8 to 38, with the time at risk as `R`."""
    long = pd.wide_to_long(pd.read_csv(path), ["Offense", "R"], "id", "time")
    return long.reset_index().rename(columns={"Offense": "count"})


def seconds(work: Callable[[], object]) -> float:
    clock = time.process_time if BY_CPU else time.perf_counter
    began = clock()
    work()
    return clock() - began


def medians(*works: Callable[[int], object], repeats: int = 3) -> list[float]:
    """Median seconds of each `work(seed)`, taken in turn so that they meet the same machine."""
    times = [[seconds(lambda w=w, s=seed: w(s)) for w in works] for seed in range(repeats)]
    return [median(column) for column in zip(*times, strict=True)]
