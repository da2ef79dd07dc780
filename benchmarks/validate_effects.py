"""Simulations behind predictors, outcomes, attrition, joint tables, effects and dropout.

Each named study prints its table. `--scale 0.1` runs a tenth of the data sets.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from validation_tables import table

import inarlc

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests/support"))
import second_step_data as truth
from evidence_data import LOG_ODDS, chains, long_table

Z = stats.norm.ppf(0.975)
FAMILIES = {"score": sm.families.Gaussian, "event": sm.families.Binomial}
FAMILIES["stays"] = sm.families.Poisson


def fit(data: pd.DataFrame, classes: int, **options: object) -> inarlc.Fit:
    """These studies are of the true model, and of the sandwich."""
    return truth.fit(data, classes, threads=1, **options)


def generators(study: int, sets: float) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([study, number]) for number in range(max(round(sets), 2)))


def around(estimate: float, se: float) -> tuple[float, float, float]:
    return estimate, estimate - Z * se, estimate + Z * se


def interval(row: pd.Series, name: str = "estimate") -> np.ndarray:
    return row[[name, "lower", "upper"]].to_numpy(float)


class Tally:
    """Estimates and intervals by quantity, and the rates of events, over many data sets."""

    def __init__(self, naive: str) -> None:
        self.naive, self.found, self.events = naive, {}, {}

    def add(self, quantity: str, true: float, ours: object, naive: object = (np.nan,) * 3) -> None:
        """`ours` and `naive` are each an estimate and its interval. A missing one is a miss."""
        self.found.setdefault((quantity, true), []).append([ours, naive])

    def count(self, event: str, happened: bool) -> None:
        self.events.setdefault(event, []).append(happened)

    def text(self, preamble: str) -> str:
        rows = []
        for (quantity, true), sets in self.found.items():
            rows.append([quantity, signed(f"{true:.3g}")])
            for estimate, lower, upper in np.transpose(sets, (1, 2, 0)):
                error = pd.Series(estimate - true)
                bias = signed(f"{error.mean():+.3f} ({error.sem():.3f})")
                covered = rate((lower <= true) & (true <= upper))
                rows[-1] += [bias, covered] if error.notna().any() else ["–", "–"]
        headings = ["Bias", "Coverage", f"Bias, {self.naive}", f"Coverage, {self.naive}"]
        events = [f"- {event}: {rate(found)}." for event, found in self.events.items()]
        parts = [preamble, table(rows, "Quantity", "Truth", *headings), "\n".join(events)]
        return "\n\n".join(filter(None, parts))


def signed(text: str) -> str:
    return text.replace("-", "−")


def rate(events: object) -> str:
    share = np.mean(events)
    return f"{100 * share:.1f}% ({100 * np.sqrt(share * (1 - share) / np.size(events)):.1f})"


def sized(subjects: int, entropies: list[float]) -> str:
    return (
        f"{len(entropies)} data sets of {subjects:,} subjects, "
        f"with mean entropy {np.mean(entropies):.2f}."
    )


def predictors_and_outcomes(scale: float) -> str:
    tally, entropies = Tally("likeliest class"), []
    names = {"score": "Difference in means", "event": "Log odds ratio", "stays": "Log rate ratio"}
    for rng in generators(0, 400 * scale):
        data = truth.cohort(rng, 1500)
        data["noise"] = np.repeat(rng.normal(size=1500), 5)
        result, people = fit(data, 3), data.drop_duplicates("id")
        entropies.append(result.entropy)
        likeliest, x = result.posterior()["class"].to_numpy() - 1, people["x"].to_numpy()
        logit = sm.MNLogit(likeliest, sm.add_constant(x)).fit(disp=False)
        for k, row in result.membership_regression("x").iterrows():
            naive = around(logit.params[1, k], logit.bse[1, k])
            tally.add(
                f"Log odds for x, class {k + 2}", LOG_ODDS[k + 1], np.log(interval(row)), naive
            )
        columns = np.column_stack([np.ones(1500), np.eye(3)[likeliest, 1:], x])
        for column, effects in truth.EFFECTS.items():
            glm = sm.GLM(people[column].to_numpy(), columns, FAMILIES[column]()).fit(cov_type="HC0")
            pairs = result.outcome(column, adjust="x")[["estimate", "lower", "upper", "se"]]
            own = pairs.iloc[:, :3] if column == "score" else np.log(pairs.iloc[:, :3])
            for k in (0, 1):
                tally.add(
                    f"{names[column]}, class {k + 2} against 1",
                    effects[k + 1] - effects[0],
                    around(own["estimate"][k], pairs["se"][k]),
                    around(glm.params[k + 1], glm.bse[k + 1]),
                )
            gaps = effects[[1, 2, 2]] - effects[[0, 0, 1]]
            held = ((own["lower"] <= gaps) & (gaps <= own["upper"])).all()
            tally.count(f"{names[column]}: all three adjusted intervals held the truth", held)
        noise = result.membership_regression(["x", "noise"])["p_overall"][1]
        tally.count("A predictor unrelated to class was significant at 5%", noise < 0.05)
    return tally.text(sized(1500, entropies))


def profiles_with_predictors(scale: float) -> str:
    """The true class means come from a million subjects."""
    everybody = truth.cohort(np.random.default_rng(0), 1_000_000).drop_duplicates("id")
    means = everybody.groupby("true_class")[["x", "event", "stays"]].mean()
    tally, entropies = Tally("likeliest class"), []
    names = {"x": "Mean of the predictor", "event": "Risk", "stays": "Mean count"}
    for rng in generators(1, 200 * scale):
        data = truth.cohort(rng, 1500)
        result = fit(data, 3, membership=["x"])
        entropies.append(result.entropy)
        people = data.drop_duplicates("id").merge(result.posterior(), on="id").groupby("class")
        for _, row in (
            result.profile(list(names), numeric=list(names)).query("`class` != 2").iterrows()
        ):
            column, c = row["variable"], row["class"]
            naive = around(people[column].mean()[c], people[column].sem()[c])
            tally.add(f"{names[column]}, class {c}", means[column][c], interval(row), naive)
    return tally.text(sized(1500, entropies))


def joint_tables(scale: float) -> str:
    tally, entropies = Tally("likeliest classes"), []
    for rng in generators(2, 300 * scale):
        data = truth.two_counts(rng, 1000)
        a, b = (fit(data, 2, count=count) for count in ("first", "second"))
        entropies.append((a.entropy + b.entropy) / 2)
        found, crossed = inarlc.joint(a, b), a.flow(b)["subjects"].to_numpy()
        for k, row in found.table().iterrows():
            share = crossed[k] / 1000
            naive = around(share, np.sqrt(share * (1 - share) / 1000))
            name = f"Share in classes {k // 2 + 1} and {k % 2 + 1}"
            tally.add(name, truth.JOINT.flat[k], interval(row, "share"), naive)
        chance = crossed[3] / crossed[2:].sum()
        tally.add(
            "Chance of the second's class 2, given the first's",
            truth.JOINT[1, 1] / truth.JOINT[1].sum(),
            interval(found.conditional("a").iloc[3], "probability"),
            around(chance, np.sqrt(chance * (1 - chance) / crossed[2:].sum())),
        )
    for rng in generators(3, 300 * scale):
        data = truth.two_counts(rng, 1000, shares=np.outer([0.6, 0.4], [0.6, 0.4]))
        test = inarlc.joint(*(fit(data, 2, count=count) for count in ("first", "second"))).test()
        tally.count("With independent classes, the test rejected at 5%", test["p_value"][0] < 0.05)
    return tally.text(sized(1000, entropies))


def trials(scale: float) -> str:
    tally, entropies = Tally("naive"), []
    final = truth.UNTREATED[:, -1] * (1 + np.exp(4 * truth.TREATMENT)) / 2
    for rng in generators(4, 200 * scale):
        data = truth.trial(rng, 1000)
        plain = fit(data, 2)
        own = plain.refit(interactions=["arm"], threads=1)
        shared = own.refit(shared=["arm", "alpha", "phi"], threads=1)
        entropies.append(own.entropy)
        likeliest = plain.posterior()["class"].to_numpy()[data["id"]]
        terms, ratios = own.estimates().set_index(["class", "term"]), own.rate_ratios(times=[4])
        followed, held = own.trajectories(at="sample"), own.trajectories(at={})
        for c in (1, 2):
            naive = poisson(data[likeliest == c], "count ~ time * arm")
            end = naive.t_test("arm + 4 * time:arm")
            for quantity, true, ours, theirs in (
                (
                    "`arm:time`",
                    truth.TREATMENT,
                    interval(terms.loc[c, "arm=1:time"]),
                    around(naive.params["time:arm"], naive.bse["time:arm"]),
                ),
                (
                    "Last log rate ratio",
                    4 * truth.TREATMENT,
                    np.log(interval(ratios.iloc[c - 1])),
                    around(end.effect.item(), end.sd.item()),
                ),
                (
                    "Last mean of both arms",
                    final[c - 1],
                    interval(followed.iloc[5 * c - 1], "mean"),
                    interval(held.iloc[5 * c - 1], "mean"),
                ),
            ):
                tally.add(f"{quantity}, class {c}", true, ours, theirs)
        naive = poisson(data.assign(likeliest=likeliest), "count ~ time * (arm + C(likeliest))")
        terms = shared.estimates().set_index(["class", "term"])
        theirs = around(naive.params["time:arm"], naive.bse["time:arm"])
        tally.add(
            "Shared `arm:time`", truth.TREATMENT, interval(terms.loc[1, "arm=1:time"]), theirs
        )
        tally.add("Shared α", 0.3, interval(terms.loc[1, "alpha"]))
        tally.add("Shared φ", 2.0, interval(terms.loc[1, "phi"]))
        equal = own.effect_tests().set_index("hypothesis")["p_value"]["same in all classes"]
        tally.count("The test of an equal effect in both classes rejected at 5%", equal < 0.05)
        for how, found in (("refit", own), ("fresh search", own.refit(starts=3, threads=1))):
            crossed = any(notice.code == "crossed_classes" for notice in found.notices)
            tally.count(f"The classes crossed between the arms in a {how}", crossed)
    return tally.text(sized(1000, entropies))


def pairing(scale: float) -> str:
    """Two classes of equal size, under a treatment whose effects are left to the default search."""
    tally, arm = Tally("naive"), np.arange(200) % 2
    for rng in generators(7, 100 * scale):
        mean = np.where(rng.random((200, 1)) < 0.5, 6.0, 2.0) * np.outer(0.75**arm, np.ones(5))
        data = long_table(chains(rng, mean, 0.3, 2.0), arm=arm)
        options = {"id": "id", "time": "time", "count": "count", "intervals": "sandwich"}
        found = inarlc.fit(data, classes=2, covariates=["arm"], **options)
        crossed = any(notice.code == "crossed_classes" for notice in found.notices)
        tally.count("The classes crossed between the arms", crossed)
        for c, (_, row) in enumerate(found.rate_ratios().iterrows(), 1):
            tally.add(f"Rate ratio, class {c}", 0.75, interval(row))
    return tally.text("200 subjects")


def dropout(scale: float) -> str:
    tally, entropies = Tally("naive"), []
    everybody = truth.cohort(np.random.default_rng(0), 1_000_000).drop_duplicates("id")
    shares = everybody["true_class"].value_counts(normalize=True).sort_index().to_numpy()
    gone = 1 - (1 - truth.HAZARDS) ** 4
    gap = shares * gone / (shares @ gone) - shares * (1 - gone) / (shares @ (1 - gone))
    for rng in generators(5, 200 * scale):
        data = truth.left_early(rng, truth.cohort(rng, 2000))
        plain = fit(data, 3)
        entropies.append(plain.entropy)
        both = plain.dropout_sensitivity(threads=1).query("term != 'mean' or time == 4")
        both = both.set_index(["model", "class", "term"])
        left = plain.attrition().query("time == 4").set_index("class")
        likeliest, leaver = plain.posterior()["class"].to_numpy(), data.groupby("id").size() < 5
        for c in (1, 2, 3):
            for name, term, true in (
                ("Share", "share", shares),
                ("Last mean", "mean", truth.CURVES[:, -1]),
            ):
                pair = (interval(both.loc[model, c, term]) for model in ("dropout", "plain"))
                tally.add(f"{name}, class {c}", true[c - 1], *pair)
            hazard = interval(both.loc["dropout", c, "dropout"])
            tally.add(f"Chance of leaving, class {c}", truth.HAZARDS[c - 1], hazard)
            own = leaver[likeliest == c]
            naive = around(own.mean(), own.sem())
            tally.add(
                f"`attrition`: left by the end, class {c}",
                gone[c - 1],
                interval(left.loc[c], "left"),
                naive,
            )
        ols = sm.OLS(1.0 * (likeliest == 3), sm.add_constant(1.0 * leaver.to_numpy())).fit(
            cov_type="HC0"
        )
        ours = interval(plain.leavers().iloc[2], "difference")
        tally.add("`leavers`: excess in class 3", gap[2], ours, around(ols.params[1], ols.bse[1]))
    return tally.text(sized(2000, entropies))


def several_counts(scale: float) -> str:
    tally, entropies = Tally("first count alone"), []
    for rng in generators(6, 200 * scale):
        data = truth.two_counts(rng, 1000, shares=[[0.6, 0], [0, 0.4]])
        data["second"] = data["second"].mask(rng.random(len(data)) < 0.2)
        together, alone = fit(data, 2, count=["first", "second"]), fit(data, 2, count="first")
        entropies.append(together.entropy)
        ours = together.estimates().fillna({"outcome": ""}).set_index(["outcome", "class", "term"])
        theirs = alone.estimates().set_index(["class", "term"])
        for count, c, term, true in (
            ("", 2, "share", 0.4),
            ("first", 1, "time", 0.0),
            ("first", 2, "time", 0.18),
            ("first", 2, "alpha", 0.3),
            ("second", 1, "time", 0.0),
            ("second", 2, "time", -0.1),
            ("second", 2, "phi", 2.0),
        ):
            naive = [] if count == "second" else [interval(theirs.loc[c, term])]
            name = f"`{term}`, class {c}" + (f", {count} count" if count else "")
            tally.add(name, true, interval(ours.loc[count, c, term]), *naive)
    return tally.text(sized(1000, entropies))


def poisson(data: pd.DataFrame, formula: str) -> object:
    model = sm.GLM.from_formula(formula, data, family=sm.families.Poisson())
    return model.fit(cov_type="cluster", cov_kwds={"groups": data["id"]})


STUDIES = {
    "outcomes": predictors_and_outcomes,
    "profiles": profiles_with_predictors,
    "joint": joint_tables,
    "trial": trials,
    "pairing": pairing,
    "dropout": dropout,
    "counts": several_counts,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of data sets")
    args = parser.parse_args()
    for name in args.studies:
        text = STUDIES[name](args.scale)
        print(f"{text}\n\n{time.process_time():.0f} CPU seconds so far\n", flush=True)


if __name__ == "__main__":
    main()
