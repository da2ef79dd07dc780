"""The speed of fitting, as ratios measured in one run.

    python benchmarks/fitting.py [--cpu] [--toronto toronto_wide.csv] [CASE ...]

Without a case it runs all but `million`. Those that name a peer need R with flexmix, glmmTMB and
lme4. `--cpu` counts processor time on one thread. The Toronto file is not ours to distribute.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import pandas as pd
from cases import (
    BY_CPU,
    COLUMNS,
    LINEAR,
    PAPER,
    SAMPLES,
    STATED,
    SURVEY,
    medians,
    sample,
    seconds,
    toronto,
)

import inarlc
from inarlc._analysis.populations.population import truth_of
from inarlc._control import Control
from inarlc._data.build import build_panel
from inarlc._estimation import coarse
from inarlc._estimation.estimate import prepare, warm_up
from inarlc._estimation.search import search
from inarlc._spec import Spec


@cache
def in_r(script: str, name: str, model: str, repeats: int = 3) -> float:
    """The median of the times that a script prints for a sample."""
    files = Path(__file__).with_name(script), SAMPLES / f"{name}.csv"
    command = ["Rscript", *files, repeats, model, "user.self" if BY_CPU else "elapsed"]
    return median(map(float, subprocess.check_output(list(map(str, command)), text=True).split()))


def against(work: Callable[[int], object], script: str, name: str, model: str) -> str:
    (ours,), theirs = medians(work), in_r(f"{script}.R", name, model)
    return f"{ours:.3f} s, against {theirs:.1f} s for one fit in R: {ours / theirs:.3f} of it"


def analysis(data: pd.DataFrame, seed: int, threads: int | None = None) -> None:
    """The paper's whole analysis, standard errors included."""
    comparison = inarlc.compare(data, classes=range(3, 7), seed=seed, threads=threads, **PAPER)
    assert comparison.table()["converged"].all()
    for classes in comparison:
        comparison[classes].estimates()


def headline() -> str:
    return against(partial(analysis, sample("survey_9626")), "flexmix", "survey_9626", "paper")


def one_start() -> str:
    data, options = sample("scenario1_500"), LINEAR | {"method": "quasi-em", "starts": 1}
    problem = prepare(Spec(**options), build_panel(data, Spec(**options)), Control())

    def start(seed: int) -> None:
        best, _ = search(replace(problem, spec=Spec(classes=4, seed=seed, **options)), Control(1))
        assert best.status == "converged"

    alone, whole = medians(
        start, lambda seed: inarlc.fit(data, classes=4, seed=seed, **options), repeats=11
    )
    theirs = in_r("flexmix.R", "scenario1_500", "linear", 11)
    return (
        f"{alone * 1000:.1f} ms against flexmix's {theirs * 1000:.0f} ms: {theirs / alone:.0f} "
        f"times faster. A whole fit of one start, {whole * 1000:.1f} ms: {theirs / whole:.0f}"
    )


def threads() -> str:
    work = partial(analysis, sample("survey_9626"))
    one, two = medians(partial(work, threads=1), partial(work, threads=2))
    return f"{one:.2f} s on one, {two:.2f} s on two: {one / two:.2f} times faster"


def _sized(subjects: int, repeats: int, **options: object) -> tuple[float, float]:
    """Seconds and peak GiB, in a process of its own, for a panel like the survey sample."""
    options = PAPER | {"classes": 4} | options
    population = inarlc.fit(sample("survey_9626"), **options).population()
    data = inarlc.simulate(population, subjects=subjects, seed=0)

    def work(seed: int) -> None:
        assert inarlc.fit(data, seed=seed, threads=1 if BY_CPU else None, **options).converged

    warm_up(rivals=True)
    (took,) = medians(work, repeats=repeats)
    return took, _peak()


def _peak() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (30 if sys.platform == "darwin" else 20)


