"""The figures in docs/effects.md and docs/forecasts.md: profiles, survival and forecasts.

Each study prints its table. `--sets` is the number of simulated data sets in each setting.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from validate_effects import Tally, around, fit, generators, rate, sized, truth
from validation_tables import table

import inarlc

ROLES = {"id": "id", "time": "time", "count": "count", "threads": 1}
RAND = Path(__file__).resolve().parent.parent / "sample_data/rand_hie.csv"


def profiles(sets: int) -> str:
    """The test that classes are equal, in the paper's hardest setting at 500 subjects.

    Of a data set's 30 columns, half are unrelated to class, and half rise by 0.25 SD a class.
    """
    population, columns, found = inarlc.scenario("I"), [f"x{j}" for j in range(30)], []
    for rng in generators(10, sets):
        data = inarlc.simulate(population, subjects=500, seed=int(rng.integers(2**31)))
        noise = rng.normal(size=(500, 30))[pd.factorize(data["id"])[0]]
        data[columns] = np.outer(data["true_class"], np.repeat([0, 0.25], 15)) + noise
        for intervals in ("auto", "sandwich"):
            with inarlc.watch(threads=1):
                tests = fit(data, 4, intervals=intervals, starts=20).profile(columns)[::4]
            rejected, vague = tests["p_value"] < 0.05, tests["note"].str.contains("cannot say")
            found.append([*rejected, *vague[15:]])
    shares = np.reshape(found, (-1, 2, 3, 15)).mean(axis=(0, 3))
    names = ("Default", "Sandwich")
    rows = [[name, *(f"{v:.1%}" for v in own)] for name, own in zip(names, shares, strict=True)]
    return table(rows, "Intervals", "Size", "Power", "Rejected, with no pair apart")


def survival(sets: int) -> str:
    tally, entropies = Tally("likeliest class"), []
    for rng in generators(20, sets):
        data = truth.followed(rng, truth.cohort(rng, 1500))
        result, people = fit(data, 3), data.drop_duplicates("id")
        entropies.append(result.entropy)
        x = np.column_stack([np.eye(3)[result.posterior()["class"] - 1, 1:], people["x"]])
        # Rounding makes PHReg quick, and Efron's rule handles the ties.
        naive = sm.PHReg(people["years"].round(1), x, people["died"], ties="efron").fit()
        pairs = result.outcome("years", event="died", entry=0, adjust="x")
        for k in (0, 1):
            tally.add(
                f"Log hazard ratio, class {k + 2} against 1",
                truth.LOG_HAZARDS[k + 1],
                around(np.log(pairs["estimate"][k]), pairs["se"][k]),
                around(naive.params[k], naive.bse[k]),
            )
    return tally.text(sized(1500, entropies))


def forecasts(sets: int) -> str:
    """Fitted to 1,000 subjects, and forecast for 1,000 others from their first four waves."""
    population, found = inarlc.scenario("I"), []
    for rng in generators(21, sets):
        data, new = (
            inarlc.simulate(population, subjects=1000, seed=int(rng.integers(2**31)))
            for _ in range(2)
        )
        waves = np.unique(data["time"])
        result = fit(data, 4)
        for level in (0.8, 0.95):
            made = result.forecast(new[new["time"] <= waves[3]], times=waves[[4, 7]], level=level)
            made = made.merge(new)
            held = made["count"].between(made["lower"], made["upper"])
            found += [
                [level, *pair]
                for pair in held.groupby(made["time"].rank(method="dense")).mean().items()
            ]
    means = pd.DataFrame(found).groupby([0, 1])[2].mean().unstack()
    rows = [[f"{level:.0%}", *(f"{v:.1%}" for v in own)] for level, own in means.iterrows()]
    return table(rows, "Level", "One wave ahead", "Four waves ahead")


def rand(sets: int) -> str:
    """Each person's last wave is held out, and the default analysis is run on the rest."""
    data = inarlc.read(RAND)
    last = data.groupby("id")["time"].transform("max")
    held = data[(data["time"] == last) & (data.groupby("id")["time"].transform("size") > 1)]
    rest, rows = data.drop(held.index), []
    for model in ("auto", "paper"):
        result = inarlc.compare(rest, model=model, **ROLES).best
        made = result.forecast(times=np.unique(held["time"]), classes=True).merge(
            held[["id", "time", "count"]]
        )
        curves = result.preview().trajectories(times=np.unique(held["time"]))
        guesses = {
            "Forecast": made["mean"],
            "Likeliest class's mean": made[["class", "time"]].merge(curves, how="left")["mean"],
            "Last count": made["id"].map(rest.groupby("id")["count"].last()),
        }
        covered = rate(made["count"].between(made["lower"], made["upper"]))
        for name, guess in guesses.items():
            error = guess - made["count"]
            sizes = f"{np.sqrt((error**2).mean()):.2f}", f"{error.abs().mean():.2f}"
            rows.append(
                [
                    f"{model}, {result.n_classes} classes",
                    name,
                    *sizes,
                    covered * (name == "Forecast"),
                ]
            )
    names = "Model", "Guess", "Root mean squared error", "Mean absolute error", "Coverage"
    return f"{len(made):,} held-out counts.\n\n{table(rows, *names)}"


def speed(sets: int) -> str:
    """CPU time for the next wave of 100,000 subjects, against that of their fit."""
    data, rows = inarlc.simulate(inarlc.scenario("I"), subjects=100_000, seed=0), []
    for name, options in {"The paper's": {}, "Random levels": {"random_level": True}}.items():
        options |= {"classes": 4, "shape": inarlc.polynomial(1), "model": "paper", **ROLES}
        inarlc.fit(data[:2000], starts=1, **options).forecast()  # to load the kernels
        start = time.process_time()
        result = inarlc.fit(data, **options)
        fitted = time.process_time()
        result.forecast()
        fitting, forecasting = fitted - start, time.process_time() - fitted
        rows.append([name, f"{fitting:.1f}", f"{forecasting:.1f}", f"{forecasting / fitting:.2f}"])
    return table(rows, "Model", "Fit (s)", "Forecast (s)", "Ratio")


STUDIES = {study.__name__: study for study in (profiles, survival, forecasts, rand, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--sets", type=int, default=20)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "The data run from")
    for name in args.studies:
        text = STUDIES[name](args.sets)
        print(f"{text}\n\n{time.process_time():.0f} CPU seconds so far\n", flush=True)


if __name__ == "__main__":
    main()
