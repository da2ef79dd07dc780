"""The cost of the default intervals and checks, as ratios of CPU time measured in one run.

    python benchmarks/intervals.py [CASE ...]

`rand` needs R with glmmTMB.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from cases import COLUMNS, SAMPLES, sample

import inarlc


def cpu(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def costs(data: pd.DataFrame, **options: object) -> tuple[inarlc.Fit, float, str]:
    """The recommended fit, the seconds that its intervals took, and that against the search."""
    began = time.process_time()
    fit = inarlc.compare(data, **COLUMNS, **options).best
    search, intervals, checks = time.process_time() - began, cpu(fit.estimates), cpu(fit.verdicts)
    words = (
        f"search {search:.1f} s; intervals ({fit.interval_method}) {intervals:.1f} s, "
        f"{intervals / search:.2f} of it; checks {checks:.1f} s, {checks / search:.2f} of it"
    )
    return fit, intervals, words


def apart(subjects: int, **options: object) -> str:
    """Three classes far apart, for which the sandwich holds."""
    means = [[0.5, 0.4], [3, 4], [18, 14]]
    population = inarlc.Population(times=range(5), shares=[4, 3, 2], means=means, alpha=0.3, phi=2)
    return costs(inarlc.simulate(population, subjects=subjects, seed=0), **options)[2]


def overlapping() -> str:
    return costs(sample("scenario1_500"))[2]


def rand() -> str:
    fit, intervals, words = costs(sample("rand_hie"))
    forced = cpu(fit.bootstrap)
    script, before = Path(__file__).with_name("glmmtmb.R"), children()
    subprocess.run(
        ["Rscript", script, SAMPLES / "rand_hie.csv", "1"], check=True, capture_output=True
    )
    theirs = children() - before
    return (
        f"{words}. Against glmmTMB's one fit ({theirs:.1f} s with R's start), the intervals take "
        f"{intervals / theirs:.2f}, and 199 resamples ({forced:.1f} s) {forced / theirs:.2f}"
    )


def children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


CASES = {
    "apart": lambda: apart(1000),
    "overlapping": overlapping,
    "rand": rand,
    "large": lambda: apart(100_000, model="paper", classes=range(1, 5)),
}

if __name__ == "__main__":
    with inarlc.watch(threads=1):
        apart(200)  # which loads the kernels
        for name in sys.argv[1:] or CASES:
            print(f"{name}: {CASES[name]()}", flush=True)
