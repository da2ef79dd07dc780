"""Simulations behind the bootstrap test, the odds ratios and the profiles."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from validation_tables import COLUMNS, STATED, generators, rate, run, table

import inarlc

# isort: split
import evidence_data as truth

OPTIONS = {**COLUMNS, **STATED, "shape": inarlc.polynomial(1)}


def mean(values: pd.Series) -> str:
    return f"{values.mean():+.3f} ({values.sem():.3f})".replace("-", "−")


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
    return f"""\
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
    profiles = dict(
        list(plain.profile(["outcome", "event"], numeric=["event"]).groupby("variable"))
    )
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
    return f"""\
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
    return f"""\
The same classes, with weights, in 80 clusters and 20 strata; {len(sets)} data sets. Clusters
hold half the variance of the predictor and of the outcome's error.

{table(rows, "Quantity", "Truth", "Bias", "Coverage", "Coverage, ignoring the design")}"""


if __name__ == "__main__":
    run({"test": bootstrap_level, "profiles": who_is_in_them, "design": survey_design}, __doc__)
