"""Simulated files whose right reading is known, in random layouts and naming styles."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

IDS = ["id", "ID", "subject", "PatientID", "record_id", "eid", "ref", "Name", "kod", "mouse"]
PARTS = [("hhid", "pn"), ("site_id", "pid"), ("nucleo", "orden"), ("school_id", "pupil")]
TIMES = ["time", "wave", "Visit", "month", "fuwk", "occ", "tp", "fase", "assessment"]
COUNTS = ["count", "falls", "y", "n_fits", "nfits", "cigs", "Seizures", "k", "hosp"]
WAVES = ["{c}{t}", "{c}_{t}", "{c}_w{t}", "t{t}_{c}", "{c}.{t}", "{c} month {t}", "{c}_{t}mo"]


@dataclass
class Invented:
    table: pd.DataFrame
    header: bool
    id: list  # column names; there is no right reading of a table without `counts`
    counts: list
    time: str | None = None  # of a long table
    own_times: bool = False
    paths: list | None = None  # each person's counts in order of time, sorted

    def text(self):
        return self.table.to_csv(index=False, header=self.header)

    def called(self, names):
        """The columns as they are read back."""
        places = self.table.columns.get_indexer(names)
        return list(names) if self.header else [f"V{place + 1}" for place in places]


def invent(seed):
    """Of five seeds in a row, two give long panels, two wide ones, and one a single survey."""
    rng = np.random.default_rng(seed)
    people, waves = rng.choice([8, 15, 24, 40, 90, 300]), rng.choice([3, 4, 6, 12])
    times = [np.arange(waves) + 1, np.arange(waves) * 3, 2004 + 2 * np.arange(waves)]
    level = rng.choice([0.8, 3, 12]) * rng.gamma(3, 1 / 3, (people, 1))
    counts = rng.poisson(level * np.exp(rng.normal(0, 0.5) * np.linspace(0, 1, waves))) * 1.0
    counts[:, 1:][rng.random((people, waves - 1)) < rng.choice([0, 0.2])] = np.nan
    write = [_long, _wide, _long, _wide, _survey][seed % 5]
    paths = sorted(row[~np.isnan(row)].tolist() for row in counts)
    return replace(write(rng, counts, times[rng.integers(3)]), paths=paths)


def _some(rng, columns, chance):
    return {name: values for name, values in columns.items() if rng.random() < chance}


def _ids(rng, people):
    place = np.arange(people)
    if rng.random() < 0.15:
        names = PARTS[rng.integers(len(PARTS))]
        return dict(zip(names, (101 + place // 3, 1 + place % 3), strict=True))
    ids = [place + 1, rng.choice(9000, people, False) + 1000, [f"P{i:02}" for i in place]]
    return {str(rng.choice(IDS)): np.asarray(ids[rng.integers(3)])}


def _traits(rng, people, chance=0.3):
    traits = {
        "sex": rng.integers(1, 3, people),
        "age": rng.integers(18, 80, people),
        "arm": rng.choice(["drug", "placebo"], people),
        "site": rng.integers(1, 6, people),
        "height": rng.integers(150, 195, people),
        "income": rng.integers(9000, 90000, people),
        "wt": rng.uniform(0.3, 3, people).round(3),
        "visits_before": rng.poisson(4, people),
    }
    return _some(rng, traits, chance)


def _changing(rng, shape):
    """Columns that change from wave to wave, and are not the count."""
    columns = {
        "sbp": rng.integers(100, 170, shape),
        "bmi": rng.normal(26, 3, shape).round(1),
        "smoker": rng.integers(0, 2, shape),
        "mood": rng.integers(0, 6, shape),
        "health": 1 + rng.binomial(4, 0.6, shape),
        "kids": rng.poisson(1, (shape[0], 1)) + (rng.random(shape) < 0.1).cumsum(axis=1),
        "days_at_risk": rng.integers(20, 31, shape),
    }
    return _some(rng, columns, 0.12)


def _dates(days):
    return (pd.Timestamp("2021-03-13") + pd.to_timedelta(days, "D")).strftime("%d-%b-%y")


def _long(rng, counts, times):
    people = len(counts)
    who, wave = (index.ravel() for index in np.indices(counts.shape))
    own = rng.integers(0, 300, people)[who] + 30 * wave + rng.integers(0, 9, len(who))
    labels = np.char.add("week ", times[wave].astype(str))
    written = [times[wave], times[wave], times[wave], labels, _dates(7 * wave), _dates(own)]
    ids, time, count = _ids(rng, people), str(rng.choice(TIMES)), str(rng.choice(COUNTS))
    columns = {name: values[who] for name, values in (ids | _traits(rng, people)).items()}
    columns |= {time: written[style := rng.integers(6)], count: counts.ravel()}
    columns |= {name: values.ravel() for name, values in _changing(rng, counts.shape).items()}
    if rng.random() < 0.1:
        columns |= {f"q{item}": rng.integers(0, 5, len(who)) for item in (1, 2, 3)}
    table = pd.DataFrame(columns)
    if rng.random() < 0.5:
        table = table[~np.isnan(counts.ravel())]
    order = [table.index, table.index[np.argsort(wave[table.index], kind="stable")]]
    table = table.loc[[*order, order[0], rng.permutation(table.index)][rng.integers(4)]]
    if rng.random() < 0.1:
        table.insert(0, "row", np.arange(len(table)) + 1)
    table = table[rng.permutation(table.columns)] if rng.random() < 0.3 else table
    return Invented(table, rng.random() > 0.08, list(ids), [count], time, style == 5)


def _wide(rng, counts, times):
    style, stem, ids = rng.choice(WAVES), rng.choice(COUNTS), _ids(rng, len(counts))

    def series(stem, values):
        names = [style.format(c=stem, t=time) for time in times]
        if times[0] == 0 and style[-2:] == "mo":
            names[0] = f"{stem}_baseline"
        return dict(zip(names, values.T, strict=True))

    blocks = [_traits(rng, len(counts)), waves := series(stem, counts)]
    blocks += [series(name, values) for name, values in _changing(rng, counts.shape).items()]
    blocks = [blocks[i] for i in rng.permutation(len(blocks))]
    blocks.insert(0 if rng.random() < 0.8 else len(blocks), ids)
    table = pd.DataFrame({name: values for block in blocks for name, values in block.items()})
    return Invented(table, rng.random() > 0.08, list(ids), list(waves))


def _survey(rng, counts, times):
    """People seen once, who may be numbered within households, as waves are within people."""
    people = len(counts)
    columns = _ids(rng, people)
    if rng.random() < 0.6:
        home = np.sort(rng.integers(0, people // 2, people))
        member = np.arange(people) - np.searchsorted(home, home) + 1
        columns = dict(zip(PARTS[rng.integers(len(PARTS))], (home + 101, member), strict=True))
        columns |= _some(rng, {"region": rng.integers(1, 5, people)[home]}, 0.5)
    columns |= _some(rng, {"enrolled": _dates(np.sort(rng.integers(0, 900, people)))}, 0.3)
    columns |= {"age": rng.integers(18, 80, people)} | _traits(rng, people, 0.5)
    columns[str(rng.choice(COUNTS))] = counts[:, 0]
    return Invented(pd.DataFrame(columns), True, [], [])
