"""Moved to `base`."""

from inarlc._data.base.limits import *  # noqa: F403
