"""A changed model, fitted from the present classes so that they keep their places and names."""

from functools import partial
from typing import Any

import streamlit as st

from inarlc import Comparison, Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import Cure
from inarlc._spec import OPTIONS, Shape, Spec, polynomial

_USUAL_DEGREES = 3


def trim_section(workspace: Workspace, fit: Fit) -> None:
    run, spec = workspace.run, Spec.of(**fit.options)
    assert run is not None
    key = f"trim.{run.number}.{fit.n_classes}"
    st.caption(
        "Give each class the shape that it needs, let a trial's arm bend the curves, or adjust for "
        "a column. The refit starts from these classes, and joins the runs on the Compare page, "
        "where BIC ranks the two."
    )
    changes = _shapes(workspace, fit, key)
    steady, others = fit.columns()
    offers = {name: [*steady, *others] for name in ("interactions", "covariates")}
    if fit.n_classes > 1:
        offers["shared"] = spec.shareable()
    for place, (name, offered) in zip(st.columns(len(offers)), offers.items(), strict=True):
        now = getattr(spec, name)
        chosen = w.kept(
            workspace,
            place.multiselect,
            OPTIONS[name].label,
            key=f"{key}.{name}",
            default=list(now),
            options=dict.fromkeys([*offered, *now]),
            format_func=str if name == "shared" else partial(w.column_title, fit),
            placeholder="None",
            help=OPTIONS[name].help,
        )
        if set(chosen) != set(now):
            changes[name] = chosen
    _refit_button(workspace, run, fit, key, changes)


def _refit_button(
    workspace: Workspace, run: Run, fit: Fit, key: str, changes: dict[str, Any]
) -> None:
    """A new column may raise a question. Its answer joins these changes, and the refit goes on."""
    answers = workspace.store.setdefault(f"{key}.answers.{changes}", {})

    def work() -> bool:
        return _refit(workspace, run, fit.n_classes, key, changes | answers)

    def answer(cure: Cure) -> None:
        answers[cure.option] = cure.value
        workspace.start(key, "Refitting", work)

    w.job_button(
        workspace,
        "Refit from these classes",
        key=key,
        title="Refitting",
        work=work,
        answer_at="followed",
        on_cure=answer,
        disabled=not changes or not fit.has_data,
    )


def _shapes(workspace: Workspace, fit: Fit, key: str) -> dict[str, Any]:
    """The option for the shapes chosen, if they are new. Only polynomials can differ by class."""
    given = fit.options.get("shape")
    shapes: list[Any] = list(given) if isinstance(given, tuple) else [given] * fit.n_classes
    if not all(isinstance(shape, Shape) and shape.kind == "polynomial" for shape in shapes):
        return {}
    chosen = list(shapes)
    with st.container(horizontal=True):
        for place in range(fit.options.get("never_class", 0), fit.n_classes):
            degree = w.kept(
                workspace,
                st.selectbox,
                w.literal(f"Shape of {fit.names[place]}"),
                key=f"{key}.{place}",
                default=shapes[place].degree,
                options=range(max(shapes[place].degree, _USUAL_DEGREES) + 1),
                format_func=lambda degree: str(polynomial(degree)).capitalize(),
                width=185,
            )
            chosen[place] = polynomial(degree)
    return {} if chosen == shapes else {"shape": chosen}


def _refit(workspace: Workspace, run: Run, classes: int, key: str, changes: dict[str, Any]) -> bool:
    trimmed = run.comparison[classes].refit(**changes)

    def arrive() -> None:
        new = workspace.add_run(Comparison.of(trimmed), run.data)
        if workspace.run is not run:  # The user has turned to another run meanwhile.
            return
        choose(workspace, new)
        for notice in trimmed.notices:
            if notice.code in ("classes_moved", "refit_left_out") and not notice.serious:
                workspace.tell(notice.message)

    workspace.report(key, arrive)
    return True
