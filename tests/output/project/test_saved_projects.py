"""Each version of the project format is a promise. Never edit or remake the files in projects/.

Each pair was saved from one set of runs on simulated data, with the data and without. Version 1's
use every shape and kind of term; version 2's every later option, a bootstrap, a refit, further
evidence and a study; version 3's a search, slopes, the ordinal family, withheld ids and a join.
The expected tables are those of the fits before they were saved.
"""

import io
import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from folders import TESTS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output.export.bundle import Bundle
from inarlc._output.project import file as project
from inarlc._output.project import schema
from inarlc._output.project.lift import FROZEN, lift
from inarlc._output.project.sharing import SUMMARIES
from inarlc._output.report.analysis import Analysis
from inarlc._spec import OPTIONS, Kind, Spec

VERSIONS = (1, 2, 3)
FOLDER = TESTS / "projects"
FILES = [FOLDER / f"version-{n}{data}.inarlc" for n in VERSIONS for data in ("", "-without-data")]
EXPECTED = {
    n: json.loads((FOLDER / f"version-{n}-tables.json").read_text("utf-8")) for n in VERSIONS
}
each_file = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


def index_of(file):
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("project.json"))


@pytest.fixture(params=["today's defaults", "other defaults"])
def defaults(request, monkeypatch):
    """In its second form, every default of `Spec` is changed."""
    if request.param == "other defaults":
        names = [name for name, option in OPTIONS.items() if name not in ("id", "time", "count")]
        changed = tuple(map(other_default, names))
        assert len(changed) == len(Spec.__init__.__defaults__)
        monkeypatch.setattr(Spec.__init__, "__defaults__", changed)
        for name, value in zip(names, changed, strict=True):
            option = OPTIONS[name]
            if option.is_searched or not option.widens:  # Otherwise it defines the paper's model.
                monkeypatch.setitem(OPTIONS, name, replace(option, default=value))


def other_default(name):
    option = OPTIONS[name]
    if option.kind is Kind.CHOICE:
        return next(
            one for one in reversed(option.choices) if one not in (option.default, option.usual)
        )
    if option.kind is Kind.WHOLE:
        return option.default + 1
    by_kind = {Kind.SHAPE: inarlc.polynomial(0), Kind.DUMMIES: {"new": [2]}, Kind.COLUMN: "new"}
    others = {"missing": [1], "accept": ["new"]}.get(name, {"new": 1})
    return by_kind.get(option.kind, others if option.kind is Kind.OTHER else ("new",))


def check_tables(runs, file):
    for (sweep, _), tables in zip(runs, EXPECTED[index_of(file)["version"]], strict=True):
        comparison = inarlc.Comparison(sweep)
        for name, stored in tables.items():
            if name == "posterior" and file != FILES[0]:
                continue
            expected = pd.DataFrame(stored).fillna(np.nan).infer_objects()
            options = {"at": {}} if name == "trajectories" else {}  # covariates at their means
            found = getattr(comparison if name == "table" else comparison[2], name)(**options)
            # Nothing is refitted, so machines differ only in how they round a few products.
            assert_frame_equal(
                found[list(expected)], expected, check_dtype=False, rtol=1e-8, atol=1e-10
            )


@each_file
def test_it_still_gives_its_tables(file, defaults):
    check_tables(project.read(file).runs, file)


@each_file
def test_it_is_saved_again_with_nothing_lost(file):
    content = project.to_bytes(project.read(file), data="all")
    again = project.read(io.BytesIO(content))
    check_tables(again.runs, file)
    assert project.to_bytes(again, data="all") == content


def test_a_stored_search_names_its_models_as_its_fits_do_today():
    runs = project.read(FOLDER / "version-3.inarlc").runs
    (found,) = (inarlc.Comparison(run.sweep) for run in runs if run.sweep.search)
    assert {"the base model", *found.table()["model"]} <= set(found.tried()["model"])


def test_every_option_has_a_value_for_older_files():
    assert {*FROZEN, "id", "time", "count", "classes"} == set(OPTIONS)


