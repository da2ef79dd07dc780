"""Simulations behind the bootstrap test, the odds ratios and the profiles.

Rewrites its own section of docs/validation.md. `--scale 0.1` prints a quick, rough version.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import inarlc

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/support"))
import evidence_data as truth  # noqa: E402

START, END = "<!-- evidence:start -->", "<!-- evidence:end -->"
OPTIONS = {**truth.LINEAR, "threads": 1}


def generators(study: int, sets: float) -> list[np.random.Generator]:
    return [np.random.default_rng([study, number]) for number in range(max(round(sets), 2))]


def rate(events: object) -> str:
    """A percentage and its Monte Carlo standard error."""
    found = np.asarray(events, dtype=float)
    share = found.mean()
    return f"{100 * share:.1f}% ({100 * np.sqrt(share * (1 - share) / len(found)):.1f})"


def mean(values: pd.Series) -> str:
    return f"{values.mean():+.3f} ({values.sem():.3f})".replace("-", "−")


def table(rows: list[list[object]], *headings: str) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def bootstrap_level(scale: float) -> str:
    cases = [
        ("One class, mean 3", (3.0,), 2, 300),
        ("Two classes, means 1.5 and 6", (1.5, 6.0), 3, 120),
        ("Two classes, means 2 and 4", (2.0, 4.0), 2, 30),
    ]
    rows = []
    for study, (name, means, classes, sets) in enumerate(cases):
        p = []
        for number, rng in enumerate(generators(study, sets * scale)):
            data = truth.flat_classes(rng, 150, means, waves=5)
            options = {**OPTIONS, "shape": inarlc.polynomial(0), "starts": 3}
            both = inarlc.compare(data, classes=[classes - 1, classes], **options)
            test = both.bootstrap_test(classes, replications=19, seed=number, threads=1)
            p.append(test["p_value"].item())
        found = np.array(p)
        tested = f"{classes} against {classes - 1}"
        rows.append([name, tested, len(p), *(rate(found <= a) for a in (0.05, 0.1, 0.25))])
    return f"""### The bootstrap likelihood ratio test

Each data set has 150 subjects, 5 waves, α 0.3 and φ 2, and is fitted with constant means and 3
starts. Each test draws 19 data sets. In the first two rows the smaller model is true, so each rate
should be near its heading. The last row shows power.

