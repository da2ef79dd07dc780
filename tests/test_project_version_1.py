"""Version 1 of the project format is a promise. Never edit or remake the files in projects/.

Both were saved from one workspace of four runs on simulated data, which between them use every
shape and kind of term. The expected tables are those of the fits before they were saved.
"""

import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output import project
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis

FOLDER = Path(__file__).parent / "projects"
FILES = [FOLDER / "version-1.inarlc", FOLDER / "version-1-without-data.inarlc"]
EXPECTED = json.loads((FOLDER / "version-1-tables.json").read_text("utf-8"))


def index_of(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("project.json"))


@pytest.mark.parametrize("file", FILES, ids=["with data", "without data"])
def test_it_still_gives_its_tables(file):
    runs = project.read(file).runs
    for (sweep, _), tables in zip(runs, EXPECTED, strict=True):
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
    assert inarlc.load(file)[2].names == ("Élevé", "=1+1")
    names = {table.name for table in Bundle(Analysis(runs[0].sweep, 2)).tables}
    assert names >= {"profiles", "crosstab", "acf_envelope", "cross_validation", "odds_ratios"}


@pytest.mark.parametrize("file", FILES, ids=["with data", "without data"])
def test_it_is_still_written_the_same_way(file):
    again = index_of(io.BytesIO(project.to_bytes(project.read(file), data=True)))
    assert again | {"saved_by": ""} == index_of(file) | {"saved_by": ""}


def test_the_documented_formula_gives_the_curves():
    run = index_of(FILES[1])["runs"][0]
    expected = pd.DataFrame(EXPECTED[0]["trajectories"])
    (low, high), time = run["design"]["time_range"], expected["time"].unique()
    local = np.column_stack([np.ones(5), (2 * time - low - high) / (high - low), time == 3])
    means = np.exp(local @ run["design"]["to_local"] @ np.transpose(run["fits"][1]["beta"]))
    assert_allclose(means.T.ravel(), expected["mean"], rtol=1e-10)


def test_every_entry_is_documented():
    def names(value):
        if isinstance(value, dict):
            for name, part in value.items():
                yield name
                if name not in ("variable_labels", "value_labels", "read", "to_long"):
                    yield from names(part)
        elif isinstance(value, list):
            for part in value:
                yield from names(part)

    page = (FOLDER.parents[1] / "docs/project-format.md").read_text("utf-8")
    assert set(names(index_of(FILES[0]))) <= set(re.findall(r"`(\w+)`", page))
