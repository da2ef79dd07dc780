"""Opening a saved project."""

import os
from typing import IO

from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._errors import ProjectError
from inarlc._spec import whole_number


def load(file: str | os.PathLike[str] | IO[bytes], *, run: int | None = None) -> Fit | Comparison:
    """Open what `save` or the dashboard wrote, without fitting anything again.

    A saved `Fit` comes back as a `Fit`, and anything else as a `Comparison`. The dashboard saves
    every run in its history: `run` picks one, counting from 1, in place of the chosen one.
    """
    from inarlc._output.project import read

    project = read(file)
    if not project.runs:
        raise ProjectError("This project holds only a simulation study. Open it in the dashboard.")
    place = project.run if run is None else whole_number("run", run, 1, len(project.runs)) - 1
    sweep = project.runs[place].sweep
    return Fit(sweep.fits[min(sweep.fits)]) if project.single else Comparison(sweep)