def _searched(subjects: int, repeats: int) -> tuple[float, float]:
    """The same for the whole default search, on a panel like RAND."""
    truth = inarlc.fit(sample("rand_hie"), classes=2, random_level=True, **STATED).population()
    data = inarlc.simulate(truth, subjects=subjects, seed=0)
    warm_up(rivals=True)
    return *medians(partial(searching, data), repeats=repeats), _peak()


def _scaling(
    subjects: int,
    repeats: int,
    work: Callable[..., tuple[float, float]] = _sized,
    **options: object,
) -> str:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        (small, _), (large, peak) = pool.map(
            partial(work, **options), [10_000, subjects], [repeats] * 2
        )
    return (
        f"{large:.1f} s and {peak:.2f} GiB for {subjects:,} subjects, {small:.2f} s for 10,000: "
        f"{large / small:.1f} times"
    )


def own_times() -> str:
    shared = sample("survey_9626")
    own = shared.assign(
        time=shared["time"] + np.random.default_rng(0).uniform(-0.4, 0.4, len(shared))
    )
    quick, slow = medians(
        *(lambda s, d=data: inarlc.fit(d, classes=4, seed=s, **PAPER) for data in (shared, own))
    )
    return f"{slow:.1f} s, against {quick:.2f} s on shared times: {slow / quick:.1f} times"


def unmerged() -> str:
    """A covariate that is noise on every row. The optima are those of a search on the real rows."""
    data = sample("rand_hie")
    data["x"], found = np.random.default_rng(0).normal(size=len(data)), {}

    def work(seed: int, **options: object) -> None:
        table = inarlc.compare(data, classes=range(1, 6), seed=seed, **LINEAR, **options).table()
        found[seed, bool(options)] = table["loglik"]

    quick, slow = medians(work, partial(work, covariates=["x"]))
    raced = found[0, True]
    with patch.object(coarse, "_FEWEST_CELLS", 10**9):
        work(0, covariates=["x"])
    return (
        f"{slow:.1f} s, against {quick:.2f} s without the covariate: {slow / quick:.1f} times. "
        f"The optima fall short by at most {(found[0, True] - raced).max():.4f}"
    )


def one_huge_count() -> str:
    usual = inarlc.simulate(inarlc.scenario("I", alpha=0.4, phi=3.0), subjects=200, seed=0)
    huge = usual.assign(count=usual["count"].mask(usual.index == 803, 100_000))
    quick, slow = medians(
        *(
            lambda s, d=data: inarlc.compare(d, classes=range(1, 5), seed=s, **LINEAR)
            for data in (usual, huge)
        )
    )
    return f"{slow:.2f} s, against {quick:.2f} s without it: {slow / quick:.1f} times"


def levels() -> str:
    data, options = sample("rand_hie"), LINEAR | {"random_level": True, "classes": range(1, 5)}
    return against(
        lambda s: inarlc.compare(data, seed=s, **options), "glmmtmb", "rand_hie", "levels"
    )


def slopes() -> str:
    data, options = sample("rand_hie"), LINEAR | {"random_slope": True, "classes": 1}
    return against(lambda s: inarlc.fit(data, seed=s, **options), "glmmtmb", "rand_hie", "slopes")


def binary() -> str:
    """Whether there was any visit, under the model that `glmer` fits."""
    data = sample("rand_hie").assign(count=lambda table: table["count"].clip(upper=1))
    options = LINEAR | {"family": "ordinal", "random_level": True, "autocorrelation": False}
    return against(
        lambda s: inarlc.fit(data, classes=1, seed=s, **options), "glmmtmb", "rand_hie", "binary"
    )


def searching(data: pd.DataFrame, seed: int, **options: object) -> None:
    """The whole default search, as far as its answer."""
    assert inarlc.compare(data, seed=seed, **COLUMNS | options).best.converged


def search_rand() -> str:
    return against(partial(searching, sample("rand_hie")), "glmmtmb", "rand_hie", "levels")


def search_survey() -> str:
    work = partial(searching, sample("survey_9626"), **SURVEY)
    return against(work, "flexmix", "survey_9626", "paper")


