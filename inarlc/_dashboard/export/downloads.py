"""The Export page's buttons. A slow file is made in the background, and downloads when ready."""

import json
import secrets
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._output.export.bundle import Bundle

_OFFICE = "application/vnd.openxmlformats-officedocument"
_TYPES = {
    ".zip": "application/zip",
    ".html": "text/html",
    ".docx": f"{_OFFICE}.wordprocessingml.document",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
    ".csv": "text/csv",
    ".py": "text/x-python",
}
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
_Make = Callable[[], bytes]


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
    slow: bool
    status: Any  # the container for progress and errors

    def offer(
        self,
        label: str,
        file_name: str,
        make: _Make,
        then: Callable[[], None] = lambda: None,
        **look: Any,
    ) -> None:
        """`then` is called when the file is handed to the browser."""

        def hand_over(content: bytes) -> bytes:
            then()
            return content

        mime = _TYPES.get(PurePath(file_name).suffix, "application/octet-stream")
        if not self.slow:
            w.download(label, lambda: hand_over(make()), file_name, mime, **look)
            return
        workspace, key = self.workspace, f"export.{file_name}"
        awaited: _Awaited | None = st.session_state.get(f"awaited.{key}")
        made = workspace.jobs[key].result if key in workspace.jobs else None
        if awaited and not awaited.offered and made and made[0] != self.state:
            self._start(key, file_name, make)  # A result arrived meanwhile, so make it again.
        with self.status:
            state, content = w.show_job(workspace, key) or (None, b"")
        if state != self.state:
            st.button(
                label,
                key=f"start.{key}",
                icon=":material/download:",
                disabled=workspace.busy(key),
                on_click=partial(self._start, key, file_name, make),
                **look,
            )
            return
        # Only the tab that asked for the file gets it unasked, and only once.
        mark = awaited.mark if awaited else None
        if awaited:
            awaited.offered = True
        with st.container(key=mark, width="content"):
            ready = partial(hand_over, content)
            w.download(label, ready, file_name, mime, icon=":material/check:", **look)
        if mark:
            w.run_script(_PRESS % json.dumps(f".st-key-{mark} button"), mark)

    def _start(self, key: str, file_name: str, make: _Make) -> None:
        workspace, state = self.workspace, self.state
        workspace.dismiss("export.")  # An earlier Stop or failure would be read as this file's.
        st.session_state[f"awaited.{key}"] = _Awaited(f"ready_{secrets.token_hex(4)}")

        def work() -> tuple[Hashable, bytes]:
            if run := workspace.run:  # Its intervals and checks may be under way already.
                workspace.finished_fit(run, workspace.chosen)
            return state, make()

        workspace.start(key, f"Making {file_name}", work)


@dataclass(frozen=True)
class BundleDownloads(Downloads):
    """Buttons for the parts of a fit's export."""

    bundle: Callable[[], Bundle]  # a new one for each download, as these may overlap

    def part(
        self, label: str, file_name: str, make: Callable[[Bundle], bytes], **look: Any
    ) -> None:
        self.offer(label, file_name, lambda: make(self.bundle()), **look)

    def zipped(self, label: str, file_name: str, part: str | None, **look: Any) -> None:
        parts = None if part is None else [part]
        self.part(label, file_name, partial(Bundle.zipped, parts=parts), **look)
