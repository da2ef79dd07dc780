"""What comes back from a project file."""

import datetime
import io
import os
import pkgutil
import subprocess
import sys
from dataclasses import fields
from importlib import import_module

import export_data
import numpy as np
import pandas as pd
import paper
import pytest
from export_data import NAMES, OPTIONS, PLAIN, reopened
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.curves import curve_caption
from inarlc._data.base.source import source_of
from inarlc._evidence import KINDS, Kind, Sheet
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.study import study_tables
from inarlc._output.project import file as project
from inarlc._output.project import schema
from inarlc._output.project.values import value_to_json
from inarlc._output.report.analysis import Analysis

AGGREGATES = (
    *("estimates", "trajectories", "starts", "classification", "acf", "dispersion"),
    *("frequencies", "observed_means", "verdicts", "membership"),
)


@pytest.mark.parametrize("data", [True, False])
def test_reopening_gives_identical_tables_without_a_refit(tmp_path, monkeypatch, data):
    before = export_data.comparison()
    monkeypatch.setattr("inarlc._studies.sweep.solve", None)
    after = reopened(before, tmp_path, data=data)
    assert_frame_equal(after.table(), before.table(), check_exact=True)
    for name in AGGREGATES + ("posterior", "excluded") * data:
        for n in (1, 2) if data or name != "verdicts" else (2,):
            assert_frame_equal(*(getattr(c[n], name)() for c in (after, before)), check_exact=True)
    assert after[2].notices == before[2].notices
    assert after[2].summary() == before[2].summary()
    assert "\n120 in the file = 117 analysed + 3 without a weight\n" in after[2].summary()
    old, new = (Bundle(Analysis(c._sweep, 2)).write_up.tables for c in (before, after))
    assert [table.name for table in new] == [table.name for table in old]
    for a, b in zip(old, new, strict=True):
        if a.name != "checklist":  # It points at figures, and some of those need the data.
            assert_frame_equal(a.frame, b.frame, check_exact=True)


def test_a_fit_comes_back_as_a_fit_with_its_names_and_saves_to_the_same_bytes(tmp_path):
    after = reopened(export_data.comparison()[2].rename(NAMES), tmp_path, data=False)
    assert isinstance(after, inarlc.Fit) and list(after.names) == NAMES
    after.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "saved.inarlc").read_bytes()


