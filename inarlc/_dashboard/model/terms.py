"""The Model page's editors for the shape of the curves and the dummies."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, read_times, write_numbers, write_times
from inarlc._errors import ModelError
from inarlc._spec import (
    MAX_TERMS,
    Dummy,
    Shape,
    bspline,
    natural_spline,
    per_wave,
    polynomial,
)

SHAPES = {
    "Automatic": None,
    "Constant": polynomial(0),
    "Linear": polynomial(1),
    "Quadratic": polynomial(2),
    "Cubic": polynomial(3),
    "One mean per wave": per_wave(),
}
FAMILIES = {
    "bspline": "B-spline",
    "natural_spline": "Natural spline",
    "polynomial": "Higher polynomial",
}
EACH = "A degree for each class"


class Unfinished(ModelError):
    """Something has yet to be typed. That is a prompt, and no mistake."""


def _typed(workspace: Workspace, option: str, write: Callable[[Any], Any]) -> Any:
    """What the user has typed for an option or, if something else set it, how they would."""
    settings = workspace.record.settings
    draft = settings.drafts.get(option)
    return draft.typed if draft else write(settings.options.get(option))


def _write_shape(shape: Shape | tuple[Shape, ...] | None) -> dict[str, Any]:
    fields = {"power": 4, "df": 3, "degree": 3, "extra": 0, "knots": "", "degrees": ""}
    if isinstance(shape, tuple):
        return {**fields, "kind": EACH, "degrees": write_numbers(one.degree or 0 for one in shape)}
    for name, simple in SHAPES.items():
        if shape == simple:
            return {**fields, "kind": name}
    assert shape is not None
    degree = shape.degree or 3
    details: dict[str, dict[str, Any]] = {
        "polynomial": {"power": degree},
        "natural_spline": {"df": shape.df},
        "bspline": {
            "degree": degree,
            "extra": (shape.df or degree) - degree,
            "knots": write_numbers(shape.knots or ()),
        },
    }
    return {**fields, "kind": FAMILIES[shape.kind], **details[shape.kind]}


def _read_shape(fields: Mapping[str, Any]) -> Shape | tuple[Shape, ...] | None:
    kind, degree, extra = fields["kind"], fields["degree"], fields["extra"]
    if kind == EACH:
        degrees: Any = read_numbers(fields["degrees"], "Degrees")
        if not degrees:
            raise Unfinished("Give each class's degree: 0 is constant, 1 linear, 2 quadratic.")
        return tuple(polynomial(int(d) if d.is_integer() else d) for d in degrees)
    if kind == FAMILIES["polynomial"]:
        return polynomial(fields["power"])
    if kind == FAMILIES["natural_spline"]:
        return natural_spline(fields["df"])
    if kind != FAMILIES["bspline"]:
        return SHAPES[kind]
    if fields["knots"].strip():
        return bspline(degree, knots=read_numbers(fields["knots"], "Knots"))
    return bspline(degree, df=degree + extra if extra else None)


def edit_shape(workspace: Workspace) -> None:
    now = partial(_typed, workspace, "shape", _write_shape)

    def field(widget: Callable[..., Any], label: str, name: str, **arguments: Any) -> None:
        def act(new: Any) -> None:
            workspace.enter("shape", {**now(), name: new}, _read_shape)

        w.bound(widget, label, key=f"shape.{name}", value=now()[name], act=act, **arguments)

    *common, last = SHAPES
    field(
        st.selectbox,
        "Shape of the curves",
        "kind",
        options=[*common, *FAMILIES.values(), last, EACH],
        help="How each class's log mean may bend with time. Automatic is quadratic, or linear "
        "with fewer than four distinct times. Splines bend more freely than polynomials.",
    )
    kind = now()["kind"]
    if kind == EACH:
        help = "One for each class, which fixes their number. The Trajectories page can trim a fit."
        field(st.text_input, "Degrees", "degrees", placeholder="0, 1, 2", help=help)
    elif kind == FAMILIES["polynomial"]:
        field(st.selectbox, "Degree", "power", options=range(4, 11))
    elif kind == FAMILIES["natural_spline"]:
        field(
            st.number_input,
            "Degrees of freedom",
            "df",
            min_value=1,
            max_value=MAX_TERMS - 1,
            help="1 is a straight line. Each one more adds a knot, where the curve can bend.",
        )
    elif kind == FAMILIES["bspline"]:
        first, second, third = st.columns([2, 3, 3])
        field(first.selectbox, "Degree", "degree", options=range(1, 6))
        field(
            second.number_input,
            "Interior knots",
            "extra",
            min_value=0,
            max_value=MAX_TERMS - 2,
            disabled=bool(now()["knots"].strip()),
            help="Placed at quantiles of time. The degrees of freedom are the degree plus this.",
        )
        field(third.text_input, "Or knots at", "knots", placeholder="3, 5")
        if isinstance(shape := workspace.options.get("shape"), Shape) and now()["knots"].strip():
            w.show_reading(shape.knots or ())


def _write_dummies(dummies: Any) -> list[dict[str, str]]:
    return [{"name": name, "times": write_times(at)} for name, at in dict(dummies or ()).items()]


def _read_dummies(workspace: Workspace, rows: Sequence[Mapping[str, str]]) -> tuple[Dummy, ...]:
    names = [row["name"].strip() for row in rows]
    for name, row in zip(names, rows, strict=True):
        if not name or names.count(name) > 1:
            raise ModelError("Each dummy needs a name of its own.")
        if not row["times"].strip():
            raise Unfinished(f"Give the times of dummy {name!r}, or remove it.")

    def time_of(words: str) -> float:
        return workspace.panel().time_scale.time_of(words)

    times = [read_times(row["times"], row["name"], time_of) for row in rows]
    return tuple(zip(names, times, strict=True))


def edit_dummies(workspace: Workspace) -> None:
    now = partial(_typed, workspace, "dummies", _write_dummies)
    enter = partial(workspace.enter, "dummies", read=partial(_read_dummies, workspace))

    def edit(place: int, field: str, text: str) -> None:
        enter([{**row, field: text} if at == place else row for at, row in enumerate(now())])

    def remove(place: int) -> None:
        enter([row for at, row in enumerate(now()) if at != place])

    for place, row in enumerate(now()):
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            for field, label, example in (
                ("name", "Dummy", None),
                ("times", "Is 1 at these times", "4, 5  or  4 to 6  or  from 6"),
            ):
                w.bound(
                    st.text_input,
                    label,
                    key=f"dummy.{place}.{field}",
                    value=row[field],
                    act=partial(edit, place, field),
                    placeholder=example,
                    label_visibility="collapsed" if place else "visible",
                )
            st.button(
                ":material/close:",
                key=f"dummy.{place}.remove",
                help="Remove this dummy",
                type="tertiary",
                on_click=partial(remove, place),
            )
    drafts = workspace.record.settings.drafts
    if now() and "dummies" in drafts and drafts["dummies"].error is None:
        read = (f"{name} at {write_times(at)}" for name, at in workspace.options["dummies"])
        st.caption(w.literal(f"Read as: {'; '.join(read)}."))
    st.button(
        "Add a dummy",
        key="dummy.add",
        icon=":material/add:",
        type="tertiary",
        help="A dummy shifts each class's level at some times, as when a question changed.",
        on_click=lambda: enter([*now(), {"name": f"dummy {len(now()) + 1}", "times": ""}]),
    )
