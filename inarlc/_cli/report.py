"""What the commands print."""

import re
import sys
import time
from collections.abc import Iterator

import pandas as pd

from inarlc import Comparison
from inarlc._control import Progress
from inarlc._data.panel import Panel
from inarlc._phrases import counted

_COLUMNS = "classes loglik parameters bic bic_design entropy smallest_share converged starts agreed"
_PATIENCE = 5  # seconds between lines of progress within one step


def say(text: str) -> None:
    """For whatever is not the result, so that the result can be piped."""
    print(text, file=sys.stderr, flush=True)


def progress() -> Progress:
    """A line when each step begins, at the end, and every few seconds."""
    last_time, last_step = 0.0, ""

    def show(fraction: float, message: str) -> None:
        nonlocal last_time, last_step
        step = re.split(r":|\d[\d,]* of ", message)[0]
        if step != last_step or fraction == 1 or time.monotonic() - last_time > _PATIENCE:
            last_time, last_step = time.monotonic(), step
            say(f"{fraction:4.0%} {message}")

    return show


def choice(comparison: Comparison, panel: Panel) -> Iterator[str]:
    """The fits, the models tried, and every doubt about the choice, a paragraph at a time."""
    table = comparison.table()[[*_COLUMNS.split(), "model"]]
    if table["bic_design"].equals(table["bic"]):
        del table["bic_design"]
    yield _text(table)
    if len(tried := comparison.tried()) > 1:
        yield _text(tried)
    doubts = [f"{'Warning' if n.serious else 'Note'}: {n.message}" for n in comparison.notices]
    doubts += [
        f"Warning ({counted(classes, 'class')}): {notice.message}"
        for classes in comparison
        for notice in comparison[classes].preview().notices
        if notice.serious and notice not in panel.notices
    ]
    yield "\n".join([comparison.reason, *doubts])


def conclusion(comparison: Comparison) -> Iterator[str]:
    """The recommended fit, its checks, and the answer. These wait for intervals and envelopes."""
    if comparison.recommended is not None:
        yield comparison.best.summary()
        checks = comparison.best.verdicts()
        names = checks.filter(["outcome", "check"]).agg(", ".join, axis=1)
        yield "\n".join(names + ": " + checks["verdict"] + ". " + checks["message"])
    yield comparison.answer


def _text(table: pd.DataFrame) -> str:
    shown = table.astype(object)
    for name in table.select_dtypes("floating"):
        form = "{:.2f}" if name in ("aic", "bic", "bic_design") else "{:.3f}"
        shown[name] = table[name].map(form.format)
    return shown.where(table.notna(), "-").to_string(index=False)
