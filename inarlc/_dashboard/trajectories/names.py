"""The fields that name the classes."""

from functools import partial

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted


def edit_names(workspace: Workspace, fitted: Fitted) -> None:
    """Names that are refused stay in their fields, so that two can be swapped."""
    run, classes = workspace.run, fitted.n_classes
    assert run is not None
    key = f"names.{run.number}.{classes}"

    def typed() -> tuple[list[str], InarlcError | None]:
        names, error = workspace.store.get(key, (run.sweep.fits[classes].names, None))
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