{table(rows, "Truth", "Test", "Data sets", "p ≤ 0.05", "p ≤ 0.10", "p ≤ 0.25")}"""


def records(quantity: str, method: str, true: np.ndarray, found: pd.DataFrame) -> pd.DataFrame:
    covered = (found["lower"] <= true) & (true <= found["upper"])
    return found[["class"]].assign(
        quantity=quantity, method=method, true=true, error=found["estimate"] - true, covered=covered
    )


def normal_intervals(classes: object, estimate: object, se: object) -> pd.DataFrame:
    found = pd.DataFrame({"class": classes, "estimate": estimate, "se": se})
    half = 1.96 * found["se"]
    return found.assign(lower=found["estimate"] - half, upper=found["estimate"] + half)


def by_model(joint: inarlc.Fit, plain: inarlc.Fit, data_kind: str) -> list[pd.DataFrame]:
    odds = joint.membership().query("term == 'x'")
    profiles = dict(list(plain.profile(["outcome", "event"]).groupby("variable")))
    return [
        records("Log odds for x", data_kind, truth.LOG_ODDS[1:], odds),
        records("Mean outcome", data_kind, truth.OUTCOME, profiles["outcome"]),
        records("Risk of the event", data_kind, truth.RISK, profiles["event"]),
    ]


def by_likeliest_class(data: pd.DataFrame, plain: inarlc.Fit) -> list[pd.DataFrame]:
    people = plain.posterior().merge(data.drop_duplicates("id"), on="id")
    logit = sm.MNLogit(people["class"], sm.add_constant(people["x"])).fit(disp=False)
    odds = normal_intervals([2, 3], logit.params.loc["x"], logit.bse.loc["x"])
    found = [records("Log odds for x", "modal", truth.LOG_ODDS[1:], odds)]
    for quantity, column, true in (
        ("Mean outcome", "outcome", truth.OUTCOME),
        ("Risk of the event", "event", truth.RISK),
    ):
        groups = people.groupby("class")[column]
        means = normal_intervals([1, 2, 3], groups.mean().to_numpy(), groups.sem().to_numpy())
        found.append(records(quantity, "modal", true, means))
    return found


def summary(found: list[pd.DataFrame], *methods: str) -> list[list[object]]:
    rows = []
    for (quantity, number, true), part in pd.concat(found).groupby(["quantity", "class", "true"]):
        parts = [part[part["method"] == method] for method in methods]
        cells = [text for one in parts for text in (mean(one["error"]), rate(one["covered"]))]
        rows.append([f"{quantity}, class {number}", f"{true:g}", *cells])
    return rows


def who_is_in_them(scale: float) -> str:
    found, entropy, equal = [], [], []
    options = {**OPTIONS, "classes": 3, "starts": 3}
    for rng in generators(20, 400 * scale):
        data = truth.overlapping_classes(rng, 2000)
        data["noise"] = np.repeat(rng.normal(size=2000), 5)
        plain = inarlc.fit(data, **options)
        joint = inarlc.fit(data, membership=["x"], **options)
        found += [*by_model(joint, plain, "inarlc"), *by_likeliest_class(data, plain)]
        entropy.append(plain.entropy)
        equal.append(plain.profile("noise")["p_value"].iloc[0] <= 0.05)
    headings = "Bias", "Coverage", "Bias, likeliest class", "Coverage, likeliest class"
    return f"""### Odds ratios and profiles

There are {len(entropy)} data sets, each of 2,000 subjects over 5 waves, in three overlapping
classes (mean entropy {np.mean(entropy):.2f}). The log odds are against class 1, from `membership=`.
The means and risks are from `profile`, on a fit without predictors. The last two columns put each
subject in their likeliest class, and then use an ordinary multinomial logit or mean. Intervals are
nominally 95%.

{table(summary(found, "inarlc", "modal"), "Quantity", "Truth", *headings)}

For a variable unrelated to class, the Wald test rejected at 5% in {rate(equal)} of them."""


def survey_design(scale: float) -> str:
    found, sets = [], generators(30, 200 * scale)
    options = {**OPTIONS, "classes": 3, "starts": 3, "weights": "weight", "membership": ["x"]}
    for rng in sets:
        data = truth.overlapping_classes(rng, 2000, clusters=80)
        for method, design in (("design", {"strata": "stratum", "cluster": "cluster"}), ("", {})):
            fit = inarlc.fit(data, **options, **design)
            found += by_model(fit, fit, method)[:2]
    rows = [[*row[:4], row[5]] for row in summary(found, "design", "")]
    return f"""### Strata and clusters

The same classes, with weights, in 80 clusters and 20 strata; {len(sets)} data sets. Clusters
hold half the variance of the predictor and of the outcome's error.

{table(rows, "Quantity", "Truth", "Bias", "Coverage", "Coverage, ignoring the design")}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of data sets")
    scale, sections = parser.parse_args().scale, []
    for study in (bootstrap_level, who_is_in_them, survey_design):
        sections.append(study(scale))
        print(sections[-1], f"\n\n{time.process_time():.0f} CPU seconds so far\n", flush=True)
    if scale < 1:
        return
    heading = (
        "## Are the classes real, and who is in them?\n\n"
        "All these data are simulated. Monte Carlo standard errors are in brackets. "
        "`python benchmarks/validate_evidence.py`\nrewrites this section."
    )
    page = ROOT / "docs" / "validation.md"
    before, rest = page.read_text(encoding="utf-8").split(START)
    text = "\n\n".join([START, heading, *sections, END])
    page.write_text(before + text + rest.split(END)[1], encoding="utf-8")


if __name__ == "__main__":
    main()