def test_an_old_notice_gains_its_count_classes_and_cure():
    index = index_of(FILES[3])
    message = (
        "For stays: α is at its ceiling in classes 1 and 2: it is so. It has no standard error. "
        "Fit again with the soft correlation, which has no ceiling."
    )
    old = {"code": "alpha_at_bound", "message": message, "serious": True}
    index["runs"][2]["fits"][0]["notices"] = [old]
    (stored,) = lift(index)["runs"][2]["fits"][0]["solution"]["notices"]
    notice = schema.Notice.model_validate(stored).made()
    assert (notice.message, notice.count, notice.classes) == (message, "stays", (1, 2))
    assert notice.finding.endswith("it is so.") and "{classes}" in notice.template
    assert [(cure.option, cure.value) for cure in notice.cures] == [("correlation", "soft")]


@pytest.mark.parametrize("file", FILES[:2], ids=lambda file: file.stem)
def test_version_1_keeps_its_names_and_further_results(file):
    runs = project.read(file).runs
    assert inarlc.load(file)[2].names == ("Élevé", "=1+1")
    names = {table.name for table in Bundle(Analysis(runs[0].sweep, 2)).write_up.tables}
    assert names >= {"profiles", "crosstab", "acf_envelope", "cross_validation", "odds_ratios"}


def test_version_2_keeps_its_further_results_and_its_study():
    opened = project.read(FILES[3])
    bundle = Bundle(Analysis(opened.runs[3].sweep, 2))
    names = {table.name for table in bundle.write_up.tables}
    assert names >= {"continuum", "stability", "outcomes", "leavers", "dropout_sensitivity"}
    assert not bundle.omissions and opened.study.sizes == (40,)


def test_version_2_keeps_a_joined_file_and_a_joint_table_with_a_refit_of_another_file():
    """The numbers are those that its release printed."""
    fit = inarlc.load(FOLDER / "version-2-joined.inarlc")
    (joint,) = (record for record in fit.evidence if record.kind.name == "joint")
    assert_allclose(joint.table()["share"], [0.333012, 0.099652, 0.089721, 0.477614], atol=1e-6)
    assert_allclose(fit.profile("score")["estimate"], [0.105693, 1.145098], atol=1e-6)
    script = Bundle(Analysis(fit._alone(), 2)).script().decode()
    assert all(name in script for name in ("visits.csv", "later.csv", "stays.csv"))
    assert "other.refit(autocorrelation=False)" in script


def test_version_3_keeps_its_search_its_further_results_and_its_study():
    opened = project.read(FILES[5])
    assert len(inarlc.Comparison(opened.runs[0].sweep).tried()) > 1
    bundle = Bundle(Analysis(opened.runs[3].sweep, 2))
    assert {table.name for table in bundle.write_up.tables} >= {
        "stability",
        "profiles",
        "hazard_ratios",
    }
    assert not bundle.omissions and opened.study.request["subjects"] == [40]
    whole = inarlc.load(FILES[5], data=project.read(FILES[4]).datasets[0].frame)
    assert whole.options == inarlc.load(FILES[4]).options


def test_the_documented_formula_gives_the_curves():
    fit = lift(index_of(FILES[1]))["runs"][0]["fits"][1]
    design, expected = fit["designs"][0], pd.DataFrame(EXPECTED[1][0]["trajectories"])
    low, high, time = design["basis"]["low"], design["basis"]["high"], expected["time"].unique()
    local = np.column_stack([np.ones(5), (2 * time - low - high) / (high - low), time == 3])
    means = np.exp(local @ design["to_local"] @ np.transpose(fit["solution"]["params"]["beta"]))
    assert_allclose(means.T.ravel(), expected["mean"], rtol=1e-10)


def test_every_entry_is_documented():
    page = (FOLDER.parents[1] / "docs/project-format.md").read_text("utf-8")
    entries = {name for part in schema.Part.__subclasses__() for name in part.model_fields}
    assert entries | set(SUMMARIES) <= set(re.findall(r"`(\w+)`", page))
