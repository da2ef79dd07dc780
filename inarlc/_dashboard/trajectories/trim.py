"""A changed model, fitted from the present classes so that they keep their places and names."""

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


def trim_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    st.caption(
        "Give each class the shape that it needs, let a trial's arm bend the curves, or adjust for "
        "a column. The refit starts from these classes, and joins the runs on the Compare page, "
        "where BIC ranks the two."
    )
    key = f"trim.{run.number}.{fit.n_classes}"
    changes = _shapes(workspace, fit, key) | _terms(workspace, fit, key)
    # A new column may raise a question. Its answer joins these changes, and the refit goes on.
    answers = workspace.store.setdefault(f"{key}.answers.{changes}", {})

    def work() -> None:
        trimmed = run.comparison[fit.n_classes].refit(**changes | answers)
        workspace.report(key, lambda: _follow(workspace, run, trimmed))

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
            label, now = w.literal(f"Shape of {fit.names[place]}"), shapes[place].degree
            words = {
                n: str(polynomial(n)).capitalize() for n in range(max(now, _USUAL_DEGREES) + 1)
            }
            degree = w.select(workspace, label, f"{key}.{place}", words, now, width=185)
            chosen[place] = polynomial(degree)
    return {} if chosen == shapes else {"shape": chosen}


def _terms(workspace: Workspace, fit: Fit, key: str) -> dict[str, Any]:
    """The options for the treatment, the covariates and the shared terms, where they are new."""
    spec, changes = Spec.of(**fit.options), {}
    columns = w.column_titles(fit, [*spec.interactions, *spec.covariates])
    offers = {"interactions": columns, "covariates": columns}
    if fit.n_classes > 1:
        offers["shared"] = {term: term for term in (*spec.shareable(), *spec.shared)}
    with st.container(horizontal=True):
        for name, choices in offers.items():
            now, option = list(getattr(spec, name)), OPTIONS[name]
            new = w.select(workspace, option.label, f"{key}.{name}", choices, now, help=option.help)
            if set(new) != set(now):
                changes[name] = new
    return changes


def _follow(workspace: Workspace, run: Run, trimmed: Fit) -> None:
    """Add the refit to the runs and show it, unless the user has turned to another meanwhile."""
    new = workspace.add_run(Comparison.of(trimmed), run.data)
    if workspace.run is run:
        choose(workspace, new)
        for notice in trimmed.preview().notices:
            if notice.code in ("classes_moved", "refit_left_out") and not notice.serious:
                workspace.tell(notice.message)
