"""A fit in files."""

from os import PathLike
from typing import Any

from inarlc._api.base import FitBase


class Saving(FitBase):
    """The methods of `Fit` that write files."""

    def save(self, path: str | PathLike[str], *, data: bool = True) -> None:
        """Write a project file, which `inarlc.load` opens."""
        from inarlc._output.project import save

        save(path, self._alone(), chosen=self._fitted.n_classes, single=True, data=data)

    def export(self, folder: str | PathLike[str], **options: Any) -> None:
        """Write the report, figures, tables and script.

        The options are `names`, `parts`, `width` and `greyscale`.
        """
        from inarlc._output.export.bundle import export

        export(folder, self._alone(), chosen=self._fitted.n_classes, **options)
