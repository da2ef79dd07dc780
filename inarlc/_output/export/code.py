"""Values and calls as Python source. A user's text enters it only through repr."""

from collections.abc import Mapping
from keyword import iskeyword
from typing import Any

import numpy as np

from inarlc._spec import OPTIONS, Between, Kind, Shape, Spec
from inarlc._spec.reading import by_column, column_values, missing_codes, written_codes

_WIDTH = 88


def keywords(spec: Spec) -> dict[str, Any]:
    """Every option that is not empty, so that no default can shape the result."""
    stated = (Kind.CHOICE, Kind.WHOLE, Kind.SHAPE)
    options = {name: getattr(spec, name) for name in OPTIONS}
    return written(
        {n: v for n, v in options.items() if OPTIONS[n].kind in stated or v not in (None, ())}
    )


def written(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Options in their stored form, as a user would write them."""
    options = dict(stored)
    for name, value in stored.items():
        if OPTIONS[name].kind is Kind.DUMMIES:
            options[name] = dict(value)
        elif name == "missing":
            options[name] = written_codes(missing_codes(value))
        elif name in ("where", "exclude", "reference"):
            options[name] = by_column(column_values(name, value))
    return options


def call(start: str, first: str, options: Mapping[str, Any]) -> str:
    arguments = [first] if first else []
    for name, value in options.items():
        plain = isinstance(name, str) and name.isidentifier() and not iskeyword(name)
        arguments.append(f"{name}={literal(value)}" if plain else f"**{literal({name: value})}")
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])


def literal(value: Any) -> str:
    if isinstance(value, Shape | Between):
        return f"inarlc.{value!r}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        rows = [""]
        for item in map(literal, value):
            if rows[-1] and len(rows[-1]) + len(item) > _WIDTH - 12:
                rows.append("")
            rows[-1] += f"{item}, "
        if len(rows) == 1:
            return f"[{rows[0].removesuffix(', ')}]"
        return "[\n" + "".join(f"        {row.rstrip()}\n" for row in rows) + "    ]"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    text = repr(value)
    return (
        f'"{text[1:-1]}"' if isinstance(value, str) and text[0] == "'" and '"' not in text else text
    )
