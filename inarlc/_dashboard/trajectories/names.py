"""The fields that name the classes."""

from functools import partial

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import InarlcError


def edit_names(workspace: Workspace, run: Run, fit: Fit) -> None:
    """Names that are refused stay in their fields, so that two can be swapped."""
    classes = fit.n_classes
    key = f"names.{run.number}.{classes}"

    def typed() -> tuple[list[str], InarlcError | None]:
        names, error = workspace.store.get(key, (run.comparison[classes].names, None))
        return list(names), error

    def rename(place: int, name: str) -> None:
        names, _ = typed()
        names[place] = name.strip()
        try:
            workspace.rename(run, classes, names)
            workspace.store.pop(key, None)
        except InarlcError as error:
            workspace.store[key] = names, explained(error)

    names, refusal = typed()
    help = "Classes run from the lowest mean to the highest. A name appears everywhere."
    with st.container():
        with st.container(horizontal=True):
            for place, name in enumerate(names):
                w.bound(
                    st.text_input,
                    f"Name of class {place + 1}",
                    key=f"{key}.{place}",
                    value=name,
                    act=partial(rename, place),
                    width=185,
                    help=None if place else help,
                )
        if refusal:
            w.show_error(workspace, refusal)
