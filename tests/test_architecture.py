"""The import order that docs/architecture.md states."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import inarlc

PACKAGE = Path(inarlc.__file__).parent
ORDER = [
    *(
        "_runtime",
        "_types",
        "_phrases",
        "_errors",
        "_spec",
        "_control",
        "_grouping",
        "_evidence",
        "_data",
        "_design",
    ),
    *("_model", "_estimation", "_analysis", "_studies", "_output", "_api", "__init__"),
    *("_cli", "_dashboard", "__main__"),
]
INSIDES = {"_fitted", "_sweep", "_truth", "_results", "_found", "_finished", "_with_intervals"}
SOURCES = sorted(PACKAGE.rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_each_layer_imports_only_from_earlier_ones():
    for path in SOURCES:
        for package, *rest in (name.split(".") for name in imports(path)):
            if package == "inarlc":
                used = rest[0] if rest and rest[0] in ORDER else "__init__"
                assert ORDER.index(used) <= ORDER.index(layer(path)), f"{path} imports {used}"


def folder_of(module):
    place = PACKAGE.parent.joinpath(*module.split("."))
    return next(folder for folder in (place, *place.parents) if folder.is_dir())


def test_no_folders_of_a_layer_import_each_other():
    uses = {}
    for path in SOURCES:
        used = {folder_of(name) for name in imports(path) if name.startswith("inarlc._")}
        uses.setdefault(path.parent, set()).update(used - {path.parent, PACKAGE})
    uses.pop(PACKAGE)
    TopologicalSorter(uses).prepare()  # It raises on any cycle, and names it.


def test_front_ends_only_ask_the_results_and_show_them():
    hidden = {"_analysis", "_studies", "_estimation", "_model"}
    for path in (path for path in SOURCES if layer(path) in ("_dashboard", "_cli")):
        assert not hidden & {name.split(".")[1] for name in imports(path) if "." in name}, path
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            inside = isinstance(node, ast.Attribute) and node.attr in INSIDES
            assert not inside or ast.unparse(node.value) == "self", f"{path}:{node.lineno}"


def test_the_api_is_no_back_door_to_the_hidden_layers():
    """A front end may import from `_api` only what is defined there."""
    for path in (path for path in SOURCES if layer(path) in ("_dashboard", "_cli")):
        for name in (name for name in imports(path) if name.startswith("inarlc._api.")):
            module, _, member = name.rpartition(".")
            found = getattr(import_module(module), member, None)
            assert getattr(found, "__module__", module).startswith("inarlc._api"), (path, name)


@pytest.mark.parametrize(
    ("library", "homes"), [("streamlit", {"_dashboard"}), ("numba", {"_model"})]
)
def test_a_library_stays_in_its_layer(library, homes):
    users = {layer(p) for p in SOURCES if any(n.split(".")[0] == library for n in imports(p))}
    assert users == homes


def test_importing_the_library_loads_nothing_slow():
    slow = {"streamlit", "plotly", "matplotlib", "statsmodels", "docx", "dask", "scipy.stats"}
    code = f"import sys, inarlc; print(sorted({slow} & set(sys.modules)))"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert loaded.stdout.strip() == "[]"
