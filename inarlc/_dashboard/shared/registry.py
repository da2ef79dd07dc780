"""Every open workspace, who may have it, and when it expires."""

import gc
import secrets
import time

from inarlc._dashboard.shared.state import Workspace

IDLE_HOURS = 4

_workspaces: dict[str, Workspace] = {}


def find(token: str | None, owner: str) -> Workspace | None:
    """The workspace with this token, but only for the browser that made it."""
    workspace = _workspaces.get(token or "")
    return workspace if workspace and secrets.compare_digest(workspace.owner, owner) else None


def create(owner: str) -> Workspace:
    workspace = Workspace(owner)
    _workspaces[workspace.token] = workspace
    return workspace


def discard(workspace: Workspace) -> None:
    _workspaces.pop(workspace.token, None)
    workspace.close()


def expire(now: float) -> None:
    """Discard the workspaces that have been idle too long. Running work counts as use."""
    for workspace in _workspaces.copy().values():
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
