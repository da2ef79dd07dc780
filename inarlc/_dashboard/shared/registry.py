"""Every open workspace, who may have it, and when it expires."""

import gc
import secrets
import threading
import time

from inarlc._dashboard.shared.state import Workspace

IDLE_HOURS = 4

_workspaces: dict[str, Workspace] = {}
_lock = threading.Lock()


def find(token: str | None, owner: str) -> Workspace | None:
    """The workspace with this token, but only for the browser that made it."""
    found = _workspaces.get(token or "")
    if found and secrets.compare_digest(found.owner.encode(), owner.encode()):
        return found
    return None


def create(owner: str) -> Workspace:
    workspace = Workspace(owner)
    with _lock:
        _workspaces[workspace.token] = workspace
    return workspace


def discard(workspace: Workspace) -> None:
    with _lock:
        _workspaces.pop(workspace.token, None)
    workspace.close()


def expire(now: float) -> None:
    """Discard the workspaces that have been idle too long. Running work counts as use."""
    with _lock:
        workspaces = list(_workspaces.values())
    for workspace in workspaces:
        if workspace.busy():
            workspace.seen = now
        elif now - workspace.seen > IDLE_HOURS * 3600:
            discard(workspace)


def keep_tidy() -> None:
    """Expire idle workspaces for ever, whether or not anybody visits."""
    while True:
        time.sleep(60)
        expire(time.time())
        gc.collect()
