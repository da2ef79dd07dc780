"""The Model page's editors for the shape of the curves and the dummies."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets import kept
from inarlc._errors import ModelError
from inarlc._spec import (
    MAX_TERMS,
    Between,
    Shape,
    between,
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


class Unfinished(ModelError):
    """Something has yet to be typed. That is a prompt, and no mistake."""


def parse_numbers(text: str, what: str) -> tuple[float, ...]:
    words = [word for word in re.split(r"[,;\s]+", text.replace("−", "-")) if word]
    try:
        return tuple(float(word) for word in words)
    except ValueError:
        raise ModelError(f"{what} must be numbers, as in 4, 5.5, and not {text!r}.") from None


def write_numbers(numbers: Iterable[float]) -> str:
    return ", ".join(np.format_float_positional(float(n), trim="-") for n in numbers)


def parse_times(text: str, name: str) -> tuple[float, ...] | Between:
    """A set such as "4, 5", or a range such as "4 to 6", "4-6", "from 6" or "up to 3"."""
    number, words = r"(-?\d+(?:\.\d+)?)", text.strip().lower()
    if found := re.fullmatch(rf"(?:from\s*)?{number}(?:\s*to\s*|[-–]|\s+[-–]\s+){number}", words):
        return between(float(found[1]), float(found[2]))
    if found := re.fullmatch(rf"from\s*{number}", words):
        return between(float(found[1]), None)
    if found := re.fullmatch(rf"(?:up\s*)?to\s*{number}", words):
        return between(None, float(found[1]))
    if words == "all":
        return between(None, None)
    try:
        return parse_numbers(text, "Times")
    except ModelError:
        raise ModelError(
            f"The times of dummy {name!r} cannot be read from {text!r}. "
            "Write them as '4, 5', '4 to 6', 'from 6' or 'up to 3'."
        ) from None


def write_times(times: Any) -> str:
    if not isinstance(times, Between):
        return write_numbers(np.atleast_1d(times))
    if times.low is None:
        return "all" if times.high is None else f"up to {write_numbers([times.high])}"
    if times.high is None:
        return f"from {write_numbers([times.low])}"
    return f"{write_numbers([times.low])} to {write_numbers([times.high])}"


def draft_of(workspace: Workspace, option: str, describe: Callable[[Any], Any]) -> Any:
    """What the user has typed for an option, which need not be valid yet.

    It is made afresh when something else, such as a sample or a project, has set the option.
    """
    now = (workspace.data_version, workspace.options.get(option))
    seen, draft = workspace.store.get(f"model.{option}", (None, None))
    if seen != now:
        draft = describe(now[1])
        workspace.store[f"model.{option}"] = (now, draft)
    return draft


def accept(workspace: Workspace, option: str, value: Any) -> None:
    """Make `value`, read from the option's draft, the setting."""
    workspace.options[option] = value
    _, draft = workspace.store[f"model.{option}"]
    workspace.store[f"model.{option}"] = ((workspace.data_version, value), draft)


def _describe_shape(shape: Shape | None) -> dict[str, Any]:
    for name, simple in SHAPES.items():
        if shape == simple:
            return {"kind": name}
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
    return {"kind": FAMILIES[shape.kind], **details[shape.kind]}


def edit_shape(workspace: Workspace) -> None:
    draft = draft_of(workspace, "shape", _describe_shape)
    field = partial(kept, workspace, into=draft)
    *common, last = SHAPES
    kind = field(
        st.selectbox,
        "Shape of the curves",
        key="shape.kind",
        options=[*common, *FAMILIES.values(), last],
        help="How each class's log mean may bend with time. Automatic is quadratic, or linear "
        "with fewer than four distinct times. Splines bend more freely than polynomials.",
    )
    if kind == FAMILIES["polynomial"]:
        degrees: dict[str, Any] = {"default": 4, "options": range(4, 11)}
        shape: Shape | None = polynomial(
            field(st.selectbox, "Degree", key="shape.power", **degrees)
        )
    elif kind == FAMILIES["natural_spline"]:
        df = field(
            st.number_input,
            "Degrees of freedom",
            key="shape.df",
            default=3,
            min_value=1,
            max_value=MAX_TERMS - 1,
            help="1 is a straight line. Each one more adds a knot, where the curve can bend.",
        )
        shape = natural_spline(df)
    elif kind == FAMILIES["bspline"]:
        shape = _edit_bspline(field, typed=bool(draft.get("knots", "").strip()))
    else:
        shape = SHAPES[kind]
    accept(workspace, "shape", shape)


def _edit_bspline(field: Callable[..., Any], typed: bool) -> Shape:
    first, second, third = st.columns([2, 3, 3])
    with first:
        degree = field(st.selectbox, "Degree", key="shape.degree", default=3, options=range(1, 6))
    with second:
        extra = field(
            st.number_input,
            "Interior knots",
            key="shape.extra",
            default=0,
            min_value=0,
            max_value=MAX_TERMS - 2,
            disabled=typed,
            help="Placed at quantiles of time. The degrees of freedom are the degree plus this.",
        )
    with third:
        knots = field(
            st.text_input, "Or knots at", key="shape.knots", default="", placeholder="3, 5"
        )
    if typed:
        return bspline(degree, knots=parse_numbers(knots, "Knots"))
    return bspline(degree, df=degree + extra if extra else None)


def _describe_dummies(dummies: Any) -> list[dict[str, str]]:
    return [{"name": name, "times": write_times(at)} for name, at in dict(dummies or ()).items()]


def edit_dummies(workspace: Workspace) -> None:
    rows = draft_of(workspace, "dummies", _describe_dummies)
    for place, row in enumerate(rows):
        field = partial(kept, workspace, st.text_input, into=row)
        visibility = "collapsed" if place else "visible"
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            field("Dummy", key=f"dummy.{place}.name", label_visibility=visibility)
            field(
                "Is 1 at these times",
                key=f"dummy.{place}.times",
                placeholder="4, 5  or  4 to 6  or  from 6",
                label_visibility=visibility,
            )
            st.button(
                ":material/close:",
                key=f"dummy.{place}.remove",
                help="Remove this dummy",
                type="tertiary",
                on_click=_remove,
                args=(rows, row),
            )
    st.button(
        "Add a dummy",
        key="dummy.add",
        icon=":material/add:",
        type="tertiary",
        help="A dummy shifts each class's level at some times, as when a question changed.",
        on_click=rows.append,
        args=({"name": f"dummy {len(rows) + 1}", "times": ""},),
    )
    names = [row["name"].strip() for row in rows]
    for name, row in zip(names, rows, strict=True):
        if not name or names.count(name) > 1:
            raise ModelError("Each dummy needs a name of its own.")
        if not row["times"].strip():
            raise Unfinished(f"Give the times of dummy {name!r}, or remove it.")
    times = [parse_times(row["times"], row["name"]) for row in rows]
    accept(workspace, "dummies", tuple(zip(names, times, strict=True)))


def _remove(rows: list[dict[str, str]], row: dict[str, str]) -> None:
    rows[:] = [other for other in rows if other is not row]
