"""Moved to `individuals`."""

from inarlc._output.export.individuals import assignments

__all__ = ["assignments"]
