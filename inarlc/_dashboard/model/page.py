"""The Model page: the settings, a picture of the design, and Run."""

from dataclasses import MISSING
from functools import partial

import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.model.drafts import Unfinished
from inarlc._dashboard.model.dummies import edit_dummies
from inarlc._dashboard.model.shape import edit_shape
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.fitting import FIT, Request, request
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import class_range
from inarlc._design import dummy_notices
from inarlc._errors import InarlcError
from inarlc._output.charts.figures import design_chart
from inarlc._phrases import listed
from inarlc._spec import MAX_CLASSES, OPTIONS, Group, Kind, several
from inarlc._spec.words import describe

# What the page opens with. Every other option is folded away, under its group's heading.
IN_VIEW = ("classes", "shape", "dummies", "covariates", "categorical", "weights", "exposure")
_ABREAST = 3


def show(workspace: Workspace) -> None:
    if not workspace.refused:
        w.need_data(workspace)
    asked = None
    try:
        asked = request(workspace)
    except InarlcError as error:
        _refusal(workspace, error)
    if asked is not None:
        _summary(workspace, asked)
    if workspace.refused:
        return
    settings, picture = st.columns([5, 6], gap="large")
    with settings:
        _classes(workspace)
        edit_shape(workspace)
        edit_dummies(workspace)
        _columns(workspace)
    _folded_options(workspace)
    if asked is None:
        return
    with picture:
        _picture(workspace, asked)
    if workspace.run is not None and not workspace.staleness():
        w.next_step("compare", "choose the number of classes")
    else:
        w.fit_button(workspace, "Next: fit the model", key="next", type="primary")


def _refusal(workspace: Workspace, error: InarlcError) -> None:
    with st.container(), st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container(gap="xsmall"):
            if isinstance(error, Unfinished):
                st.markdown(f"**Not ready yet.**  \n{w.literal(error)}")
            else:
                w.show_error(workspace, error)
            if workspace.refused:
                w.link("data")
        if workspace.refused and workspace.frame is not None:
            back = partial(uploads.discard, workspace)
            st.button(w.literal(f"Go back to {workspace.file_name}"), key="back", on_click=back)
        w.fit_button(workspace, "Run", key="run", width=130)


def _summary(workspace: Workspace, asked: Request) -> None:
    spec, panel, design = asked
    model = f"{class_range(*workspace.classes)}, {describe(spec, design.shape)}."
    terms = listed([str(len(one.terms)) for one in design.counts])
    with st.container():
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**{w.literal(model)}** Terms in a curve: {terms}. "
                f"Starts: {spec.starts:,}.  \nPeople: {w.literal(panel.accounting())}",
                width="stretch",
            )
            w.fit_button(workspace, "Run", key="run", type="primary", width=130)
        w.show_notices(dummy_notices(design.dummies, panel.waves))
        if workspace.busy(FIT):
            w.show_job(workspace, FIT)


def _picture(workspace: Workspace, asked: Request) -> None:
    spec, panel, whole = asked
    design = whole.counts[0]
    time_label = panel.labels.get(spec.time, spec.time)
    chart = once(design, "chart", lambda: design_chart(design, time_label, panel.time_ticks))
    w.show_chart(chart, "design", height=300, showlegend=len(chart.facets[0].layers) < 10)
    for notice in panel.notices:
        if notice.code != "people_left_out":  # The summary has said so.
            w.show_notices([notice])
        w.show_cures(workspace, panel.cures(notice))


def _classes(workspace: Workspace) -> None:
    w.bound(
        st.slider,
        "Numbers of classes to try",
        key="model.classes",
        value=workspace.classes,
        act=workspace.set_classes,
        min_value=1,
        max_value=MAX_CLASSES,
        disabled=workspace.record.settings.fixed_classes is not None,
        help="Each number in the range is fitted, and the Compare page helps you choose.",
    )


def _columns(workspace: Workspace) -> None:
    _option(workspace, "covariates")
    for place, name in zip(st.columns(2), ("weights", "exposure"), strict=True):
        with place:
            if name == "exposure" and len(several(workspace.options.get("count"))) > 1:
                st.caption("Each count has its own exposure, which is chosen on the Data page.")
            else:
                _option(workspace, name)
    if variables := _variables(workspace):
        w.option(workspace, "categorical", key="model.categorical", options=variables)


def _variables(workspace: Workspace) -> list[str]:
    """The columns in every option that takes several."""
    lists = (name for name, option in OPTIONS.items() if option.kind is Kind.COLUMNS)
    return [column for name in lists for column in several(workspace.options.get(name))]


def _option(workspace: Workspace, name: str) -> None:
    w.option(workspace, name, key=f"model.{name}")


def _folded_options(workspace: Workspace) -> None:
    groups: dict[Group, list[str]] = {}
    for name, option in OPTIONS.items():
        if name not in IN_VIEW and option.default is not MISSING:
            groups.setdefault(option.group, []).append(name)
    with st.container(gap="xxsmall"):
        # Reading the data was the last page's business, so those options come last.
        for group in sorted(groups, key=lambda group: group in (Group.ROLES, Group.CLEANING)):
            with w.folded(workspace, group.value, key=f"model.{group.name.lower()}") as is_open:
                for place, name in enumerate(groups[group] if is_open else ()):
                    if place % _ABREAST == 0:
                        row = st.columns(_ABREAST)
                    with row[place % _ABREAST]:
                        _option(workspace, name)
