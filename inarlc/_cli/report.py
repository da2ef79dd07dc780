"""What `inarlc fit` prints."""

from collections.abc import Iterator

import pandas as pd

from inarlc._api.comparison import Comparison
from inarlc._data.panel import Panel
from inarlc._phrases import counted

_FORMATS = {
    "classes": "{}",
    "loglik": "{:.3f}",
    "parameters": "{}",
    "bic": "{:.2f}",
    "bic_design": "{:.2f}",
    "entropy": "{:.3f}",
    "smallest_share": "{:.3f}",
    "converged": "{}",
    "starts": "{}",
    "agreed": "{}",
    "model": "{}",
}


def choice(comparison: Comparison, panel: Panel) -> Iterator[str]:
    """The fits, the models tried, and every doubt about the choice, a paragraph at a time."""
    table = comparison.table()
    shown = {
        name: ["-" if pd.isna(value) else style.format(value) for value in table[name]]
        for name, style in _FORMATS.items()
        if name != "bic_design" or not table[name].equals(table["bic"])
    }
    yield pd.DataFrame(shown).to_string(index=False)
    if len(tried := comparison.tried()) > 1:
        yield tried.to_string(index=False, float_format="{:.2f}".format, na_rep="-")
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
        yield "\n".join(f"{one.check}: {one.verdict}. {one.message}" for one in checks.itertuples())
    yield comparison.answer
