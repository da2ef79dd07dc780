"""Simulations behind BIC under a survey design, the verdicts and their remedies."""

from collections import Counter

import numpy as np
import pandas as pd
from validation_tables import COLUMNS, STATED, generators, rate, run, table

import inarlc
from inarlc._analysis.criteria import design_effect

# isort: split
import evidence_data as truth
import planted

OPTIONS = {**COLUMNS, **STATED, "shape": inarlc.polynomial(1)}


def weighted(spread: float):
    def make(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
        data = truth.flat_classes(rng, 1000, (2.0, 4.5), waves=5)
        return data.assign(w=np.repeat(rng.lognormal(0, spread, 1000), 5)), {"weights": "w"}

    return make


def clustered(size: int, copied: float):
    """Clusters of one class. A member's series is, with chance `copied`, the first member's."""

    def make(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
        cluster = np.arange(1000) // size
        mean = rng.choice([2.0, 4.5], cluster.max() + 1)[cluster]
        count = truth.chains(rng, np.tile(mean[:, None], 5), 0.3, 2.0)
        count = np.where(rng.random((1000, 1)) < copied, count[cluster * size], count)
        return truth.long_table(count, cluster=cluster), {"cluster": "cluster"}

    return make


def design_bic(scale: float) -> str:
    cases = {
        "Equal weights": weighted(0.0),
        "Weights, log SD 1": weighted(1.0),
        "Weights, log SD 1.5": weighted(1.5),
        "Clusters of 5 share a class": clustered(5, 0.0),
        "Clusters of 5, half of them copies": clustered(5, 0.5),
        "Clusters of 10, 70% copies": clustered(10, 0.7),
    }
    rows, options = [], {**OPTIONS, "shape": inarlc.polynomial(0), "starts": 4}
    for study, (name, make) in enumerate(cases.items(), 200):
        chosen, effects = [], []
        for rng in generators(study, 40 * scale):
            data, design = make(rng)
            found = inarlc.compare(data, classes=range(1, 4), **options, **design)
            scores = found.table().set_index("classes")
            chosen.append([scores["bic"].idxmin(), scores["bic_design"].idxmin()])
            effects.append(design_effect(found[1]._fitted))
        wrong = [side.sum() for n in np.array(chosen).T for side in (n > 2, n < 2)]
        rows.append([name, f"{np.median(effects):.1f}", *wrong])
    headings = [f"`{c}`: too {way}" for c in ("bic", "bic_design") for way in ("many", "few")]
    return table(rows, "Design", "Design effect", *headings)


def faults(scale: float) -> str:
    """Two linear classes of 500 subjects, with the faults of tests/support/planted.py."""
    rows = []
    for study, (case, (cure, *_)) in enumerate(planted.CASES.items(), 300):
        first = []
        for rng in generators(study, (15 if cure else 30) * scale):
            data, options = planted.planted(case, rng)
            found = inarlc.fit(data, starts=3, **STATED, **options).remedies()
            first.append(next(iter(found[0].options), "advice") if found else "none")
        others = Counter(one for one in first if one != (cure or "none")).most_common()
        instead = ", ".join(f"{name} {n}" for name, n in others) or "–"
        rows.append([case, cure or "none", len(first), first.count(cure or "none"), instead])
    return table(rows, "Truth", "Right remedy", "Samples", "First", "Instead")


def oversampled(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    """The low class is most of the population, and a fifth of the sample."""
    low = rng.random(1000) < 0.2
    count = truth.chains(rng, np.tile(np.where(low, 2.0, 7.0)[:, None], 5), 0.3, 2.0)
    return truth.long_table(count, w=np.where(low, 16.0, 1.0)), {"weights": "w"}


def large(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    return truth.flat_classes(rng, 15_000, waves=5), {}


def designs(scale: float) -> str:
    """How often a true model leaves any envelope."""
    cases = {
        "Clusters of 10, 70% copies": clustered(10, 0.7),
        "Weights related to class": oversampled,
        "15,000 subjects": large,
    }
    rows = []
    for study, (name, make) in enumerate(cases.items(), 700):
        found = []
        for rng in generators(study, 40 * scale):
            data, design = make(rng)
            fit = inarlc.fit(data, classes=2, starts=3, **OPTIONS, **design)
            found.append(fit.verdicts()["p_value"].min() <= 0.05)
        rows.append([name, len(found), rate(found)])
    return table(rows, "Design", "Samples", "Outside an envelope")


if __name__ == "__main__":
    with inarlc.watch(threads=1):
        run({"design-bic": design_bic, "faults": faults, "designs": designs}, __doc__)
