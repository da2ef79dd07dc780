"""Simulations behind the default intervals, the tests of effects and the warning of overlap."""

import numpy as np
import pandas as pd
from scipy.stats import chi2
from validation_tables import COLUMNS, SETTINGS, STATED, generators, rate, run, seed_of, table

import inarlc
from inarlc._studies.simulation.replication import match

# isort: split
import evidence_data as truth

LINEAR = {**COLUMNS, "shape": inarlc.polynomial(1)}


def curves_of(bands: pd.DataFrame, column: str) -> np.ndarray:
    return bands.pivot(index="class", columns="time", values=column).to_numpy()


def coverage(fit: inarlc.Fit, population: inarlc.Population, profile: bool) -> dict[str, float]:
    """How much of the truth one fit's intervals hold. A missing interval holds nothing."""

    def held(rows: pd.DataFrame, true: np.ndarray) -> float:
        return float(((rows["lower"] <= true) & (true <= rows["upper"])).mean())

    means, bands = curves_of(population.trajectories(), "mean"), fit.trajectories()
    partner = match(means, curves_of(bands, "mean"))[0]
    lower, upper = (curves_of(bands, end)[partner] for end in ("lower", "upper"))
    shares = population.parameters().query("term == 'share'")["value"].to_numpy()
    found = {
        "curves": ((lower <= means) & (means <= upper)).mean(),
        "shares": held(fit.estimates().query("term == 'share'").iloc[partner], shares),
        "width": np.nanmedian(upper - lower),
    }
    if profile:
        found["profile"] = held(fit.profile("x").iloc[partner], np.arange(len(shares)) + 1)
    return found


def ladder(classes: int, ratio: float) -> inarlc.Population:
    """Five waves, with classes that alternately fall and rise a little."""
    means = [[ratio**c / 2, ratio**c * (0.65 if c % 2 else 0.4)] for c in range(classes)]
    shares = np.linspace(2, 1, classes)
    return inarlc.Population(times=range(5), shares=shares, means=means, alpha=0.3, phi=2.0)


def by_default(rng: np.random.Generator, population: inarlc.Population) -> dict[str, float]:
    """One sample of 500 subjects, with nothing set but the class count and the shape."""
    data = inarlc.simulate(population, subjects=500, seed=seed_of(rng))
    data["x"] = data["true_class"] + rng.normal(size=500)[pd.factorize(data["id"])[0]]
    fit = inarlc.fit(data, classes=population.n_classes, **LINEAR)
    own = coverage(fit, population, True)
    plain = coverage(fit.refit(intervals="sandwich"), population, False)
    resampled, wider = "bootstrap" in fit.interval_method, own["width"] / plain["width"]
    return own | {"sandwich": plain["curves"], "resampled": resampled, "wider": wider}


def populations() -> dict[str, inarlc.Population]:
    found = {
        f"{number}: {name}, {alpha:g}, {phi:g}": inarlc.scenario(name, alpha=alpha, phi=phi)
        for number, (name, alpha, phi, *_) in enumerate(SETTINGS, 1)
    }
    crossing = {"times": range(5), "shares": [0.6, 0.4], "means": [[4, 2], [2, 4]]}
    levels = inarlc.Population(**crossing, alpha=0.3, phi=2.0, sigma=0.6)
    apart = crossing | {"means": [[6, 2], [1, 5]]}
    slopes = inarlc.Population(**apart, alpha=0.3, phi=2.0, sigma=0.5, tau=0.4)
    return found | {"Random intercepts": levels, "Far apart": ladder(3, 6), "Random slopes": slopes}


def defaults(scale: float) -> str:
    rows = []
    for study, (name, population) in enumerate(populations().items(), 101):
        runs = pd.DataFrame(by_default(rng, population) for rng in generators(study, 30 * scale))
        cells = [rate(runs[name]) for name in ("sandwich", "curves", "shares", "profile")]
        rows.append([name, len(runs), runs["resampled"].sum(), *cells, runs["wider"].median()])
    headings = "Curves, sandwich", "Curves", "Shares", "Profile", "Width over the sandwich's"
    return table(rows, "Truth", "Samples", "Bootstrapped", *headings)


