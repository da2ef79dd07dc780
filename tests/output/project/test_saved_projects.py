"""Each version of the project format is a promise. Never edit or remake the files in projects/.

Each pair was saved from one set of runs on simulated data, with the data and without. Version 1's
use every shape and kind of term; version 2's every later option, a bootstrap, a refit, further
evidence and a study. The expected tables are those of the fits before they were saved.
"""

import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from folders import TESTS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._evidence import KINDS
from inarlc._output import project
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._spec import OPTIONS

FOLDER = TESTS / "projects"
FILES = [FOLDER / f"version-{n}{data}.inarlc" for n in (1, 2) for data in ("", "-without-data")]
EXPECTED = {n: json.loads((FOLDER / f"version-{n}-tables.json").read_text("utf-8")) for n in (1, 2)}
each_file = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


def index_of(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("project.json"))


@each_file
def test_it_still_gives_its_tables(file):
    runs = project.read(file).runs
    for (sweep, _), tables in zip(runs, EXPECTED[index_of(file)["version"]], strict=True):
        comparison = inarlc.Comparison(sweep)
        for name, stored in tables.items():
            if name == "posterior" and file != FILES[0]:
                continue
            expected = pd.DataFrame(stored).fillna(np.nan).infer_objects()
            found = getattr(comparison if name == "table" else comparison[2], name)()
            # Nothing is refitted, so machines differ only in how they round a few products.
            assert_frame_equal(
                found[list(expected)], expected, check_dtype=False, rtol=1e-8, atol=1e-10
            )


@pytest.mark.parametrize("file", FILES[:2], ids=lambda file: file.stem)
def test_version_1_keeps_its_names_and_further_results(file):
    runs = project.read(file).runs
    assert inarlc.load(file)[2].names == ("Élevé", "=1+1")
    names = {table.name for table in Bundle(Analysis(runs[0].sweep, 2)).tables}
    assert names >= {"profiles", "crosstab", "acf_envelope", "cross_validation", "odds_ratios"}


def test_version_2_keeps_its_further_results_and_its_study():
    opened = project.read(FILES[3])
    bundle = Bundle(Analysis(opened.runs[3].sweep, 2))
    names = {table.name for table in bundle.tables}
    assert names >= {"continuum", "stability", "outcomes", "leavers", "dropout_sensitivity"}
    assert not bundle.omissions and opened.study.sizes == (40,)


def test_the_documented_formula_gives_the_curves():
    run = index_of(FILES[1])["runs"][0]
    expected = pd.DataFrame(EXPECTED[1][0]["trajectories"])
    (low, high), time = run["design"]["time_range"], expected["time"].unique()
    local = np.column_stack([np.ones(5), (2 * time - low - high) / (high - low), time == 3])
    means = np.exp(local @ run["design"]["to_local"] @ np.transpose(run["fits"][1]["beta"]))
    assert_allclose(means.T.ravel(), expected["mean"], rtol=1e-10)


def test_every_entry_is_documented():
    def names(value):
        if isinstance(value, dict):
            for name, part in value.items():
                yield name
                free = ("variable_labels", "value_labels", "read", "to_long", "file_facts")
                if name not in free and not (name == "arguments" and isinstance(part, dict)):
                    yield from names(part)
        elif isinstance(value, list):
            for part in value:
                yield from names(part)

    page = (FOLDER.parents[1] / "docs/project-format.md").read_text("utf-8")
    documented = {
        *re.findall(r"`(\w+)`", page),
        *OPTIONS,
        *(s for k in KINDS.values() for s in k.sheets),
    }
    for file in FILES:
        assert {name.split(":")[-1] for name in names(index_of(file))} <= documented
