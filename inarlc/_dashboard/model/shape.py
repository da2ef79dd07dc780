"""The Model page's editor for the shape of the curves."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.model.options import LEFT_TO_THE_DATA
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Unfinished
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import ModelError
from inarlc._spec import MAX_TERMS, Shape, bspline, natural_spline, per_wave, polynomial, several

SHAPES = {
    LEFT_TO_THE_DATA: None,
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
    """One editor for each count. Counts whose shapes are alike share the plain option."""
    counts = several(workspace.options.get("count"))

    def now() -> dict[str, dict[str, Any]]:
        given = workspace.options.get("shape")
        each = given if isinstance(given, Mapping) else dict.fromkeys(counts, given)
        draft = workspace.record.settings.drafts.get("shape")
        typed = draft.typed if draft else {}
        return {count: typed.get(count) or _write_shape(each.get(count)) for count in counts}

    def read(drafts: Mapping[str, Mapping[str, Any]]) -> Any:
        shapes = {count: _read_shape(fields) for count, fields in drafts.items()}
        return shapes[counts[0]] if len(set(shapes.values())) == 1 else shapes

    def change(count: str, name: str, new: Any) -> None:
        workspace.enter("shape", {**now(), count: {**now()[count], name: new}}, read)

    for place, (count, fields) in enumerate(now().items()):
        label = w.literal(f"Shape for {count}") if counts[1:] else "Shape of the curves"
        _edit(label, f"shape{place or ''}", fields, partial(change, count))


def _edit(
    heading: str, key: str, fields: Mapping[str, Any], change: Callable[[str, Any], None]
) -> None:
    def field(widget: Callable[..., Any], label: str, name: str, **arguments: Any) -> None:
        act = partial(change, name)
        w.bound(widget, label, key=f"{key}.{name}", value=fields[name], act=act, **arguments)

    field(
        st.selectbox,
        heading,
        "kind",
        options=[*SHAPES, *FAMILIES.values(), EACH],
        help="How each class's log mean may bend with time. Left to the data it is quadratic, or "
        "linear below four times, and the search tries a freer one if that misses the means.",
    )
    kind = fields["kind"]
    if kind == EACH:
        help = "One for each class, which fixes their number. The Trajectories page can trim a fit."
        field(st.text_input, "Degrees", "degrees", placeholder="0, 1, 2", help=help)
    elif kind == FAMILIES["polynomial"]:
        field(st.selectbox, "Degree", "power", options=range(4, 11))
    elif kind == FAMILIES["natural_spline"]:
        help = "1 is a straight line. Each one more adds a knot, where the curve can bend."
        field(st.selectbox, "Degrees of freedom", "df", options=range(1, MAX_TERMS), help=help)
    elif kind == FAMILIES["bspline"]:
        first, second, third = st.columns([2, 3, 3])
        field(first.selectbox, "Degree", "degree", options=range(1, 6))
        field(
            second.selectbox,
            "Interior knots",
            "extra",
            options=range(MAX_TERMS - 1),
            disabled=bool(fields["knots"].strip()),
            help="Placed at quantiles of time. The degrees of freedom are the degree plus this.",
        )
        field(third.text_input, "Or knots at", "knots", placeholder="3, 5")
        with suppress(ModelError):  # The top of the page gives the refusal.
            w.show_reading(read_numbers(fields["knots"], "Knots"))
