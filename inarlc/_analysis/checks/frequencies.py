"""Moved to `diagnostics`."""

from inarlc._analysis.checks.diagnostics import frequencies

__all__ = ["frequencies"]
