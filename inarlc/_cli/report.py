"""What `inarlc fit` prints."""

from collections.abc import Iterator

import pandas as pd

from inarlc._analysis.criteria import criterion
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
}


def report(comparison: Comparison, panel: Panel) -> Iterator[str]:
    """The comparison, every doubt about it, and the recommended fit, a paragraph at a time."""
    table = comparison.table()
    shown = {
        name: ["-" if pd.isna(value) else style.format(value) for value in table[name]]
        for name, style in _FORMATS.items()
        if name != "bic_design" or criterion(table) == name
    }
    yield pd.DataFrame(shown).to_string(index=False)
    doubts = [f"{'Warning' if n.serious else 'Note'}: {n.message}" for n in comparison.notices]
    doubts += [
        f"Warning ({counted(classes, 'class')}): {notice.message}"
        for classes in comparison
        for notice in comparison[classes].notices
        if notice.serious and notice not in panel.notices
    ]
    yield "\n".join([comparison.reason, *doubts])
    if table["recommended"].any():
        yield comparison.best.summary()
