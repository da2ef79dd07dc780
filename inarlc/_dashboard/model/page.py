"""The Model page: the settings, a picture of the design, and Run."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.model import terms
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import FIT, start_fit
from inarlc._dashboard.shared.navigation import script
from inarlc._dashboard.shared.state import Workspace, once
from inarlc._data.cautions import suspect_codes
from inarlc._data.checks import missing_cure
from inarlc._data.panel import Panel
from inarlc._data.phrases import counted
from inarlc._design import Design, learn_design
from inarlc._errors import InarlcError
from inarlc._output.charts.figures import design_chart
from inarlc._spec import MAX_CLASSES, Spec


def show(workspace: Workspace) -> None:
    w.need_data(workspace)
    summary = st.container()
    settings, picture = st.columns([5, 6], gap="large")
    errors: list[InarlcError] = []

    def attempt(step: Callable[[Workspace], None]) -> None:
        try:
            step(workspace)
        except InarlcError as error:
            errors.append(error)

    with settings:
        for step in (_classes, terms.edit_shape, terms.edit_dummies, _columns):
            attempt(step)
    for label, fold, step in (
        ("Membership predictors and survey design", "model.subjects", _subjects),
        ("Family, gaps and estimation", "model.estimation", _estimation),
        ("Missing codes and repeated rows", "model.cleaning", _cleaning),
    ):
        with w.folded(workspace, label, key=fold) as is_open:
            if is_open:
                attempt(step)
    try:
        spec, panel = workspace.spec(), workspace.panel()
        key = ("design", spec.shape, spec.dummies)
        design = once(panel, key, lambda: learn_design(spec, panel))
    except InarlcError as error:
        errors.append(error)
    with summary:
        if errors:
            _refusal(workspace, errors[0])
            return
        _summary(workspace, spec, panel, design)
    with picture:
        time_label = panel.labels.get(spec.time, spec.time)
        chart = once(panel, (*key, 0), lambda: design_chart(design, time_label, panel.time_ticks))
        w.show_chart(chart, "design", height=300, showlegend=len(chart.facets[0].layers) < 10)
        for notice in panel.notices:
            if notice.code != "people_left_out":  # The summary has said so.
                w.show_notices([notice])
            if notice.code == "suspect_code":
                w.show_cures(workspace, missing_cure(spec, suspect_codes(panel)))
    if workspace.run is not None and not workspace.staleness():
        w.next_step("compare", "choose the number of classes")
    else:
        _run_button(workspace, "Next: fit the model", key="next", type="primary")


def _run_button(workspace: Workspace, label: str, **look: Any) -> None:
    if st.button(label, icon=":material/play_arrow:", disabled=workspace.busy(FIT), **look):
        start_fit(workspace)
        st.switch_page(script("compare"))


def _refusal(workspace: Workspace, error: InarlcError) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap="xsmall"):
            if isinstance(error, terms.Unfinished):
                st.markdown(f"**Not ready yet.**  \n{w.literal(error)}")
            else:
                w.show_error(workspace, error)
        st.button("Run", key="run", icon=":material/play_arrow:", width=130, disabled=True)


def _summary(workspace: Workspace, spec: Spec, panel: Panel, design: Design) -> None:
    fewest, most = workspace.classes
    classes = f"{fewest} to {most} classes" if fewest < most else counted(most, "class")
    family = "Negative binomial" if spec.family == "negbin" else "Poisson"
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{classes}, {w.literal(design.shape)}.** {family} counts "
            f"{'with' if spec.autocorrelation else 'without'} autocorrelation, "
            f"{counted(len(design.terms), 'term')} in each curve, "
            f"{counted(spec.starts, 'start')}.  \nPeople: {w.literal(panel.accounting())}",
            width="stretch",
        )
        _run_button(workspace, "Run", key="run", type="primary", width=130)
    if workspace.busy(FIT):
        w.show_job(workspace, FIT)


def _classes(workspace: Workspace) -> None:
    w.preset("model.classes", workspace.classes)
    st.slider(
        "Numbers of classes to try",
        1,
        MAX_CLASSES,
        key="model.classes",
        on_change=lambda: setattr(workspace, "classes", tuple(st.session_state["model.classes"])),
        help="Each number in the range is fitted, and the Compare page helps you choose.",
    )


def _option(workspace: Workspace, widget: Any, label: str, name: str, **arguments: Any) -> Any:
    """A widget bound to one of the fit's options, with the library's default."""
    arguments.setdefault("default", getattr(Spec, name))
    return w.kept(
        workspace, widget, label, key=f"model.{name}", into=workspace.options, **arguments
    )


def _pickers(workspace: Workspace) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Widgets for one column and for several, among those that have no role yet."""
    taken = [workspace.options[role] for role in ("id", "time", "count")]
    free = [column for column in w.need_data(workspace).columns if column not in taken]
    common: dict[str, Any] = {"options": free, "placeholder": "None"}
    return (
        partial(_option, workspace, st.selectbox, index=None, **common),
        partial(_option, workspace, st.multiselect, default=[], **common),
    )


