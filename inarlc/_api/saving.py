"""A fit in files."""

from os import PathLike
from pathlib import Path
from typing import Any

from inarlc._api.base import FitBase


class Saving(FitBase):
    """The methods of `Fit` that write files."""

    def save(self, path: str | PathLike[str], *, data: bool | str = True) -> None:
        """Write a project file, which `inarlc.load` opens.

        Args:
            path: The file. Its name usually ends in ".inarlc".
            data: True keeps the columns that the analysis uses, and "all" every column. False
                keeps nothing about any one subject, and first works out the intervals and checks.
        """
        from inarlc._output.project.file import save

        save(path, self._alone(), chosen=self._fitted.n_classes, single=True, data=data)

    def export(self, folder: str | PathLike[str], **options: Any) -> Path:
        """Write the report, its supplement, the figures, tables, assignments and script.

        Args:
            folder: Where to. An earlier export there moves to a folder alongside.
            options: `names` for the classes; `labels`, the words for some columns; `per`, the
                unit of rates; `parts`, or "all" for every figure and table as a file of its own;
                and the figures' `width` and `greyscale`.

        Returns:
            The folder.
        """
        from inarlc._output.export.bundle import export

        return export(folder, self._alone(), chosen=self._fitted.n_classes, **options)