def test_a_project_without_data_puts_new_dates_on_the_fitted_scale(tmp_path):
    data = export_data.study(40)
    data["$a$"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(7 * data["$a$"], unit="D")
    fit = paper.fit(data, classes=2, **OPTIONS)
    later = data[data["$a$"] > "2020-01-20"]
    assert_frame_equal(reopened(fit, tmp_path, data=False).posterior(later), fit.posterior(later))


def test_every_kind_of_column_comes_back_to_the_same_fit(tmp_path):
    data = export_data.study(30)
    person = np.arange(len(data)) // 5
    data = data.assign(
        id=pd.array(person + 2**60, dtype="Int64"),
        day=[datetime.date(2020, month, 1) for month in data["$a$"]],
        level=pd.Categorical(person % 3, categories=[2, 0, 1], ordered=True),
        band=pd.cut(data["score"], [-9, 0.5, 9]),
        flag=pd.array(np.where(person == 4, None, person % 2 == 0), dtype="boolean"),
        mixed=[1, "a", None, 2.5, [1]] * 30,
        when=pd.Timestamp("2020-01-01", tz="UTC"),
        nothing=None,
    )
    data[7] = data["score"]
    data.loc[0, "id"] = None
    fit = paper.fit(
        data, id="id", time="day", count="<b>x</b>", classes=1, covariates=["level", "band", "flag"]
    )
    after = reopened(fit, tmp_path, data="all")
    for name in ("estimates", "posterior", "excluded", "observed_means"):
        assert_frame_equal(getattr(after, name)(), getattr(fit, name)(), check_exact=True)
    assert list(after._fitted.panel.frame.columns) == list(data.columns)
    assert after._fitted.time_ticks[0] == "2020-01-01"


def test_labels_and_the_way_the_file_was_read_come_back(tmp_path, epilepsy):
    path = tmp_path / "trial.dta"
    labels = {"variable_labels": {"count": "Seizures"}, "value_labels": {"arm": {0: "a", 1: "b"}}}
    epilepsy.assign(arm=epilepsy["id"] % 2).to_stata(path, write_index=False, **labels)
    fit = paper.fit(inarlc.read(path), id="id", time="time", count="count", classes=1)
    after = reopened(fit, tmp_path, data="all")
    assert after._fitted.label("count") == "Seizures"
    assert list(after.crosstab("arm")["level"]) == ["a", "b"]
    assert source_of(after._fitted.panel.frame).file == "trial.dta"


def test_a_search_comes_back_with_each_fits_own_model_and_its_evidence(epilepsy, tmp_path):
    asked = {"classes": [1, 2], "starts": 2, "random_slope": False, "zero_inflation": False}
    before = inarlc.compare(epilepsy, **PLAIN | asked, family="negbin")
    other = 3 - before.recommended
    after = reopened(before, tmp_path, data=False)
    assert (after.answer, after.options) == (before.answer, before.options)
    assert [after[n].options for n in after] == [before[n].options for n in before]
    for table in ("table", "tried"):
        assert_frame_equal(getattr(after, table)(), getattr(before, table)(), check_exact=True)
    for table in ("estimates", "trajectories", "verdicts"):
        assert_frame_equal(
            getattr(after.best, table)(), getattr(before.best, table)(), check_exact=True
        )
    # What was never worked out is not replaced by something else.
    assert after[other].estimates()["lower"].isna().all()
    assert "without its data" in after[other].interval_method
    assert set(after[other].verdicts()["verdict"]) <= {"cannot tell"}
    assert reopened(before, tmp_path).best.pending == ()


def test_evidence_keeps_its_arguments(tmp_path):
    fit = inarlc.Fit(export_data.fitted())
    fit.profile("score", level=0.9)
    fit.crosstab("score", cuts=0)
    for before, after in zip(fit.evidence, reopened(fit, tmp_path).evidence, strict=True):
        assert value_to_json(after.arguments) == value_to_json(before.arguments)
        assert_frame_equal(after.table(), before.table(), check_exact=True)


def test_the_format_has_every_field_of_what_it_stands_for():
    elsewhere = {"Notice": {"names"}, "Design": {"interactions", "parts"}}
    for part in (one for one in schema.Part.__subclasses__() if one.stands_for is not dict):
        own = {field.name for field in fields(part.stands_for)}
        assert own == set(part.model_fields) | elsewhere.get(part.__name__, set())


def test_one_declaration_takes_evidence_to_the_project_the_tables_and_the_script(tmp_path, request):
    request.addfinalizer(lambda: KINDS.pop("novel"))
    kind = Kind("novel", "fit.novel", {"novelty": Sheet("Something new", "class value")})
    fitted, table = export_data.fitted(), pd.DataFrame({"class": [1, 2], "value": [0.5, np.nan]})
    fitted.evidence.add(kind.record(table, seed=3, shape=inarlc.polynomial(1), at={"arm": 1}))
    bundle = Bundle(Analysis(reopened(inarlc.Fit(fitted), tmp_path, data=False)._alone(), 2))
    (found,) = (one.frame for one in bundle.write_up.tables if one.name == "novelty")
    assert_frame_equal(found.drop(columns="class_name"), table)
    assert b'fit.novel(seed=3, shape=inarlc.polynomial(degree=1), at={"arm": 1})' in bundle.script()


def test_every_kind_of_evidence_is_declared_on_import_and_names_a_public_call():
    code = "import inarlc, inarlc._evidence as e; print(*sorted(e.KINDS))"
    on_import = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    for module in pkgutil.walk_packages(inarlc.__path__, "inarlc."):
        if module.name.startswith(("inarlc._analysis", "inarlc._studies")):
            import_module(module.name)
    assert on_import == sorted(KINDS)
    owners = {"fit": inarlc.Fit, "comparison": inarlc.Comparison, "inarlc": inarlc}
    for kind in KINDS.values():
        owner, name = kind.call.split(".")
        assert callable(getattr(owners[owner], name))
    sheets = [name for kind in KINDS.values() for name in kind.sheets]
    assert len(sheets) == len(set(sheets))


def test_looking_at_the_samples_curve_does_not_change_the_saved_figure(epilepsy, tmp_path):
    fit = paper.fit(epilepsy, **PLAIN, covariates=["age"])
    fit.trajectories(at="sample")
    assert curve_caption(reopened(fit, tmp_path, data=False)._fitted) == curve_caption(fit._fitted)


def test_a_study_is_kept_with_its_settings_and_its_replications():
    before = inarlc.study(inarlc.scenario("I"), subjects=40, replications=1, starts=1)._tables
    content = project.to_bytes(project.Project([], [], None, 0, None, study=before), data=True)
    after = project.read(io.BytesIO(content)).study
    assert (after.names, after.notices) == (before.names, before.notices)
    assert after.separation == before.separation and after.request == before.request != {}
    assert after.journal == before.journal and after.journal.records
    assert study_tables(after) == study_tables(before)
    with pytest.raises(inarlc.ProjectError, match="only a simulation study"):
        inarlc.load(io.BytesIO(content))


def test_a_failed_save_leaves_the_older_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "study.inarlc"
    path.write_bytes(b"older")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(inarlc.ProjectError, match="No space left"):
        export_data.comparison().save(path)
    assert path.read_bytes() == b"older" and list(tmp_path.iterdir()) == [path]
