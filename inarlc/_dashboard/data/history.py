"""Undo, for whatever the user has said about the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from inarlc._dashboard.data.pending import Upload, discard, hold, pending
from inarlc._dashboard.shared.record import Settings
from inarlc._dashboard.shared.state import Workspace

_HISTORY = "data.history"
_MOST = 12  # steps, each of which may hold a table


class _State(NamedTuple):
    settings: Settings
    upload: Upload | None  # pending
    trial: Settings | None

    @classmethod
    def of(cls, workspace: Workspace) -> "_State":
        upload = pending(workspace)
        trial = upload.trial.record.settings if upload else None
        return cls(workspace.record.settings, upload, trial)

    def same_file(self, other: "_State") -> bool:
        return self.upload is other.upload and self.settings.data is other.settings.data


class _Step(NamedTuple):
    label: str
    before: _State
    after: _State


def _steps(workspace: Workspace) -> list[_Step]:
    """None are left once another file, a project or an earlier run has brought other data."""
    steps: list[_Step] = workspace.store.get(_HISTORY, [])
    return steps if steps and steps[-1].after.same_file(_State.of(workspace)) else []


@contextmanager
def step(workspace: Workspace, label: str) -> Iterator[None]:
    """Make the action inside one that can be undone."""
    steps, before = _steps(workspace), _State.of(workspace)
    yield
    workspace.store[_HISTORY] = [*steps, _Step(label, before, _State.of(workspace))][-_MOST:]


def forget(workspace: Workspace) -> None:
    workspace.store.pop(_HISTORY, None)


def last(workspace: Workspace) -> str | None:
    """What Undo would take back."""
    return steps[-1].label if (steps := _steps(workspace)) else None


def undo(workspace: Workspace) -> None:
    """Take back the last step. Settings that it did not touch stay as they are now."""
    if not (steps := _steps(workspace)):
        return
    *earlier, taken = steps
    before, after = taken.before.settings, taken.after.settings.options
    touched = [n for n in {*before.options, *after} if before.options.get(n) != after.get(n)]
    workspace.unset(*touched)
    workspace.set(**{name: before.options[name] for name in touched if name in before.options})
    if before.data is not workspace.data:
        workspace.bring(replace(workspace.record.settings, data=before.data))
        workspace.note = None
    discard(workspace)
    if (upload := taken.before.upload) is not None and taken.before.trial is not None:
        upload.trial = Workspace()
        upload.trial.bring(taken.before.trial)
        hold(workspace, upload)
    workspace.store[_HISTORY] = earlier
