"""The Model page: one choice, the other settings folded away, and Run."""

from functools import partial

import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.cleaning import references
from inarlc._dashboard.model.dummies import edit_dummies
from inarlc._dashboard.model.options import LEFT_TO_THE_DATA, option
from inarlc._dashboard.model.shape import edit_shape
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import FIT, Request, request
from inarlc._dashboard.shared.record import Unfinished
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import asked_for, class_range
from inarlc._errors import InarlcError
from inarlc._output.charts.models import design_chart
from inarlc._spec import MAX_CLASSES, OPTIONS, Group, several

# These have places of their own. Every other option is folded away, under its group's heading.
COLUMNS = ("covariates", "weights", "exposure")
PLACED = ("model", "classes", "shape", "dummies", "categorical", *COLUMNS)
MODELS = {
    "auto": "Fits the paper's model, then the rivals that could explain its classes away. "
    "Whatever you set is obeyed.",
    "paper": "Henderson and Rathouz's negative binomial AR(1) classes. Nothing else is tried.",
}
_ABREAST = 3


def show(workspace: Workspace) -> None:
    if not workspace.refused:
        w.need_data(workspace)
    asked = _summary(workspace)
    if workspace.refused:
        w.link("data")
        return
    captions = [MODELS[model] for model in OPTIONS["model"].choices]
    option(workspace, "model", captions=captions, label_visibility="collapsed")
    _columns(workspace)
    # It is always there, or the fields below would be drawn anew and lose what is being typed.
    with st.container(key="data_status", gap="xsmall"):
        if asked is not None:
            _data_notices(workspace, asked)
    with st.container(gap="xxsmall"):
        with w.folded(workspace, "Classes and curves", key="model.shapes") as is_open:
            if is_open:
                _curves(workspace, asked)
        _folded_options(workspace)
    if workspace.run is not None and asked is not None and not workspace.staleness():
        w.next_step("compare", "see the answer")


def _summary(workspace: Workspace) -> Request | None:
    """Beside Run, what it would fit, which is returned; or else why it cannot."""
    asked = None
    with st.container():
        with w.row(border=True):
            with st.container(gap="xsmall"):
                try:
                    asked = request(workspace)
                except Unfinished as prompt:
                    st.markdown(f"**Not ready yet.**  \n{w.literal(prompt)}")
                except InarlcError as error:
                    w.show_error(workspace, error, on_cure=partial(uploads.apply, workspace))
                else:
                    classes = class_range(*workspace.classes).capitalize()
                    model = w.literal(f"{classes}; {asked_for(asked.spec)}.")
                    st.markdown(f"**{model}**  \nPeople: {w.literal(asked.panel.accounting())}")
            w.fit_button(workspace, "Run", key="run", type="primary", width=130)
        if asked is not None:
            w.show_obstacle(workspace)
        if workspace.busy(FIT):
            w.show_job(workspace, FIT)
    return asked


def _data_notices(workspace: Workspace, asked: Request) -> None:
    for notice in asked.panel.notices:
        if notice.code != "people_left_out":  # The summary has said so.
            st.caption(f":material/info: {w.literal(notice.message)}")
        w.show_cures(workspace, notice.cures, partial(uploads.apply, workspace))


def _curves(workspace: Workspace, asked: Request | None) -> None:
    settings, picture = st.columns([5, 6], gap="large")
    with settings:
        _classes(workspace)
        edit_shape(workspace)
        edit_dummies(workspace)
    if asked is not None:
        spec, panel, design = asked
        time_label = panel.labels.get(spec.time, spec.time)
        chart = design_chart(design.counts[0], time_label, panel.time_ticks)
        with picture:
            w.show_chart(chart, "design", height=300, showlegend=len(chart.facets[0].layers) < 10)


def _classes(workspace: Workspace) -> None:
    fewest, most = workspace.classes
    fixed = workspace.record.settings.fixed_classes is not None
    left, right = st.columns(2)
    w.bound(
        left.selectbox,
        "Fewest classes",
        key="model.fewest",
        value=fewest,
        act=lambda new: workspace.set_classes((new, workspace.classes[1])),
        options=range(1, (most or 1) + 1),
        disabled=fixed or most is None,
        help="Choose the most first.",
    )
    w.bound(
        right.selectbox,
        "Most classes",
        key="model.most",
        value=most,
        act=lambda new: workspace.set_classes((workspace.classes[0], new)),
        options=range(1, MAX_CLASSES + 1),
        index=None,
        placeholder=LEFT_TO_THE_DATA,
        disabled=fixed,
        help="Left to the data, it is 6, or more while BIC is still falling.",
    )


def _columns(workspace: Workspace) -> None:
    """What only the user can say of the data."""
    for place, name in zip(st.columns(3), COLUMNS, strict=True):
        with place:
            if name == "exposure" and len(several(workspace.options.get("count"))) > 1:
                st.caption("Each count has its own exposure, which is chosen on the Data page.")
            else:
                option(workspace, name)
    lists = ("covariates", "interactions", "membership")
    if variables := [column for name in lists for column in several(workspace.options.get(name))]:
        option(workspace, "categorical", options=variables)
        references(workspace)


def _folded_options(workspace: Workspace) -> None:
    groups: dict[Group, list[str]] = {}
    for name, declared in OPTIONS.items():  # Those that read the data are on the Data page.
        if name not in PLACED and declared.group not in (Group.ROLES, Group.CLEANING):
            groups.setdefault(declared.group, []).append(name)
    for group, names in groups.items():
        with w.folded(workspace, group.value, key=f"model.{group.name.lower()}") as is_open:
            for place, name in enumerate(names if is_open else ()):
                if place % _ABREAST == 0:
                    row = st.columns(_ABREAST)
                with row[place % _ABREAST]:
                    option(workspace, name)
