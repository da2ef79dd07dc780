"""A changed model, fitted from the present classes so that they keep their places and names."""

from functools import partial
from typing import Any

import streamlit as st

from inarlc._control import Control
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._estimation.solution import Fitted
from inarlc._model.build import shareable
from inarlc._spec import OPTIONS, polynomial
from inarlc._studies.revision import refit_with
from inarlc._studies.sweep import Sweep

_USUAL_DEGREES = 3


def trim_section(workspace: Workspace, fitted: Fitted) -> None:
    run, spec = workspace.run, fitted.spec
    assert run is not None
    key = f"trim.{run.number}.{fitted.n_classes}"
    st.caption(
        "Give each class the shape that it needs, let a trial's arm bend the curves, or adjust for "
        "a column. The refit starts from these classes, and joins the runs on the Compare page, "
        "where BIC ranks the two."
    )
    changes = _shapes(workspace, fitted, key)
    steady, others = views.other_columns(fitted)
    offers = {name: [*steady, *others] for name in ("interactions", "covariates")}
    if fitted.n_classes > 1:
        offers["shared"] = shareable(spec)
    for place, (name, offered) in zip(st.columns(len(offers)), offers.items(), strict=True):
        now = getattr(spec, name)
        chosen = w.kept(
            workspace,
            place.multiselect,
            OPTIONS[name].label,
            key=f"{key}.{name}",
            default=list(now),
            options=dict.fromkeys([*offered, *now]),
            format_func=str if name == "shared" else partial(views.column_title, fitted),
            placeholder="None",
            help=OPTIONS[name].help,
        )
        if set(chosen) != set(now):
            changes[name] = chosen
    w.job_button(
        workspace,
        "Refit from these classes",
        key=key,
        title="Refitting",
        work=partial(_refit, workspace, run, fitted.n_classes, key, changes),
        answer_at="followed",
        disabled=not changes or fitted.data is None,
    )


def _shapes(workspace: Workspace, fitted: Fitted, key: str) -> dict[str, Any]:
    """The option for the shapes chosen, if they are new. Only polynomials can differ by class."""
    widest, given = fitted.design.shape, fitted.spec.shape
    if fitted.design.parts or widest.kind != "polynomial":
        return {}
    shapes = list(given) if isinstance(given, tuple) else [widest] * fitted.n_classes
    chosen = list(shapes)
    with st.container(horizontal=True):
        for place in range(fitted.spec.never_class, fitted.n_classes):
            degree = w.kept(
                workspace,
                st.selectbox,
                w.literal(f"Shape of {fitted.names[place]}"),
                key=f"{key}.{place}",
                default=shapes[place].degree,
                options=range(max(widest.degree or 0, _USUAL_DEGREES) + 1),
                format_func=lambda degree: str(polynomial(degree)).capitalize(),
                width=185,
            )
            chosen[place] = polynomial(degree)
    return {} if chosen == shapes else {"shape": chosen}


def _refit(
    workspace: Workspace,
    run: Run,
    classes: int,
    key: str,
    changes: dict[str, Any],
    control: Control,
) -> bool:
    trimmed = refit_with(run.sweep.fits[classes], control, **changes)

    def arrive() -> None:
        new = workspace.add_run(Sweep({classes: trimmed}), run.data)
        if workspace.run is run:  # Otherwise the user has turned to another run meanwhile.
            choose(workspace, new)

    workspace.report(key, arrive)
    return True