def _columns(workspace: Workspace) -> None:
    one, several = _pickers(workspace)
    several(
        "Covariates",
        "covariates",
        help="Columns that shift the mean within each class. They may change over time. "
        "For what predicts the class itself, use membership predictors, below.",
    )
    left, right = st.columns(2)
    with left:
        one("Sampling weights", "weights", help="One a subject. Their scale does not matter.")
    with right:
        one("Exposure", "exposure", help="Time at risk, or the like. Curves are per unit of it.")
    options = workspace.options
    roles = ("covariates", "membership", "categorical")
    used = dict.fromkeys(column for role in roles for column in options.get(role) or ())
    if used:
        several(
            "Treat as categories",
            "categorical",
            options=used,
            help="For numbers that are codes. Text and labelled columns are categories already.",
        )


def _subjects(workspace: Workspace) -> None:
    one, several = _pickers(workspace)
    first, second, third = st.columns([2, 1, 1])
    with first:
        several(
            "Membership predictors",
            "membership",
            help="Columns with one value a subject that predict the class, fitted jointly by "
            "multinomial logit. The Profiles page shows their odds ratios.",
        )
    with second:
        one("Strata", "strata", help="The survey's strata. They change only the standard errors.")
    with third:
        one(
            "Clusters",
            "cluster",
            help="The survey's primary sampling units. They change only the standard errors.",
        )


def _choice(workspace: Workspace, label: str, name: str, words: dict[Any, str], help: str) -> None:
    _option(workspace, st.radio, label, name, options=words, format_func=words.get, help=help)


def _estimation(workspace: Workspace) -> None:
    choice = partial(_choice, workspace)
    first, second, third = st.columns(3)
    with first:
        choice(
            "Family",
            "family",
            {"negbin": "Negative binomial", "poisson": "Poisson"},
            "Poisson fixes the dispersion φ at 1. If the counts vary more than that, "
            "it finds too many classes.",
        )
        choice(
            "Method",
            "method",
            {"ml": "Maximum likelihood", "quasi-em": "Quasi-EM"},
            "Quasi-EM is Henderson and Rathouz's method. It stops short of the highest "
            "likelihood, which can distort BIC.",
        )
    with second:
        choice(
            "Autocorrelation",
            "autocorrelation",
            {True: "AR(1) within each class", False: "None"},
            "Whether a high count tends to be followed by another, even within a class. "
            "None fixes α at 0.",
        )
        choice(
            "Gaps between counts",
            "gaps",
            {"order": "Order: one step, however long", "elapsed": "Elapsed: by the time between"},
            "With elapsed gaps, the correlation fades across a missed wave or a long gap.",
        )
    with third:
        number = partial(_option, workspace, st.number_input)
        number(
            "Starts",
            "starts",
            min_value=1,
            max_value=10_000,
            help="Random starting points for each number of classes. More take longer, and "
            "are likelier to find the best fit.",
        )
        number("Seed", "seed", min_value=0, help="One seed always gives one answer.")


def _cleaning(workspace: Workspace) -> None:
    first, second, third = st.columns(3)
    with second:
        _choice(
            workspace,
            "Two rows for one subject and time",
            "duplicates",
            {"refuse": "Refuse", "sum": "Add them up"},
            "Add them up if each row is an event, or a part of the period.",
        )
    with third:
        _choice(
            workspace,
            "Weights that vary within a subject",
            "varying_weights",
            {"refuse": "Refuse", "first": "Take the first"},
            "The model has one weight for each subject.",
        )
    with first:
        draft = terms.draft_of(
            workspace, "missing", lambda codes: {"codes": terms.write_numbers(codes or ())}
        )
        codes = w.kept(
            workspace,
            st.text_input,
            "Codes that mean missing",
            key="missing.codes",
            into=draft,
            placeholder="-9, 999",
            help="Values that stand for no answer.",
        )
    terms.accept(workspace, "missing", terms.parse_numbers(codes, "Missing codes"))
