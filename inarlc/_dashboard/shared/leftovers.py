"""Makes Streamlit let go of what it would otherwise hold after a workspace has ended.

A session keeps its uploads, its downloads and the callbacks of every widget that it ever drew,
and it can outlive its tab for ever. Streamlit has no public way to empty one, so this uses its
private parts. If a later version moves them, the log says so and the pages go on working.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from inarlc._dashboard.shared.state import Workspace


def release_on_close(workspace: Workspace) -> None:
    """Empty the current session when the workspace is cleared or expires."""
    with _if_streamlit_allows():
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context: Any = get_script_run_ctx()
        widgets = context.session_state._state._new_widget_state.widget_metadata
        workspace.on_close[id(widgets)] = partial(_release, context.session_id, widgets)


def _release(session: str, widgets: dict[str, Any]) -> None:
    with _if_streamlit_allows():
        from streamlit import runtime

        widgets.clear()
        if runtime.exists():
            server = runtime.get_instance()
            server.uploaded_file_mgr.remove_session_files(session)
            server.media_file_mgr.clear_session_refs(session)
            server.media_file_mgr.remove_orphaned_files()


@contextmanager
def _if_streamlit_allows() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _warn_once(repr(error))


@cache
def _warn_once(reason: str) -> None:
    logging.getLogger(__name__).warning(
        "With this Streamlit, cleared data may stay in memory until the dashboard ends: %s", reason
    )