def slopes(scale: float) -> str:
    """The paper's Poisson-Normal settings with large random effects, fitted with random slopes."""
    options = {**COLUMNS, **STATED, "classes": 4, "starts": 4, "random_slope": True}
    rows = []
    for setting in (3, 4):
        population, found = inarlc.scenario(f"poisson-normal-{setting}"), []
        for rng in generators(500 + setting, 10 * scale):
            data = inarlc.simulate(population, subjects=500, seed=seed_of(rng))
            found.append(coverage(inarlc.fit(data, shared=["tau"], **options), population, False))
        runs = pd.DataFrame(found)
        rows.append([setting, len(runs), rate(runs["curves"]), rate(runs["shares"])])
    return table(rows, "Setting", "Samples", "Curves", "Shares")


def trial(rng: np.random.Generator, effect: float, sigma: float) -> pd.DataFrame:
    """160 subjects in two overlapping classes. Treatment adds `effect` a wave to the log mean."""
    arm, high = np.arange(160) % 2, rng.random((160, 1)) < 0.5
    shift = effect * np.outer(arm, np.arange(5)) + sigma * rng.normal(size=(160, 1))
    count = truth.chains(rng, np.where(high, 4.5, 1.8) * np.exp(shift), 0.3, 2.0)
    return truth.long_table(count, arm=arm)


def effects(scale: float) -> str:
    cases = {
        "No effect": (0.0, 0.0, 400),
        "No effect, with lasting levels that the model lacks": (0.0, 0.6, 40),
        "An effect of −0.13 a wave": (-0.13, 0.0, 80),
    }
    rows = []
    for study, (name, (effect, sigma, samples)) in enumerate(cases.items(), 600):
        found = []
        for rng in generators(study, samples * scale):
            without = inarlc.fit(trial(rng, effect, sigma), classes=2, model="paper", **LINEAR)
            fit = without.refit(interactions=["arm"])
            test = fit.effect_tests().iloc[0]
            plain = chi2.sf(2 * (fit.loglik - without.loglik), test["df"])
            found.append([test["test"] != "Wald", test["p_value"] <= 0.05, plain <= 0.05])
        resampled, ours, theirs = np.transpose(found)
        rows.append([name, len(found), resampled.sum(), rate(ours), rate(theirs)])
    return table(rows, "Truth", "Samples", "Bootstrapped", "Rejected", "By the plain ratio")


def warning(scale: float) -> str:
    """With `intervals="sandwich"`: whether the warning comes when coverage is poor."""
    populations = [inarlc.scenario(n, alpha=a, phi=p) for n, a, p, *_ in SETTINGS[::2]]
    populations += [ladder(*one) for one in ((2, 2), (2, 3), (2, 5), (3, 2), (3, 3), (3, 5))]
    found = []
    for number, population in enumerate(populations):
        for subjects in (100, 400, 1500):
            for rng in generators(10_000 * subjects + number, 25 * scale):
                data = inarlc.simulate(population, subjects=subjects, seed=seed_of(rng))
                fit = inarlc.fit(data, classes=population.n_classes, starts=4, **LINEAR, **STATED)
                held = coverage(fit, population, False)
                warned = any(notice.code == "low_separation" for notice in fit.notices)
                found.append({"warned": warned, "held": (held["curves"] + held["shares"]) / 2})
    fits = pd.DataFrame(found).groupby("warned")["held"]
    return table(([w, len(own), rate(own)] for w, own in fits), "Warned", "Fits", "Coverage")


if __name__ == "__main__":
    with inarlc.watch(threads=1):
        run(
            {"defaults": defaults, "slopes": slopes, "effects": effects, "warning": warning},
            __doc__,
        )
