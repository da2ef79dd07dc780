"""Simulations behind the bootstrap, the warning of overlap, BIC, the remedies and random levels.

Each study rewrites its own block of docs/validation.md. `--scale 0.1` only prints a rough version.
"""

import argparse
import re
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from validate import SETTINGS
from validate_evidence import OPTIONS, ROOT, generators, rate, table, truth

import inarlc
from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.checks.verdicts import remedies
from inarlc._analysis.classes.discrimination import pdi
from inarlc._studies.simulation.replication import match

# isort: split
import planted  # in tests/, which validate_evidence puts on the path


def seed_of(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def curves_of(table: pd.DataFrame, column: str) -> np.ndarray:
    return table.pivot(index="class", columns="time", values=column).to_numpy()


def coverage(fit: inarlc.Fit, means: np.ndarray, shares: np.ndarray) -> dict[str, float]:
    """How much of the true curves and shares one fit's intervals hold, and their widths."""
    bands = fit.trajectories()
    partner = match(means, curves_of(bands, "mean"))[0]
    own = fit.estimates().query("term == 'share'").iloc[partner]
    lower, upper = (curves_of(bands, end)[partner] for end in ("lower", "upper"))
    return {
        "curves": ((lower <= means) & (means <= upper)).mean(),
        "shares": ((own["lower"] <= shares) & (shares <= own["upper"])).mean(),
        "band": np.nanmedian(upper - lower),
        "share width": (own["upper"] - own["lower"]).mean(),
    }


def targets(population: inarlc.Population) -> tuple[np.ndarray, np.ndarray]:
    shares = population.parameters().query("term == 'share'")["value"].to_numpy()
    return curves_of(population.trajectories(), "mean"), shares


def percent(values: pd.Series) -> str:
    return f"{100 * values.mean():.0f} ({100 * values.sem():.0f})"


def bootstrap(scale: float) -> str:
    rows, failed, resamples = [], 0, 59
    for number, (name, alpha, phi, *_) in enumerate(SETTINGS, 1):
        population, found = inarlc.scenario(name, alpha=alpha, phi=phi), []
        for rng in generators(100 + number, 20 * scale):
            data = inarlc.simulate(population, subjects=500, seed=seed_of(rng))
            fit = inarlc.fit(data, classes=4, starts=8, **OPTIONS)
            again = fit.bootstrap(replications=resamples, seed=seed_of(rng), threads=1)
            failed += again._fitted.solution.resamples.failed
            found.append([coverage(one, *targets(population)) for one in (fit, again)])
        both = [pd.DataFrame(list(part)) for part in zip(*found, strict=True)]
        cells = [" / ".join(percent(x[what]) for x in both) for what in ("curves", "shares")]
        widths = [" / ".join(f"{x[w].median():.2f}" for x in both) for w in ("band", "share width")]
        rows.append([number, f"{name}, {alpha:g}, {phi:g}", *cells, *widths])
    headings = "Curves, %", "Shares, %", "Width of the bands", "Width for a share"
    return f"""Each of the paper's settings has {len(found)} samples of 500 subjects, fitted with
four linear classes from 8 starts, then bootstrapped with {resamples} resamples (the default is
199). Each cell reads **sandwich / bootstrap**. Coverage is of 95% intervals, for the class means
at every wave and for the shares. Widths are medians. {failed} of {8 * len(found) * resamples:,}
refits failed.

{table(rows, "Setting", "Scenario, α, φ", *headings)}"""


def ladder(classes: int, ratio: float) -> inarlc.Population:
    """Five waves, with classes that alternately fall and rise a little."""
    means = [[ratio**c / 2, ratio**c * (0.65 if c % 2 else 0.4)] for c in range(classes)]
    shares = np.linspace(2, 1, classes)
    return inarlc.Population(times=range(5), shares=shares, means=means, alpha=0.3, phi=2.0)


def warning(scale: float) -> str:
    populations = [inarlc.scenario(n, alpha=a, phi=p) for n, a, p, *_ in SETTINGS[::2]]
    populations += [ladder(*one) for one in ((2, 2), (2, 3), (2, 5), (3, 2), (3, 3), (3, 5))]
    found = []
    for number, population in enumerate(populations):
        for subjects in (100, 400, 1500):
            for rng in generators(10_000 * subjects + number, 25 * scale):
                data = inarlc.simulate(population, subjects=subjects, seed=seed_of(rng))
                fit = inarlc.fit(data, classes=population.n_classes, starts=4, **OPTIONS)
                held = coverage(fit, *targets(population))
                warned = any(notice.code == "low_separation" for notice in fit.notices)
                mean = (held["curves"] + held["shares"]) / 2
                found.append({"case": (number, subjects), "warned": warned, "coverage": mean})
    fits = pd.DataFrame(found)
    names = ["under 80%", "80% to 90%", "90% or more"]
    own = fits.groupby("case")["coverage"].transform("mean")
    bands = fits.groupby(pd.cut(own, [0, 0.8, 0.9, 2], right=False, labels=names), observed=True)
    rows = [[name, part["case"].nunique(), rate(part["warned"])] for name, part in bands]
    without, warned = fits.groupby("warned")["coverage"].mean()
    return f"""A case is one population at 100, 400 or 1,500 subjects, with
{len(fits) // fits["case"].nunique()} samples. The populations are the paper's settings 1, 3, 5 and
7, and six of two or three classes over five waves. The rule was set on other seeds and sizes.

{table(rows, "Sandwich coverage of curves and shares", "Cases", "Fits that warn")}

Over all {len(fits):,} fits, coverage is {warned:.0%} with the warning and {without:.0%} without."""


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
            effects.append(found[1]._fitted._cache["design_effect"])
        wrong = [side.sum() for n in np.array(chosen).T for side in (n > 2, n < 2)]
        rows.append([name, f"{np.median(effects):.1f}", *wrong])
    headings = [f"`{c}`: too {way}" for c in ("bic", "bic_design") for way in ("many", "few")]
    return f"""Each row has {len(chosen)} samples of 1,000 subjects over 5 waves, in two equal
classes with means 2 and 4.5, α 0.3 and φ 2. One to three constant classes are fitted. The weights
say nothing about the counts. In the last two rows, members of a cluster copy its first member's
counts. Cells count the samples with too many or too few classes.

{table(rows, "Design", "Design effect", *headings)}"""


def first_remedy(fit: inarlc.Fit) -> str | None:
    """The option that the first remedy sets, "advice" if it sets none, or None."""
    found = remedies(fit._fitted)
    return next(iter(found[0].options), "advice") if found else None


def faults(scale: float) -> str:
    rows = []
    for study, (case, (cure, *_)) in enumerate(planted.CASES.items(), 300):
        plain, simulated = [], []
        for rng in generators(study, (25 if cure else 50) * scale):
            data, options = planted.planted(case, rng)
            fit = inarlc.fit(data, starts=3, threads=1, **options)
            plain.append(first_remedy(fit))
            fit.envelopes(replications=39, seed=seed_of(rng), threads=1)
            simulated.append(first_remedy(fit))
        right = [rate([one == cure for one in found]) for found in (plain, simulated)]
        others = Counter(one or "none" for one in simulated if one != cure).most_common()
        instead = ", ".join(f"{name} {n}" for name, n in others) or "–"
        rows.append([case, f"`{cure}`" if cure else "none", len(plain), *right, instead])
    headings = "Samples", "First, by formula", "First, with envelopes", "Instead, with envelopes"
    return f"""Two linear classes are fitted to 500 subjects over 6 waves.
`tests/support/planted.py` draws
the classes and the size of the fault anew for each sample. The envelopes have 39 data sets. The
rules were set on other seeds of the same cases. With no fault, the rate is that of being left
alone.

{table(rows, "Truth", "Right remedy", *headings)}"""


def with_levels(rng: np.random.Generator, means: np.ndarray, sigma: float) -> pd.DataFrame:
    """1,000 subjects in equal classes, with α 0.3, φ 2 and κ 0."""
    mean = means[rng.integers(len(means), size=1000)]
    level = np.exp(sigma * rng.normal(size=(1000, 1)) - sigma**2 / 2)
    return truth.long_table(truth.chains(rng, mean * level, 0.3, 2.0))


def levels(scale: float) -> str:
    one = 3 * np.exp(np.outer([-0.05], np.arange(5) - 2))
    two = 3 * np.exp(np.outer([-0.3, 0.3], np.arange(5) - 2))
    cases = [("One curve", one, 0.8), ("Rising and falling", two, 0.8)]
    cases += [("Rising and falling", two, 0.0), ("Parallel, 1 to 4", one * [[0.5], [2]], 0.0)]
    rows, options = [], {**OPTIONS, "starts": 4}
    for study, (name, means, sigma) in enumerate(cases, 400):
        found, n = [], len(means)
        for rng in generators(study, 20 * scale):
            data = with_levels(rng, means, sigma)
            plain = inarlc.compare(data, classes=range(1, 4), **options)
            mixed = inarlc.compare(data, classes=range(1, n + 2), random_level=True, **options)
            row, own = (
                plain.continuum(threads=1).iloc[0],
                mixed[n].estimates().query("term=='sigma'"),
            )
            found.append(
                {
                    "plain": plain.best.n_classes == n,
                    "mixed": mixed.best.n_classes == n,
                    "one curve": row["continuum_bic"] < row["bic"],
                    "shapes": row["p_value"] <= SIGNIFICANCE,
                    "curves": coverage(mixed[n], means, np.full(n, 1 / n))["curves"],
                    "sigma": ((own["lower"] <= sigma) & (sigma <= own["upper"])).mean(),
                }
            )
        runs = pd.DataFrame(found)
        counts = [runs[c].sum() for c in ("plain", "mixed", "one curve", "shapes")]
        covered = percent(runs["curves"]), percent(runs["sigma"]) if sigma else "–"
        rows.append([name, f"{sigma:g}", *counts, *covered])
    headings = "Right count, plain", "Right count, with levels", "One curve wins", "Shapes differ"
    return f"""Each row has {len(runs)} samples of 1,000 subjects over 5 waves, with α 0.3 and φ 2.
The plain model is fitted with 1 to 3 linear classes, and the one with random levels with up to one
class more than the truth, from 4 starts. "One curve wins" and "Shapes differ" (p ≤ 0.05) count the
samples in which the plain run's `continuum()` says so. Coverage is with levels, at the true count.

{table(rows, "Truth", "σ", *headings, "Curves covered, %", "σ covered, %")}"""


def poisson_normal(scale: float) -> str:
    rows, options = [], {**OPTIONS, "shape": inarlc.polynomial(2), "classes": 4, "starts": 4}
    for setting in (3, 4):
        population, found = inarlc.scenario(f"poisson-normal-{setting}"), []
        means, shares = targets(population)
        for rng in generators(500 + setting, 8 * scale):
            data = inarlc.simulate(population, subjects=2000, seed=seed_of(rng))
            classes = data.groupby("id")["true_class"].first()
            for mixed in (False, True):
                fit = inarlc.fit(data, random_level=mixed, **options)
                curves = curves_of(fit.trajectories(), "mean")
                partner = match(means, curves)[0]
                chances = fit.posterior()[[f"p{c + 1}" for c in partner]]
                error = np.sqrt(np.mean((curves[partner] - means) ** 2))
                scores = {"mixed": mixed, "pdi": pdi(classes, chances), "error": error}
                found.append(scores | coverage(fit, means, shares))
        best = inarlc.separation(population).pdi
        for mixed, runs in pd.DataFrame(found).groupby("mixed"):
            cells = f"{runs['pdi'].mean():.3f}", f"{runs['error'].median():.2f}"
            covered = percent(runs["curves"]), percent(runs["shares"])
            rows.append([setting, f"{best:.3f}", "yes" if mixed else "no", *cells, *covered])
    headings = "EED (PDI)", "Curve error", "Curves covered, %", "Shares covered, %"
    return f"""Each setting has {len(runs)} samples of 2,000 subjects, fitted with four quadratic
classes from 4 starts. The truth has random slopes too, which neither model has. Intervals are the
sandwich's.

{table(rows, "Setting", "CSI (PDI)", "Random levels", *headings)}"""


STUDIES = {
    "bootstrap": bootstrap,
    "warning": warning,
    "design-bic": design_bic,
    "faults": faults,
    "levels": levels,
    "levels-poisson-normal": poisson_normal,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)} (all)")
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of samples")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "validation.md")
    args = parser.parse_args()
    if unknown := set(args.studies) - set(STUDIES):
        parser.error(f"there is no study {unknown.pop()!r}")
    for name in args.studies or STUDIES:
        block = STUDIES[name](args.scale)
        print(block, f"\n\n{time.process_time():.0f} CPU seconds so far\n", flush=True)
        if args.scale >= 1:
            text = args.page.read_text(encoding="utf-8")
            before, _, after = re.split(f"<!-- {name}:(?:start|end) -->", text)
            text = f"{before}<!-- {name}:start -->\n\n{block}\n\n<!-- {name}:end -->{after}"
            args.page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
