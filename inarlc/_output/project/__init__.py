"""Project files: settings, runs and, if the user chooses, the data. See docs/project-format.md."""

from inarlc._output.project.file import save

__all__ = ["save"]
