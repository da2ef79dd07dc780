"""Moved to `base`."""

from inarlc._data.base.names import *  # noqa: F403
