"""How reading, guessing and checking grow with a simulated panel's rows, against pandas.read_csv,
and what it costs to read binary files in a second process.

python benchmarks/reading.py [ROWS ...]
"""

import io
import sys
import time
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv

import inarlc
from inarlc._data.formats import kinds
from inarlc._data.guessing.guess import guess


def shuffled_csv(rows: int) -> bytes:
    rng = np.random.default_rng(0)
    person, wave = np.divmod(rng.permutation(rows), 10)
    weight = rng.uniform(0.5, 2, rows // 10 + 1).round(4)[person]
    table = pa.table({"id": person, "time": wave, "count": rng.poisson(3, rows), "weight": weight})
    pyarrow.csv.write_csv(table, file := io.BytesIO())
    return file.getvalue()


def timed(work, *arguments, **options):
    start = cpu_seconds()
    return work(*arguments, **options), cpu_seconds() - start


def cpu_seconds() -> float:
    """Of this process and those that it has started."""
    me = psutil.Process()
    others = sum(sum(child.cpu_times()[:2]) for child in me.children(recursive=True))
    return time.process_time() + sum(me.cpu_times()[2:4]) + others


def guard_cost(kind: str, rows: int) -> str:
    table, file = pd.read_csv(io.BytesIO(shuffled_csv(rows))), io.BytesIO()
    getattr(table, f"to_{kind}")(file)
    _, first = timed(inarlc.read, file)
    _, later = timed(inarlc.read, file)
    with patch.object(kinds, "guarded", lambda size, read, *arguments: read(*arguments)):
        here = min(timed(inarlc.read, file)[1] for _ in range(2))
    return f"| {kind} | {rows:,} | {first:.2f} | {later:.2f} | {later / here:.1f} |"


def measure(rows: int) -> str:
    content = shuffled_csv(rows)
    _, plain = timed(pd.read_csv, io.BytesIO(content))
    data, reading = timed(inarlc.read, io.BytesIO(content))
    _, guessing = timed(guess, data)
    _, checking = timed(
        inarlc.describe, data, id="id", time="time", count="count", weights="weight"
    )
    return f"| {rows:,} | {reading:.2f} | {guessing:.2f} | {checking:.2f} | {reading / plain:.1f} |"


if __name__ == "__main__":
    measure(1000)  # the first call pays for imports
    print("| Rows | Reading, CPU s | Guessing | Checking | Reading over `pandas.read_csv` |")
    print("|---|---|---|---|---|")
    for rows in map(int, sys.argv[1:] or (100_000, 1_000_000, 10_000_000)):
        print(measure(rows), flush=True)
    print("\n| Format | Rows | First reading, CPU s | Second | Second over unguarded |")
    print("|---|---|---|---|---|")
    for kind, rows in (("excel", 20_000), ("stata", 200_000), ("parquet", 1_000_000)):
        print(guard_cost(kind, rows), flush=True)
