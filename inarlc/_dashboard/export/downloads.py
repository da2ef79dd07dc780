"""The Export page's buttons. A slow file is made in the background, and downloads when ready."""

import json
import secrets
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

BACKGROUND_ROWS = 250_000  # beyond this every file is slow

# Presses a download button for the user, as soon as the browser has drawn it.
# The script may be drawn again and again, so the browser remembers which it has pressed.
_PRESS = """(function press(selector, tries) {
    const pressed = (window.inarlcPressed ??= new Set());
    if (pressed.has(selector)) return;
    const button = document.querySelector(selector);
    if (button && !button.disabled && !document.querySelector("[data-test-script-state=running]")) {
        pressed.add(selector);
        button.click();
    } else if (tries) setTimeout(press, 100, selector, tries - 1);
})(%s, 300)"""


@dataclass
class _Awaited:
    """A file that this tab has asked for."""

    mark: str  # the key of its button's container
    offered: bool = False


@dataclass(frozen=True)
class Downloads:
    """Buttons for the files of the results as they now stand."""

    workspace: Workspace
    state: Hashable  # changes when the files would
    status: Any  # the container for progress and errors

    def offer(
        self,
        label: str,
        file_name: str,
        make: Callable[[], bytes],
        *,
        slow: bool = True,
        then: Callable[[], None] = lambda: None,
        **look: Any,
    ) -> None:
        """A `slow` file waits for the intervals and checks. `then` follows the download."""

        def hand_over(content: bytes) -> bytes:
            then()
            return content

        workspace, key, run = self.workspace, f"export.{file_name}", self.workspace.run
        large = run and run.data.frame is not None and len(run.data.frame) > BACKGROUND_ROWS
        if not (slow or large):
            w.download(label, lambda: hand_over(make()), file_name, **look)
            return
        start = partial(self._start, key, file_name, make, slow)
        awaited: _Awaited | None = st.session_state.get(f"awaited.{key}")
        made = workspace.jobs[key].result if key in workspace.jobs else None
        if awaited and not awaited.offered and made and made[0] != self.state:
            start()  # A result arrived meanwhile, so make it again.
        with self.status:
            state, content = w.show_job(workspace, key) or (None, b"")
        if state != self.state:
            look |= {"icon": ":material/download:", "disabled": workspace.busy(key)}
            st.button(label, key=f"start.{key}", on_click=start, **look)
            return
        with st.container(key=awaited.mark if awaited else None, width="content"):
            ready = partial(hand_over, content)
            w.download(label, ready, file_name, icon=":material/check:", **look)
        if awaited:  # Only the tab that asked for the file gets it unasked, and only once.
            awaited.offered = True
            w.run_script(_PRESS % json.dumps(f".st-key-{awaited.mark} button"), awaited.mark)

    def _start(self, key: str, file_name: str, make: Callable[[], bytes], wait: bool) -> None:
        workspace, run, classes = self.workspace, self.workspace.run, self.workspace.chosen
        workspace.dismiss("export.")  # An earlier Stop or failure would be read as this file's.
        st.session_state[f"awaited.{key}"] = _Awaited(f"ready_{secrets.token_hex(4)}")

        def work() -> tuple[Hashable, bytes]:
            if run and wait:  # They may be under way already.
                workspace.finished_fit(run, classes)
            return self.state, make()

        workspace.start(key, f"Making {file_name}", work)
