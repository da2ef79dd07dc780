"""The note at the top of an export, which says what to open first."""

import textwrap
from collections.abc import Collection, Sequence

from inarlc._output.small_cells import FEWEST

_ABOUT = {
    "report.docx": "OPEN THIS FIRST. The answer, with Methods and Results for a paper.",
    "supplement.docx": "The checks, every estimate, and the reporting checklist.",
    "report.html": "The report, for a web browser.",
    "supplement.html": "The supplement, for a web browser.",
    "tables.xlsx": "Every table, at full precision.",
    "tables/": "The same tables as CSV files.",
    "figures/": "Figures for a journal, and their captions.",
    "analysis.py": "Repeats the analysis in Python.",
    "study/": "The simulation study.",
    "individuals/": "DO NOT SHARE without thought. It lists ids, with their classes or counts. "
    f"The other files name nobody, and leave out what rests on fewer than {FEWEST} subjects.",
}


def readme(paths: Collection[str], omissions: Sequence[str]) -> bytes:
    """What each of these files is for, and what could not be made."""
    lines = ["A latent class trajectory analysis, exported by inarlc.", ""]
    for name, about in _ABOUT.items():
        if any(path.startswith(name) for path in paths):
            lines += textwrap.wrap(
                about, 88, initial_indent=f"{name:18}", subsequent_indent=" " * 18
            )
    return "\n".join([*lines, "", *omissions]).rstrip().encode() + b"\n"
