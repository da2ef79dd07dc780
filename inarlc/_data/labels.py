"""Moved to `base`."""

from inarlc._data.base.labels import *  # noqa: F403
