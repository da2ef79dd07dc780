"""The flags that together give a shape: --shape, --degree, --knots and --df."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from inarlc._cli import values
from inarlc._errors import ModelError
from inarlc._spec import Shape, bspline, natural_spline, per_wave, polynomial

_FLAGS = {
    "polynomial": {"degree"},
    "bspline": {"degree", "knots", "df"},
    "natural-spline": {"df"},
    "per-wave": set(),
}


def add_flags(add: Callable[..., Any], about: str) -> None:
    each = " Each of several counts may have its own, as in visits={},stays={}."
    kinds, about = f"{{{','.join(_FLAGS)}}}", about + each.format("bspline", "per-wave")
    add("--shape", type=values.by_count(_kind), metavar=kinds, help=about)
    about = "Of a polynomial (2) or B-spline (3). 0,2 gives each class its own." + each.format(1, 2)
    add("--degree", type=values.by_count(values.degrees), metavar="N", help=about)
    add("--knots", nargs="+", action="extend", type=float, metavar="T", help="Of a B-spline.")
    add("--df", type=values.by_count(values.whole), metavar="N", help="Terms in a spline.")


def _kind(text: str) -> str:
    if text not in _FLAGS:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(_FLAGS)}, not {text!r}")
    return text


def shape_of(args: argparse.Namespace, counts: Sequence[str] = ()) -> Any:
    """The option `shape`. A flag that names no count holds for all the `counts`."""
    flags = {name: getattr(args, name) for name in ("shape", "degree", "knots", "df")}
    spelt = {count.casefold(): count for count in counts}
    own: dict[str, dict[str, Any]] = {}
    for name in [name for name, value in flags.items() if isinstance(value, dict)]:
        for count, value in flags.pop(name).items():
            count = count if count in counts else spelt.get(count.casefold(), count)
            own.setdefault(count, {})[name] = value
    if not own:
        return _shape(flags)
    own = {count: flags | own.get(count, {}) for count in (*counts, *own)}
    if splined := [count for count, given in own.items() if given.get("shape") == "bspline"]:
        own |= {c: given | {"knots": None} for c, given in own.items() if c not in splined}
    return {count: _shape(given) for count, given in own.items()}


def _shape(flags: dict[str, Any]) -> Shape | list[Shape] | None:
    given = {name: value for name, value in flags.items() if value is not None}
    if not given:
        return None
    kind = given.pop("shape", "polynomial")
    if stray := sorted(set(given) - _FLAGS[kind]):
        suited = " or ".join(name for name, taken in _FLAGS.items() if stray[0] in taken)
        raise ModelError(f"--{stray[0]} goes with --shape {suited}, not {kind}.")
    if kind == "natural-spline":
        if not given:
            raise ModelError("--shape natural-spline needs --df, such as --df 3.")
        return natural_spline(given["df"])
    degree = given.get("degree", 2)
    if kind == "polynomial":
        return list(map(polynomial, degree)) if isinstance(degree, list) else polynomial(degree)
    if isinstance(degree, list):
        raise ModelError("Only polynomials can have a degree for each class. Give one --degree.")
    return bspline(**given) if kind == "bspline" else per_wave()
