"""Moved to `values`."""

from inarlc._data.values.people import People

__all__ = ["People"]
