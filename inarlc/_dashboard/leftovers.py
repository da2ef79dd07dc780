"""Makes Streamlit let go of results that it would otherwise hold after their workspace ends.

It has no public way to do this, so these are the only uses of its private parts. If a later
version moves them, memory comes back more slowly and nothing else changes.
"""

from contextlib import suppress
from typing import Any

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx


def forget_widgets() -> None:
    """A session keeps the callbacks of every widget that it ever drew, and they hold fits."""
    context: Any = get_script_run_ctx()
    with suppress(AttributeError):
        context.session_state._state._new_widget_state.widget_metadata.clear()


def forget_closed_tabs() -> None:
    """Their sessions expire only when the list of sessions is next read."""
    if runtime.exists():
        with suppress(AttributeError):
            runtime.get_instance()._session_mgr.list_sessions()
