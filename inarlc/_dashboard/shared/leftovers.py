"""Makes Streamlit let go of what it would otherwise hold after a workspace has ended.

A session keeps its uploads, its downloads and the callbacks of every widget that it ever drew,
and it can outlive its tab for ever. Streamlit has no public way to empty one, so this uses its
private parts, which is one reason for the upper bound on its version.
"""

from functools import partial
from typing import Any

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from inarlc._dashboard.shared.state import Workspace


def release_on_close(workspace: Workspace) -> None:
    """Empty the current session when the workspace is cleared or expires."""
    context: Any = get_script_run_ctx()
    widgets = context.session_state._state._new_widget_state.widget_metadata
    workspace.on_close[id(widgets)] = partial(_release, context.session_id, widgets)


def _release(session: str, widgets: dict[str, Any]) -> None:
    widgets.clear()
    if runtime.exists():
        server = runtime.get_instance()
        server.uploaded_file_mgr.remove_session_files(session)
        server.media_file_mgr.clear_session_refs(session)
        server.media_file_mgr.remove_orphaned_files()
