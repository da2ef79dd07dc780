"""How often the default search finds the true number of classes. Prints docs/search.md's tables.

python benchmarks/validate_search.py [--subjects 1000 200] [--samples 20] [WORDS ...]
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests/support"))

from evidence_data import COLUMNS
from truths import TRUTHS, drawn

import inarlc


def row(name: str, subjects: int, seeds: range, threads: int | None) -> str:
    found, paper, models, began = [], [], Counter(), time.process_time()
    for seed in seeds:
        comparison = inarlc.compare(drawn(name, subjects, seed), **COLUMNS, threads=threads)
        tried = comparison.tried().set_index("model")["classes"]
        found.append(comparison.recommended)
        paper.append(tried.get("the paper's model"))
        models[tried.index[0]] += 1
    right = [
        sum(n is not None and str(n) == str(TRUTHS[name][0]) for n in ns) for ns in (found, paper)
    ]
    chosen = "; ".join(f"{model} ({times})" for model, times in models.most_common())
    seconds = (time.process_time() - began) / len(seeds)
    cells = name, f"{subjects:,}", len(seeds), *right, chosen, f"{seconds:.1f}", found
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the truths whose names have one of these")
    parser.add_argument("--subjects", type=int, nargs="+", default=[1000, 200])
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--seed", type=int, default=100, help="that of the first sample")
    parser.add_argument("--threads", type=int)
    args = parser.parse_args()
    print("| Truth | Subjects | Samples | Right | Paper's model | Chosen | CPU s | Classes |")
    seeds = range(args.seed, args.seed + args.samples)
    for subjects in args.subjects:
        for name in TRUTHS:
            if not args.words or any(word in name for word in args.words):
                print(row(name, subjects, seeds, args.threads), flush=True)


if __name__ == "__main__":
    main()
