"""The Simulate page's study: its settings and its run."""

from functools import partial
from typing import Any

import streamlit as st

import inarlc
from inarlc._api.simulation import Outline
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers
from inarlc._dashboard.simulate import populations
from inarlc._errors import ModelError
from inarlc._spec import MAX_CLASSES, OPTIONS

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
        "sizes": " ".join(map(str, request["subjects"])),
        "replications": request["replications"],
        "bic": bool(request["bic_classes"]),
        "seed": request["seed"],
        "model": [name for name, own in MODELS.items() if own.items() <= model.items()][-1],
        "method": model["method"],
        "starts": model["starts"],
        f"classes.{request['true_classes']}": model["classes"],
    }
    workspace.inputs.update({f"simulate.{name}": value for name, value in inputs.items()})


def study_section(workspace: Workspace, choice: Outline) -> bool:
    """The settings and Run. Returns whether the record's study is for these settings."""
    arguments, study = _arguments(workspace, choice), workspace.record.study
    current = study is not None and study.request == choice.request(**arguments)
    resuming = current and study and any(n.code == "study_incomplete" for n in study.notices)
    w.job_button(
        workspace,
        "Resume the study" if resuming else "Run the study",
        key=KEY,
        title="Simulation study",
        work=partial(_work, workspace, choice.population, arguments),
        type="primary",
        icon=":material/play_arrow:",
    )
    return current


def _work(workspace: Workspace, population: inarlc.Population, arguments: dict[str, Any]) -> bool:
    study = inarlc.study(population, resume=workspace.record.study, **arguments)

    def arrive() -> None:
        workspace.store[KEY] = study
        workspace.keep_study(study)

    workspace.report(KEY, arrive)
    return True


def _arguments(workspace: Workspace, choice: Outline) -> dict[str, Any]:
    """Those of `inarlc.study`, from the controls."""
    keep, spec = partial(w.kept, workspace), choice.spec
    suggested = [200, 500, 2000]
    if workspace.fit and not choice.population.arguments:
        suggested = [max(times * workspace.fit.n_subjects, 20) for times in (1, 2)]
    with st.container(horizontal=True):
        sizes = keep(
            st.text_input,
            "Sample sizes",
            key="simulate.sizes",
            default=" ".join(map(str, suggested)),
            help="Numbers of subjects, with spaces between them.",
        )
        replications = keep(
            st.number_input,
            "Samples of each size",
            key="simulate.replications",
            default=20,
            min_value=2,
            max_value=2000,
            step=10,
            help="20 gives a first look. Use 200 or more for a paper or a grant; "
            "the samples already fitted are kept.",
        )
    w.show_reading(read_sizes(sizes))
    with st.expander("The model to fit"):
        with st.container(horizontal=True):
            family = keep(
                st.selectbox,
                "Counts",
                key="simulate.model",
                default=next(iter(MODELS)),
                options=MODELS,
            )
            method = keep(
                st.selectbox,
                "Method",
                key="simulate.method",
                default=spec.method,
                options=METHODS,
                format_func=METHODS.get,
            )
            number = partial(keep, st.number_input, width=140)
            classes = number(
                "Classes",
                key=f"simulate.classes.{spec.classes}",
                min_value=1,
                max_value=MAX_CLASSES,
                default=spec.classes,
            )
            starts = number("Starts", key="simulate.starts", default=spec.starts, min_value=1)
            seed = number("Seed", key="simulate.seed", default=0, min_value=0)
        bic = keep(
            st.checkbox,
            "Also count how often BIC finds the true number of classes (several times slower)",
            key="simulate.bic",
            default=False,
            help="Each sample is fitted with every number of classes up to one too many.",
        )
    return {
        "subjects": read_sizes(sizes),
        "replications": replications,
        "bic_classes": range(1, min(spec.classes + 1, MAX_CLASSES) + 1) if bic else None,
        "seed": seed,
        "method": method,
        "starts": starts,
        "classes": classes,
        **MODELS[family],
    }


def read_sizes(text: str) -> tuple[int, ...]:
    sizes = read_numbers(text, "Sample sizes", large=True)
    if not sizes or not all(size.is_integer() for size in sizes):
        raise ModelError("Type the sample sizes as whole numbers, like this: 200 500 2000")
    return tuple(sorted({int(size) for size in sizes}))
