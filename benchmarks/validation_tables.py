"""What the validation scripts share: seeds, tables and a command line."""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/support"))  # The simulated panels are those of the tests.

COLUMNS = {"id": "id", "time": "time", "count": "count", "threads": 1}
STATED = {"model": "paper", "intervals": "sandwich"}

# The paper's settings and indices, best separated first: scenario, α, φ, APC, PDI.
SETTINGS = [
    ("I", 0.1, 1.25, 0.976, 0.934),
    ("I", 0.4, 1.25, 0.944, 0.872),
    ("I", 0.1, 3.0, 0.922, 0.812),
    ("II", 0.1, 1.25, 0.900, 0.775),
    ("I", 0.4, 3.0, 0.892, 0.756),
    ("II", 0.4, 1.25, 0.867, 0.712),
    ("II", 0.1, 3.0, 0.828, 0.646),
    ("II", 0.4, 3.0, 0.802, 0.608),
]


def generators(study: int, sets: float) -> list[np.random.Generator]:
    return [np.random.default_rng([study, number]) for number in range(max(round(sets), 2))]


def seed_of(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def table(rows: Iterable[Iterable[object]], *headings: str) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rate(events: object) -> str:
    """A percentage and its Monte Carlo standard error."""
    found = pd.Series(np.asarray(events, dtype=float))
    return f"{100 * found.mean():.1f}% ({100 * found.sem(ddof=0):.1f})"


def run(studies: Mapping[str, Callable[[float], str]], description: str | None) -> None:
    """Print the table of each study that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)} (all)")
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of samples")
    args = parser.parse_args()
    if unknown := set(args.studies) - set(studies):
        parser.error(f"there is no study {unknown.pop()!r}")
    for name in args.studies or studies:
        text = studies[name](args.scale)
        print(f"{name}\n\n{text}\n\n{time.process_time():.0f} CPU seconds so far\n", flush=True)
