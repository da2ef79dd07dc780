"""The Simulate page's study: its settings and its run."""

from functools import partial
from typing import Any

import streamlit as st

import inarlc
from inarlc._api.simulation import Outline
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._dashboard.simulate import populations
from inarlc._errors import ModelError
from inarlc._spec import MAX_CLASSES, OPTIONS, Spec

KEY = "simulate.study"
MODELS: dict[str, dict[str, Any]] = {
    "As the population": {},
    "Negative binomial, no autocorrelation": {"family": "negbin", "autocorrelation": False},
    "Poisson, no autocorrelation": {"family": "poisson", "autocorrelation": False},
}
METHODS = OPTIONS["method"].choices


def refill(workspace: Workspace) -> None:
    """Set every control to the settings of a study that came with a project, once."""
    study = workspace.record.study
    if study is None or workspace.store.get(KEY) is study:
        return
    workspace.store[KEY] = study
    if not (request := study.request):
        return
    populations.refill(workspace, request["population"])
    model = request["model"]
    inputs = {
        "sizes": write_numbers(request["subjects"]),
        "replications": request["replications"],
        "bic": bool(request["bic_classes"]),
        "seed": request["seed"],
        "model": [name for name, given in MODELS.items() if given.items() <= model.items()][-1],
        "method": model["method"],
        "starts": model["starts"],
        f"classes.{request['true_classes']}": model["classes"],
    }
    workspace.inputs.update({f"simulate.{name}": value for name, value in inputs.items()})


def study_section(workspace: Workspace, outline: Outline) -> bool:
    """The settings and Run. Returns whether the record's study is for these settings."""
    arguments = _sizes(workspace, outline) | _model(workspace, outline.spec)
    study = workspace.record.study
    current = study is not None and study.request == outline.request(**arguments)
    resuming = current and study and any(n.code == "study_incomplete" for n in study.notices)

    def arrive(new: inarlc.Study) -> None:
        workspace.store[KEY] = new  # The controls need no refill.
        workspace.keep_study(new)

    def work() -> None:
        new = inarlc.study(outline.population, resume=study, **arguments)
        workspace.report(KEY, partial(arrive, new))

    label = "Resume the study" if resuming else "Run the study"
    look: dict[str, Any] = {"type": "primary", "icon": ":material/play_arrow:"}
    w.job_button(workspace, label, key=KEY, title="Simulation study", work=work, **look)
    return current


def _sizes(workspace: Workspace, outline: Outline) -> dict[str, Any]:
    suggested = [200, 500, 2000]
    if workspace.fit and not outline.population.arguments:
        suggested = [max(times * workspace.fit.n_subjects, 20) for times in (1, 2)]
    help = "20 gives a first look. Use 200 or more for a paper; those already fitted are kept."
    with st.container(horizontal=True):
        sizes = w.text_box(workspace, "Sample sizes", "simulate.sizes", write_numbers(suggested))
        label, key = "Samples of each size", "simulate.replications"
        replications = w.number_box(workspace, label, key, 20, (2, 2000), step=10, help=help)
    w.show_reading(subjects := read_sizes(sizes))
    return {"subjects": subjects, "replications": replications}


def _model(workspace: Workspace, spec: Spec) -> dict[str, Any]:
    """How each sample is fitted, if not by the population's own `spec`."""
    number = partial(w.number_box, workspace, width=140)
    with st.expander("The model to fit"):
        with st.container(horizontal=True):
            family = w.select(workspace, "Counts", "simulate.model", {one: one for one in MODELS})
            method = w.select(workspace, "Method", "simulate.method", METHODS, spec.method)
            key = f"simulate.classes.{spec.classes}"
            classes = number("Classes", key, spec.classes, (1, MAX_CLASSES))
            starts = number("Starts", "simulate.starts", spec.starts, (1, None))
            seed = number("Seed", "simulate.seed", 0, (0, None))
        label = "Also count how often BIC finds the true number of classes (several times slower)"
        bic = w.kept(workspace, st.checkbox, label, key="simulate.bic", default=False)
    bic_classes = range(1, min(spec.classes + 1, MAX_CLASSES) + 1) if bic else None
    model = {"method": method, "starts": starts, "classes": classes, **MODELS[family]}
    return {"bic_classes": bic_classes, "seed": seed, **model}


def read_sizes(text: str) -> tuple[int, ...]:
    sizes = read_numbers(text, "Sample sizes", large=True)
    if not sizes or not all(size.is_integer() for size in sizes):
        raise ModelError("Type the sample sizes as whole numbers, like this: 200, 500, 2000")
    return tuple(sorted({int(size) for size in sizes}))
