"""What has been typed for an option, which need not be valid yet."""

from collections.abc import Callable
from typing import Any

from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import ModelError


class Unfinished(ModelError):
    """Something has yet to be typed. That is a prompt, and no mistake."""


def typed(workspace: Workspace, option: str, write: Callable[[Any], Any]) -> Any:
    """What the user has typed for an option or, if something else set it, how they would."""
    settings = workspace.record.settings
    draft = settings.drafts.get(option)
    return draft.typed if draft else write(settings.options.get(option))
