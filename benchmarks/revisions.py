"""The first fit's compiling, and plain fits, in several revisions of the code.

    python benchmarks/revisions.py REVISION REVISION ...

The revisions take turns, in this environment. Times are medians, and ratios are to the first. Each
must have the options `model` and `intervals`.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 3


def measure() -> dict[str, float]:
    """Seconds, for whichever inarlc this process imports."""
    from cases import LINEAR, PAPER, medians, sample

    import inarlc

    began = time.perf_counter()
    inarlc.fit(sample("scenario1_500"), classes=2, starts=1, **LINEAR)
    found = {"first fit": time.perf_counter() - began}
    cases = dict.fromkeys(
        ("epilepsy", "scenario1_500", "rand_hie"), LINEAR | {"classes": range(1, 6)}
    )
    for name, options in (cases | {"survey_9626": PAPER | {"classes": range(3, 7)}}).items():
        data = sample(name)
        (found[name],) = medians(lambda s, d=data, o=options: inarlc.compare(d, seed=s, **o))
    return found


def run(revision: str) -> dict[str, float]:
    archive = subprocess.check_output(["git", "archive", revision, "inarlc"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        environment = dict(os.environ, PYTHONPATH=folder, NUMBA_CACHE_DIR=folder)
        return json.loads(subprocess.check_output([sys.executable, __file__], env=environment))


def main(revisions: list[str]) -> None:
    rounds = [{revision: run(revision) for revision in revisions} for _ in range(ROUNDS)]
    times = pd.concat(map(pd.DataFrame, rounds)).groupby(level=0, sort=False).median()
    ratios = times.div(times.iloc[:, 0], axis=0)
    print(pd.concat({"seconds": times, "ratio": ratios}, axis=1).round(2))


if __name__ == "__main__":
    if sys.argv[1:]:
        main(sys.argv[1:])
    else:
        print(json.dumps(measure()))