def search_ordinal() -> str:
    """Against counts drawn from the same panel's negative binomial fit, with levels."""
    days = sample("days_of_28")
    truth = inarlc.fit(days, classes=2, random_level=True, **STATED).population()
    free = inarlc.simulate(truth, subjects=days["id"].nunique(), seed=0)
    slow, quick = medians(partial(searching, days), partial(searching, free))
    return f"{slow:.1f} s, against {quick:.1f} s without a ceiling: {slow / quick:.1f} times"


def exposures(path: Path) -> str:
    """The Toronto court contacts with levels, where an exposure keeps nearly all rows apart."""
    data, options = toronto(path), STATED | {"shape": inarlc.polynomial(3), "random_level": True}
    fit = partial(inarlc.compare, data, classes=range(1, 5), accept=["all"], **options)
    slow, quick = seconds(partial(fit, exposure="R")), seconds(fit)
    return f"{slow:.1f} s, against {quick:.1f} s without the exposure: {slow / quick:.1f} times"


def large_counts() -> str:
    """Simulated areas: populations from 100 to 10 million, each growing at its own rate."""
    rng, n, waves = np.random.default_rng(0), 2000, 17
    subject, wave = np.divmod(np.arange(n * waves), waves)
    growth = np.exp(rng.uniform(-0.01, 0.01, n)[subject] * (wave - 8))
    exposure = np.clip(10 ** rng.uniform(2, 7, n)[subject] * growth, 100, 1e7)
    beta = [[np.log(3e-5), 0.2 / 16], [np.log(1.2e-4), -0.7 / 16], [np.log(9e-5), 0.75 / 16]]
    truth = truth_of(
        inarlc.Population(times=range(waves), shares=[1] * 3, coefficients=beta, alpha=0.4, phi=3)
    )
    panel = replace(truth.template.take(np.zeros(n, int)), exposure=exposure)
    count = truth.draw(panel, rng.integers(0, 3, n), rng).count
    data = pd.DataFrame({"id": subject, "time": 2000 + wave, "count": count, "people": exposure})
    fits = []
    took = seconds(lambda: fits.append(inarlc.fit(data, classes=3, exposure="people", **STATED)))
    return f"{took:.1f} s, counts up to {count.max():,}, converged: {fits[0].converged}"


def diagnostics() -> str:
    data, fits = sample("survey_9626"), []
    fit, checks = medians(
        lambda seed: fits.append(inarlc.fit(data, classes=4, seed=seed, **PAPER)),
        lambda seed: (fits[seed].acf(), fits[seed].dispersion()),
    )
    return f"{checks:.2f} s, against {fit:.2f} s for the fit: {checks / fit:.2f} of it"


CASES = {
    "headline": headline,
    "one_start": one_start,
    "threads": threads,
    "scaling": partial(_scaling, 100_000, 3),
    "own_times": own_times,
    "unmerged": unmerged,
    "one_huge_count": one_huge_count,
    "levels": levels,
    "slopes": slopes,
    "binary": binary,
    "search_rand": search_rand,
    "search_survey": search_survey,
    "search_ordinal": search_ordinal,
    "search_scaling": partial(_scaling, 100_000, 1, _searched),
    "slopes_scaling": partial(_scaling, 100_000, 1, classes=2, random_slope=True, starts=1),
    "levels_scaling": partial(_scaling, 100_000, 1, classes=2, random_level=True),
    "large_counts": large_counts,
    "diagnostics": diagnostics,
    "million": partial(_scaling, 1_000_000, 1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*CASES, "exposures"]))
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--toronto", type=Path)
    arguments = parser.parse_args()
    if arguments.toronto:
        CASES["exposures"] = partial(exposures, arguments.toronto)
    warm_up(rivals=True)
    with inarlc.watch(threads=1 if BY_CPU else None):
        for case in arguments.cases or [name for name in CASES if name != "million"]:
            print(f"{case}: {CASES[case]()}", flush=True)
