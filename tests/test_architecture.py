"""The import order that docs/architecture.md states."""

import ast
import subprocess
import sys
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
