"""The flags of a model, made from the declarations of its options."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from inarlc._cli import shapes, table, values
from inarlc._errors import Cure, ModelError
from inarlc._spec import OPTIONS, Kind, Option, polynomial

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_FORMS: dict[Kind, dict[str, Any]] = {
    Kind.COLUMN: {"metavar": "COLUMN"},
    Kind.COLUMNS: {"metavar": "COLUMN", **_SEVERAL},
    Kind.TERMS: {"metavar": "TERM", **_SEVERAL},
    Kind.WHOLE: {"metavar": "N", "type": int},
    Kind.DUMMIES: {"metavar": "NAME=TIMES", "type": values.dummy, **_SEVERAL},
    Kind.OTHER: {"metavar": "VALUE", "type": values.number_or_pair, **_SEVERAL},
}


def add_options(
    parser: argparse.ArgumentParser, names: Iterable[str], *, defaults: bool = True
) -> None:
    """A flag for each of these options. One that is not given is None."""
    groups: dict[str, Any] = {}
    for name in names:
        option = OPTIONS[name]
        heading = option.group.value.lower()
        if heading not in groups:
            groups[heading] = parser.add_argument_group(heading)
        add, flag = groups[heading].add_argument, f"--{name.replace('_', '-')}"
        about = option.help.replace("%", "%%") + (_default(option) if defaults else "")
        if option.kind is Kind.SHAPE:
            shapes.add_flags(add, about)
        elif option.kind is Kind.CHOICE:
            add(flag, help=about, **_choice(option))
            if name == "zero_inflation":
                degree = "Lets the chance of a quiet period follow a polynomial in time."
                add("--zero-degree", type=int, metavar="N", help=degree)
        else:
            add(flag, help=about, **_FORMS[option.kind])


def _choice(option: Option) -> dict[str, Any]:
    words = tuple(choice for choice in option.choices if isinstance(choice, str))
    if not words:
        return {"action": argparse.BooleanOptionalAction}
    return {"choices": words} | ({"nargs": "?", "const": True} if True in option.choices else {})


def _default(option: Option) -> str:
    default = option.default
    if option.is_searched:
        return " Left out, the data settle it."
    if isinstance(default, bool):
        return " On by default." if default else ""
    return f" The default is {default}." if isinstance(default, str | int) else ""


def given_options(
    args: argparse.Namespace,
    names: Iterable[str],
    counts: Sequence[str],
    frame: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """The options whose flags were given. Columns are spelt as in `frame`."""
    options = {}
    for name in names:
        kind = OPTIONS[name].kind
        value: Any = shapes.shape_of(args, counts) if kind is Kind.SHAPE else getattr(args, name)
        if kind is Kind.COLUMN and frame is not None:
            value = _per_count(frame, value)
        if frame is not None and kind in (Kind.COLUMN, Kind.COLUMNS, Kind.TERMS):
            value = table.spelt(frame, value)
        if name == "zero_inflation" and args.zero_degree is not None:
            if value is False:
                raise ModelError("--zero-degree needs zero inflation. Drop --no-zero-inflation.")
            value = polynomial(args.zero_degree)
        if value is not None:
            options[name] = value
    return options


def _per_count(frame: pd.DataFrame, text: str | None) -> Any:
    """A column, or one for each count, as in visits=days,stays=years."""
    if text is None or text in frame.columns or isinstance(own := values.by_count(str)(text), str):
        return text
    return {table.spelt(frame, count): table.spelt(frame, column) for count, column in own.items()}


def offers(cures: Iterable[Cure]) -> list[str]:
    """A line for each cure, with the flag that applies it."""
    return [f"  {cure.label}: {table.as_flag(cure)}" for cure in cures]
