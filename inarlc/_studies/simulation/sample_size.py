"""Which sample size reaches a target, by a study's summary table."""

import pandas as pd

_CLOSE = 2  # Monte Carlo standard errors


def smallest(summary: pd.DataFrame, target: float, index: str) -> int | None:
    return min(summary["subjects"][summary[index] >= target].tolist(), default=None)


def answer(summary: pd.DataFrame, best: float, target: float) -> str:
    """`best` is the population's separation index."""
    if size := smallest(summary, target, "pdi"):
        words = f"{size:,} subjects is the smallest size tried that reaches a PDI of {target:.2f}."
    elif target > best:
        words = f"No sample size can reach a PDI of {target:.2f}. More waves might."
    else:
        words = f"No size tried reaches a PDI of {target:.2f}. Try more subjects."
    close = ((summary["pdi"] - target).abs() < _CLOSE * summary["pdi_error"]).any()
    return words + " It is a close call: run more samples to be sure." * bool(close)
