"""The Python script that repeats an analysis. The user's text enters it only through repr."""

from collections.abc import Mapping
from dataclasses import fields
from importlib.metadata import version
from typing import Any

import numpy as np

from inarlc._analysis.profiles import PROFILE
from inarlc._data.source import Source
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import is_doubtful
from inarlc._spec import Between, Shape, Spec
from inarlc._studies.sweep import Sweep

_WIDTH = 88


def script(sweep: Sweep, chosen: int, source: Source | None) -> str:
    fitted = sweep.fits[chosen]
    options = _options(fitted)
    lines = [
        f'"""Repeats a latent class trajectory analysis made with inarlc {version("inarlc")}.',
        "",
        "Run it from the folder that holds the data file, or give the file's path:",
        "",
        "    python analysis.py [FILE]",
        '"""',
        "",
        "import sys",
        "",
        "import inarlc",
        "",
        *_reading(source),
        "",
    ]
    classes = sorted({*sweep.fits, *sweep.failures})
    if len(classes) == 1:
        lines.append(_call("fit = inarlc.fit", "data", options | {"classes": chosen}))
    else:
        lines += [
            _call("comparison = inarlc.compare", "data", options | {"classes": classes}),
            "print(comparison.table().to_string(index=False))",
            "",
            f"fit = comparison[{chosen}]",
        ]
    if fitted.names != tuple(f"Class {c}" for c in range(1, chosen + 1)):
        lines.append(f"fit = fit.rename({_literal(fitted.names)})")
    lines += [
        "print(fit.summary())",
        f"# The original log-likelihood was {fitted.solution.loglik:.3f}."
        + " That fit was doubtful: see its notices." * is_doubtful(fitted),
        "",
        "estimates = fit.estimates()",
        "assignments = fit.posterior()",
        *_profiles(fitted),
    ]
    return "\n".join(lines) + "\n"


def _reading(source: Source | None) -> list[str]:
    lines = []
    if source is None:
        lines = [
            "# The table was built or changed outside inarlc, so its origin is not known.",
            "# Save that table, with one row for each person and time, and name the file here.",
        ]
        source = Source("data.csv")
    lines += [
        f"path = sys.argv[1] if len(sys.argv) > 1 else {_literal(source.file)}",
        _call("data = inarlc.read", "path", source.read),
    ]
    if source.to_long is not None:
        lines.append(_call("data = inarlc.to_long", "data", source.to_long))
    return lines


def _options(fitted: Fitted) -> dict[str, Any]:
    """What differs from the defaults, and whatever a later version might default differently."""
    spec = fitted.spec
    always = ("method", "starts", "seed")
    options = {
        field.name: getattr(spec, field.name)
        for field in fields(Spec)
        if field.name in always or getattr(spec, field.name) != field.default
    }
    options |= {"dummies": dict(spec.dummies)} if spec.dummies else {}
    names = {name: options[name] for name in ("id", "time", "count")}
    return names | {"classes": None, "shape": fitted.design.shape} | options


def _profiles(fitted: Fitted) -> list[str]:
    if (table := fitted.evidence.table(PROFILE)) is None:
        return []
    options = {"categorical": table["variable"][table["kind"] != "mean"].unique().tolist()}
    columns = _literal(table["variable"].unique().tolist())
    return [_call("profiles = fit.profile", columns, options if options["categorical"] else {})]


def _call(start: str, first: str, options: Mapping[str, Any]) -> str:
    arguments = [first]
    for name, value in options.items():
        plain = isinstance(name, str) and name.isidentifier()
        arguments.append(f"{name}={_literal(value)}" if plain else f"**{_literal({name: value})}")
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])


def _literal(value: Any) -> str:
    if isinstance(value, Shape | Between):
        return f"inarlc.{value!r}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        rows = [""]
        for item in map(_literal, value):
            rows += [""] * (len(rows[-1]) + len(item) > _WIDTH - 12)
            rows[-1] += f"{item}, "
        if len(rows) == 1:
            return f"[{rows[0].removesuffix(', ')}]"
        return "[\n" + "".join(f"        {row.rstrip()}\n" for row in rows if row) + "    ]"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    text = repr(value)
    return (
        f'"{text[1:-1]}"' if isinstance(value, str) and text[0] == "'" and '"' not in text else text
    )
