"""Simulated studies of predictors, outcomes, dropout and two counts. The validation uses them."""

import numpy as np
import paper
from evidence_data import LINEAR, LOG_ODDS, chains, long_table
from scipy.special import expit, softmax

TIMES = np.arange(5)
EFFECTS = {  # of each class on each outcome, on the scale of its link, given x
    "score": np.array([0.0, 0.5, 1.0]),
    "event": np.array([-1.0, -0.4, 0.2]),
    "stays": np.array([0.0, 0.3, 0.6]),
}
HAZARDS = np.array([0.03, 0.08, 0.2])  # of leaving after each wave, by class
JOINT = np.array([[0.5, 0.1], [0.1, 0.3]])
CURVES = np.array([1.0, 1.5, 6.0])[:, None] * np.exp(np.outer([0.0, 0.3, 0.0], TIMES))


def cohort(rng, subjects, *, apart=False):
    """Three classes over five waves, and three outcomes. `x` sways both class and outcomes."""
    x = rng.normal(size=subjects)
    chances = softmax(np.outer(x, LOG_ODDS), axis=1)
    member = (rng.random((subjects, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    curves = np.outer([2.0, 25.0, 80.0], np.ones(5)) if apart else CURVES
    linear = {name: effects[member] + 0.5 * x for name, effects in EFFECTS.items()}
    return long_table(
        chains(rng, curves[member], 0.3, 2.0),
        x=x,
        score=rng.normal(linear["score"]),
        event=rng.binomial(1, expit(linear["event"])),
        stays=rng.poisson(np.exp(linear["stays"]) * rng.gamma(2, 0.5, subjects)),
        true_class=member + 1,
    )


LOG_HAZARDS = np.array([0.0, 0.5, 1.0])  # by class, given x


def followed(rng, data):
    """With `years` from the end of the counts until the subject `died`, or was lost."""
    people = data.drop_duplicates("id")
    rate = 0.1 * np.exp(LOG_HAZARDS[people["true_class"] - 1] + 0.5 * people["x"].to_numpy())
    death, loss = rng.weibull(1.5, len(people)) / rate ** (2 / 3), rng.uniform(1, 8, len(people))
    own = data["id"].to_numpy()
    return data.assign(years=np.minimum(death, loss)[own], died=1 * (death < loss)[own])


def left_early(rng, data):
    """Each subject leaves for good after a wave, with their class's chance."""
    people = data.drop_duplicates("id")
    waves = rng.geometric(HAZARDS[people["true_class"] - 1])
    return data[data["time"] < waves[data["id"]]]


def two_counts(rng, subjects, *, apart=False, shares=JOINT):
    """Two counts, each with a low and a high class, whose pairs have these `shares`."""
    a, b = np.divmod(rng.choice(4, subjects, p=np.ravel(shares)), 2)
    first = np.array([[1.5, 0.0], [40.0, 0.0] if apart else [2.5, 0.18]])
    second = np.array([[0.6, 0.0], [30.0, 0.0] if apart else [3.0, -0.1]])
    counts = [
        chains(rng, line[own, :1] * np.exp(line[own, 1:] * TIMES), 0.3, 2.0)
        for line, own in ((first, a), (second, b))
    ]
    table = long_table(counts[0], second=counts[1], true_first=a + 1, true_second=b + 1)
    return table.rename(columns={"count": "first"})


TREATMENT = -0.15  # on the log mean, for each wave, in both classes
UNTREATED = np.array([[2.0], [4.5]]) * np.exp(np.outer([0.0, 0.1], TIMES))


def trial(rng, subjects):
    """Two classes, with shares 0.6 and 0.4, and every other subject treated."""
    arm, member = np.arange(subjects) % 2, (rng.random(subjects) < 0.4).astype(int)
    mean = UNTREATED[member] * np.exp(TREATMENT * np.outer(arm, TIMES))
    return long_table(chains(rng, mean, 0.3, 2.0), arm=arm, true_class=member + 1)


def fit(data, classes=3, **options):
    return paper.fit(data, classes=classes, **{**LINEAR, "starts": 3, **options})


def jackknife(data, results):
    """Standard errors from refitting with each cluster's weight nudged, and those reported."""
    data = data.assign(cluster=data["id"] % 6)

    def nudged(cluster, by):
        weight = (1 + data["id"] % 5 / 4) * (1 + by * (data["cluster"] == cluster))
        return results(data.assign(weight=weight), weights="weight", cluster="cluster")

    slopes = np.array([(nudged(c, 0.02)[0] - nudged(c, -0.02)[0]) / 0.04 for c in range(6)])
    return np.sqrt(6 * slopes.var(axis=0, ddof=1)), nudged(0, 0)[1]
