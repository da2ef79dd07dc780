"""What a program can rely on: names, arguments, defaults, table columns, notice codes and flags.

released-0.1.0.json was made by this command, in a checkout of the release (commit fc88008):

    PYTHONPATH=. python path/to/tests/released_surface.py > released-0.1.0.json
"""

import argparse
import dataclasses
import inspect
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import inarlc


def arguments(function):
    return {
        p.name: {"kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    }


def callables():
    """Each public function and method, with its arguments. A property or a field has None."""
    found = {}
    for name in inarlc.__all__:
        thing = getattr(inarlc, name)
        if not inspect.isclass(thing):
            found[name] = arguments(thing)
            continue
        found[name] = arguments(thing) if name in ("Population", "Notice") else None
        if dataclasses.is_dataclass(thing):
            found |= {f"{name}.{field.name}": None for field in dataclasses.fields(thing)}
        for member, value in vars(thing).items():
            if member[0] != "_" or member in ("__iter__", "__getitem__"):
                found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else None
    return found


def flags():
    found = {}
    for command in ("fit", "study"):
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"inarlc._cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "choices": action.choices and sorted(action.choices),
                    "default": repr(action.default),
                }
    return found


def source():
    files = Path(inarlc.__file__).parent.rglob("*.py")
    return "".join(path.read_text("utf-8") for path in files)


def notice_codes():
    return sorted({*re.findall(r'(?:Notice\(\s*|\((?="\w+", bounds\.))"(\w+)"', source())})


def table_columns():
    """The columns of every table that the library returns, and of every one that it exports."""
    rng = np.random.default_rng(0)
    person, time = np.divmod(np.arange(160), 4)
    high = person % 2
    data = pd.DataFrame({"id": person, "time": time, "count": rng.poisson(1 + 6 * high)})
    data["x"] = rng.normal(size=40)[person] + high
    options = {"id": "id", "time": "time", "count": "count", "starts": 1, "classes": [1, 2]}
    plain = options | {"shape": inarlc.polynomial(1)}
    both = inarlc.compare(data, **plain, membership=["x"], dummies={"last": [3]})
    fit, envelopes = both[2], both[2].envelopes(replications=19)
    families = inarlc.compare_families(data, **plain)
    study = inarlc.study(inarlc.scenario("I"), subjects=40, replications=1, starts=1)
    methods = (
        "estimates trajectories posterior excluded starts classification acf dispersion "
        "frequencies observed_means verdicts membership odds_ratios"
    )
    tables = {f"Fit.{name}": getattr(fit, name)() for name in methods.split()}
    for name in ("crosstab", "profile", "predicted_shares"):
        tables[f"Fit.{name}"] = getattr(fit, name)("x")
    tables |= {f"Envelopes.{c}": envelopes.table(c) for c in ("acf", "dispersion", "frequencies")}
    tables |= {f"Study.{name}": getattr(study, name)() for name in ("table", "parameters", "runs")}
    tables |= {
        "Fit.flow": fit.flow(both[1]),
        "Fit.profile_table": fit.profile_table(["x"]).filter(regex="^(?!Class)"),
        "Envelopes.verdicts": envelopes.verdicts(),
        "Comparison.table": both.table(),
        "Comparison.cross_validate": both.cross_validate(folds=2),
        "Comparison.bootstrap_test": both.bootstrap_test(2, replications=19),
        "Alternatives.table": families.table(),
        "simulate": inarlc.simulate(inarlc.scenario("I"), subjects=10),
    }
    with tempfile.TemporaryDirectory() as folder:
        both.export(folder, classes=2, parts=["tables", "assignments"])
        for path in sorted(Path(folder).rglob("*.csv")):
            table = pd.read_csv(path).filter(regex="^(?!warning$|Class )")
            tables[path.relative_to(folder).as_posix()] = table
    return {name: list(map(str, table.columns)) for name, table in tables.items()}


if __name__ == "__main__":
    surface = {
        "callables": callables(),
        "flags": flags(),
        "notice_codes": notice_codes(),
        "table_columns": table_columns(),
    }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in entries.items())
        + "\n }"
        if isinstance(entries, dict)
        else f' "{part}": {json.dumps(entries)}'
        for part, entries in surface.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
