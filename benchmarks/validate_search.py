"""How often the default search finds the true number of classes, for docs/search.md.

python benchmarks/validate_search.py [--subjects 1000 200] [--samples 10] [WORDS ...]
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests/support"))

import pandas as pd
from evidence_data import COLUMNS
from truths import TRUTHS, drawn

import inarlc

Draw = Callable[[int, int], pd.DataFrame]  # from a number of subjects and a seed


def from_the_paper(subjects: int, seed: int, name: str | None = None) -> pd.DataFrame:
    """Without a name, the seed chooses among the eight autoregressive settings, in turn."""
    scenario, alpha, phi = list(product(("I", "II"), (0.1, 0.4), (1.25, 3)))[seed % 8]
    population = inarlc.scenario(name) if name else inarlc.scenario(scenario, alpha=alpha, phi=phi)
    return inarlc.simulate(population, subjects=subjects, seed=seed)


CASES: dict[str, tuple[int, Draw]] = {
    **{name: (classes, partial(drawn, name)) for name, (classes, *_) in TRUTHS.items()},
    "The paper's eight settings": (4, from_the_paper),
    "Poisson-Normal 3": (4, partial(from_the_paper, name="poisson-normal-3")),
    "Poisson-Normal 4": (4, partial(from_the_paper, name="poisson-normal-4")),
}


def row(name: str, subjects: int, seeds: range, threads: int | None) -> str:
    (truth, draw), found, alone, models = CASES[name], [], [], Counter[str]()
    for seed in seeds:
        data = draw(subjects, seed)
        exposure = "exposure" if "exposure" in data else None
        comparison = inarlc.compare(data, **COLUMNS, exposure=exposure, threads=threads)
        tried = comparison.tried().set_index("model")["classes"].fillna(0)
        found.append(comparison.recommended or 0)
        alone.append(tried["the base model"])
        models[tried.index[0]] += 1
    chosen = "; ".join(f"{model} ({times})" for model, times in models.most_common())
    too_many = sum(classes > truth for classes in found)
    cells = name, subjects, len(seeds), found.count(truth), too_many, alone.count(truth), chosen
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the truths whose names have one of these")
    parser.add_argument("--subjects", type=int, nargs="+", default=[1000, 200])
    parser.add_argument("--samples", type=int, default=10)
    parser.add_argument("--seed", type=int, default=100, help="that of the first sample")
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    print("| Truth | Subjects | Samples | Right | Too many | Right without the search | Chosen |")
    seeds = range(args.seed, args.seed + args.samples)
    for subjects, name in product(args.subjects, CASES):
        if not args.words or any(word in name for word in args.words):
            print(row(name, subjects, seeds, args.threads), flush=True)


if __name__ == "__main__":
    main()
