"""Project files: what comes back, what is left out, and what is refused."""

import datetime
import io
import json
import os
import pkgutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import cache
from importlib import import_module

import export_data
import numpy as np
import pandas as pd
import paper
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from export_data import NAMES, OPTIONS
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.curves import curve_caption
from inarlc._analysis.second_step.joining import inherit_joins
from inarlc._data.source import source_of
from inarlc._evidence import KINDS, Kind, Sheet
from inarlc._output import project
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.study import study_files, study_tables
from inarlc._output.project import archive
from inarlc._output.project.values import value_to_json
from inarlc._output.report.analysis import Analysis
from inarlc._output.study import StudyTables

PLAIN = {"id": "id", "time": "time", "count": "count", "classes": 1}
AGGREGATES = (
    *("estimates", "trajectories", "starts", "classification", "acf", "dispersion"),
    *("frequencies", "observed_means", "verdicts", "membership"),
)


def reopened(result, tmp_path, **options):
    result.save(tmp_path / "saved.inarlc", **options)
    return inarlc.load(tmp_path / "saved.inarlc")


@cache
def saved():
    sweep = export_data.comparison()._sweep
    fitted = sweep.fits[2]
    whole = project.Project(
        [project.Dataset("study.csv", fitted.panel.frame)],
        [project.SavedRun(sweep, 0)],
        project.Settings(0, fitted.spec, (1, 2)),
        0,
        2,
    )
    return project.to_bytes(whole, data=True)


def edited(change=None, members=None):
    with zipfile.ZipFile(io.BytesIO(saved())) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    index = json.loads(parts["project.json"])
    if change:
        change(index)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as new:
        for name, content in (
            parts | {"project.json": json.dumps(index)} | (members or {})
        ).items():
            new.writestr(name, content)
    return io.BytesIO(file.getvalue())


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file, store_schema=False)
    return {"data/0.parquet": file.getvalue()}


@pytest.mark.parametrize("data", [True, False])
def test_reopening_gives_identical_tables_without_a_refit(tmp_path, monkeypatch, data):
    before = export_data.comparison()
    monkeypatch.setattr("inarlc._studies.sweep.solve", None)
    after = reopened(before, tmp_path, data=data)
    assert_frame_equal(after.table(), before.table(), check_exact=True)
    for name in AGGREGATES + ("posterior", "excluded") * data:
        for n in (1, 2):
            assert_frame_equal(*(getattr(c[n], name)() for c in (after, before)), check_exact=True)
    assert after[2].notices == before[2].notices
    assert after[2].summary() == before[2].summary()
    assert "\n120 in the file = 117 analysed + 3 without a weight\n" in after[2].summary()
    old, new = (Bundle(Analysis(c._sweep, 2)).tables for c in (before, after))
    assert [table.name for table in new] == [table.name for table in old]
    for a, b in zip(old, new, strict=True):
        if a.name != "checklist":  # It points at figures, and some of those need the data.
            assert_frame_equal(a.frame, b.frame, check_exact=True)


def test_a_fit_comes_back_as_a_fit_with_its_names_and_saves_to_the_same_bytes(tmp_path):
    after = reopened(export_data.comparison()[2].rename(NAMES), tmp_path, data=False)
    assert isinstance(after, inarlc.Fit) and list(after.names) == NAMES
    after.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "saved.inarlc").read_bytes()


def test_a_project_without_data_holds_nothing_about_one_subject(tmp_path):
    data = export_data.study(40).assign(secret="hidden column")
    data.loc[30, "<b>x</b>"] = 9999  # the notice about this names an id
    alone = data.iloc[[50]].assign(**{"$a$": 6, "<b>x</b>": 17})
    fit = paper.fit(pd.concat([data, alone]), classes=1, **OPTIONS)
    assert any("zq0006" in notice.message for notice in fit.notices)
    assert fit.observed_means()["observed"].iloc[-1] == pytest.approx(17)
    fit.crosstab("Élevé id")
    fit.profile(["Élevé id", "score"])

    after = reopened(fit, tmp_path, data=False)
    with zipfile.ZipFile(tmp_path / "saved.inarlc") as file:
        assert file.namelist() == ["project.json"]
        text = file.read("project.json").decode()
    assert "zq0" not in text and "secret" not in text and "hidden" not in text
    assert [n.code for n in after.notices] == [n.code for n in fit.notices]
    assert np.isnan(after.observed_means()["observed"].iloc[-1])
    assert np.isnan(after.dispersion()["observed"].iloc[-1])
    assert np.isnan(after._fitted.stored["sample"].waves["mean"].iloc[-1])
    assert [record.arguments["column"] for record in after._fitted.evidence] == ["score"]
    for needs_data in (after.posterior, lambda: after.export(tmp_path, parts="assignments")):
        with pytest.raises(inarlc.ProjectError, match="saved without them"):
            needs_data()
    assert_frame_equal(after.posterior(data), fit.posterior(data))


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
    after = reopened(fit, tmp_path)
    for name in ("estimates", "posterior", "excluded", "observed_means"):
        assert_frame_equal(getattr(after, name)(), getattr(fit, name)(), check_exact=True)
    assert list(after._fitted.panel.frame.columns) == list(data.columns)
    assert after._fitted.time_ticks[0] == "2020-01-01"


def test_labels_and_the_way_the_file_was_read_come_back(tmp_path, epilepsy):
    path = tmp_path / "trial.dta"
    labels = {"variable_labels": {"count": "Seizures"}, "value_labels": {"arm": {0: "a", 1: "b"}}}
    epilepsy.assign(arm=epilepsy["id"] % 2).to_stata(path, write_index=False, **labels)
    fit = paper.fit(inarlc.read(path), id="id", time="time", count="count", classes=1)
    after = reopened(fit, tmp_path)
    assert after._fitted.label("count") == "Seizures"
    assert list(after.crosstab("arm")["level"]) == ["a", "b"]
    assert source_of(after._fitted.panel.frame).file == "trial.dta"


def version_of(result, tmp_path):
    result.save(tmp_path / "saved.inarlc")
    with zipfile.ZipFile(tmp_path / "saved.inarlc") as file:
        return json.loads(file.read("project.json"))["version"]


def calls(evidence):
    return {record.key: (value_to_json(record.arguments), record.assumed) for record in evidence}


def test_evidence_keeps_its_arguments_in_the_lowest_version_that_holds_it(tmp_path):
    fit = inarlc.Fit(export_data.fitted())
    fit.crosstab("group", proportions="row")
    assert version_of(fit, tmp_path) == 1
    assert calls(reopened(fit, tmp_path)._fitted.evidence) == calls(fit._fitted.evidence)
    for wider in (lambda f: f.profile("score", level=0.9), lambda f: f.crosstab("score", cuts=0)):
        wider(fit := inarlc.Fit(export_data.fitted()))
        assert version_of(fit, tmp_path) == 2
        after = reopened(fit, tmp_path)._fitted.evidence
        assert calls(after) == calls(fit._fitted.evidence)
        for before in fit._fitted.evidence:
            (same,) = (record for record in after if record.key == before.key)
            assert_frame_equal(same.table(), before.table(), check_exact=True)


def test_a_time_in_two_columns_needs_version_2(tmp_path, epilepsy):
    wave = epilepsy["time"].rank(method="dense").astype(int)
    data = epilepsy.assign(year=2020 + wave // 4, quarter=wave % 4 + 1)
    for time, version in (("time", 1), (["year", "quarter"], 2)):
        fit = paper.fit(data, id="id", time=time, count="count", classes=1)
        assert version_of(fit, tmp_path) == version


def test_one_declaration_takes_evidence_to_the_project_the_tables_and_the_script(tmp_path, request):
    request.addfinalizer(lambda: KINDS.pop("novel"))
    kind = Kind("novel", "fit.novel", {"novelty": Sheet("Something new", "class value")})
    fitted, table = export_data.fitted(), pd.DataFrame({"class": [1, 2], "value": [0.5, np.nan]})
    fitted.evidence.add(kind.record(table, seed=3, shape=inarlc.polynomial(1), at={"arm": 1}))
    bundle = Bundle(Analysis(reopened(inarlc.Fit(fitted), tmp_path, data=False)._alone(), 2))
    (found,) = (one.frame for one in bundle.tables if one.name == "novelty")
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


def test_an_absent_option_has_its_default():
    def strip(index):
        for name in ("gaps", "family", "strata", "missing", "time_unit"):
            del index["runs"][0]["options"][name]

    assert inarlc.load(edited(strip))[2]._fitted.spec == export_data.fitted().spec


def test_a_run_and_its_file_are_recognised_after_saving_without_data(tmp_path):
    (tmp_path / "a.csv").write_text(export_data.study(40).to_csv(index=False, sep=";"), "utf-8")
    fit = paper.fit(inarlc.read(tmp_path / "a.csv"), classes=2, **OPTIONS)
    bare = reopened(fit.rename(NAMES), tmp_path, data=False)._alone()
    assert project.identity(bare) == project.identity(fit._alone())
    assert project.identity(bare) != project.identity(export_data.comparison()[2]._alone())
    frame = project.reread(bare, "renamed.csv", (tmp_path / "a.csv").read_bytes())
    whole = inarlc.Fit(project.with_data(bare, frame).fits[2])
    assert_frame_equal(whole.posterior(), fit.posterior())
    assert list(whole.names) == NAMES
    for column in ("<b>x</b>", "weight", "$a$"):
        changed = frame.copy()
        changed.loc[changed.index[-5:], column] += 1
        assert project.with_data(bare, changed) is None
    assert project.with_data(bare, frame.drop(columns="group")) is None
    assert project.reread(bare, "a.csv", b"%PDF") is None


def test_looking_at_the_samples_curve_does_not_change_the_saved_figure(epilepsy, tmp_path):
    fit = paper.fit(epilepsy, **PLAIN, covariates=["age"])
    fit.trajectories(at="sample")
    assert curve_caption(reopened(fit, tmp_path, data=False)._fitted) == curve_caption(fit._fitted)


def test_a_file_with_other_strata_or_clusters_is_not_recognised(epilepsy, tmp_path):
    data = epilepsy.assign(school=epilepsy["id"] % 12, region=epilepsy["id"] % 2)
    fit = paper.fit(data, **PLAIN, strata="region", cluster="school")
    bare = reopened(fit, tmp_path, data=False)._alone()
    assert project.with_data(bare, data.assign(school=100 - data["school"]))
    moved = data["school"].mask(data["id"] == 1, 3)
    assert project.with_data(bare, data.assign(school=moved)) is None
    assert project.with_data(bare, data.assign(region=data["school"] // 6)) is None


@pytest.mark.filterwarnings("ignore:The second file")
def test_later_fits_of_a_joined_table_know_both_files(epilepsy, tmp_path):
    epilepsy.drop(columns="age").to_csv(tmp_path / "first.csv", index=False)
    epilepsy[["id", "age"]].to_csv(tmp_path / "second.csv", index=False)
    first, second = (inarlc.read(tmp_path / f"{name}.csv") for name in ("first", "second"))
    opened = reopened(paper.fit(first, **PLAIN).join(second), tmp_path)
    frame = opened._fitted.panel.frame
    new, using = (paper.fit(frame, **PLAIN, covariates=c)._fitted for c in ([], ["age"]))
    inherit_joins([new, using], [opened._fitted])

    def script(fitted):
        return Bundle(Analysis(inarlc.Fit(fitted)._alone(), 1)).script().decode()

    for fitted in (new, opened.refit(covariates=["age"])._fitted):
        assert '"first.csv"' in script(fitted) and '"second.csv"' in script(fitted)
    assert "origin is not known" in script(using)


def test_a_stopped_study_is_kept_and_says_so_in_every_table():
    results = inarlc.study(inarlc.scenario("I"), subjects=40, replications=1, starts=1)._results
    results.replications = 2
    before = StudyTables.of(results)
    content = project.to_bytes(project.Project([], [], None, 0, None, study=before), data=True)
    after = project.read(io.BytesIO(content)).study
    assert (after.names, after.notices) == (before.names, before.notices)
    assert after.separation == before.separation
    assert after.journal.kept_for(results.plan) == list(results.done.values())
    assert not after.journal.kept_for(replace(results.plan, seed=1))
    assert study_tables(after) == study_tables(before)
    assert all(b"unfinished" in table for table in study_tables(after).values())
    assert b"<svg" in study_files(after)["study/coverage.svg"]()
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


def first_run(index):
    return index["runs"][0]


def first_fit(index):
    return first_run(index)["fits"][0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda index: index.update(version=3), "newer inarlc"),
        (lambda index: index.update(format="other"), "not an inarlc project"),
        (lambda index: index.pop("runs"), "damaged: the entry 'runs' is missing"),
        (lambda index: index.update(runs=[]), "damaged"),
        (lambda index: index["chosen"].update(classes=9), "damaged"),
        (lambda index: first_fit(index).update(beta=[[1.0]]), "damaged: the numbers in 'beta'"),
        (lambda index: first_fit(index).update(names=["a", "b"]), "damaged"),
        (lambda index: index["runs"][0]["options"].update(weights=None), "data are not those"),
        (lambda index: first_run(index)["options"].update(later=True), "'later'.*Update inarlc"),
        (lambda index: first_fit(index).update(later=[1]), "'later'.*Update inarlc"),
        (lambda index: first_run(index)["tables"].update(later=[]), "'later'.*Update inarlc"),
        (
            lambda index: first_run(index).update(subjects=-5),
            "'subjects' holds an impossible|disagree",
        ),
        (lambda index: first_fit(index).update(parameters=-5), "'parameters' holds an impossible"),
        (lambda index: first_fit(index).update(shares=[-5]), "'shares' holds an impossible"),
        (lambda index: first_fit(index).update(starts=[]), "no start"),
        (lambda index: first_run(index)["design"].update(waves=[]), "damaged: its waves"),
        (lambda index: index.update(padding=[{}] * 500_000), "too large"),
        (lambda index: index["datasets"][0].update(table=None), "damaged"),
    ],
)
def test_a_file_that_is_not_right_is_refused(change, words):
    def without_tables(index):
        first_fit(index)["tables"] = {}
        change(index)

    with pytest.raises(inarlc.ProjectError, match=words):
        inarlc.load(edited(without_tables))


def test_other_files_are_not_taken_for_projects(tmp_path):
    pd.DataFrame({"a": [1]}).to_excel(tmp_path / "book.xlsx")
    for file in (io.BytesIO(), io.BytesIO(b"id,time\n1,2\n"), tmp_path / "book.xlsx"):
        with pytest.raises(inarlc.ProjectError, match="not an inarlc project"):
            inarlc.load(file)
    with pytest.raises(inarlc.ProjectError, match="Cannot open"):
        inarlc.load(tmp_path / "absent.inarlc")
    with pytest.raises(inarlc.ModelError, match="from 1 to 1"):
        inarlc.load(edited(), run=2)


def test_an_oversized_project_is_neither_read_nor_written(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED", 2**20)
    long_text = pa.DictionaryArray.from_arrays(pa.array([0] * 1000), ["x" * 10_000])
    for members in (
        {"padding": bytes(2**21)},
        parquet(pa.table({"zeros": np.zeros(10**6)})),
        parquet(pa.table({"text": long_text})),
    ):
        (tmp_path / "big").write_bytes(edited(members=members).getvalue())
        with pytest.raises(inarlc.ProjectError, match="too large"):
            inarlc.load(tmp_path / "big")
    with pytest.raises(inarlc.ProjectError, match="too large"):
        inarlc.load(edited(members={"padding": bytes(2**21)}))
    monkeypatch.setattr(archive, "MAX_UNPACKED", 10_000)
    with pytest.raises(inarlc.ProjectError, match="Save it without the data"):
        export_data.comparison().save(tmp_path / "new")


def test_damage_is_either_reported_or_harmless():
    rng, expected, refused = np.random.default_rng(0), export_data.comparison()[2].estimates(), 0
    for trial in range(150):
        content = bytearray(saved())
        place = rng.integers(len(content)) if trial % 2 else -rng.integers(1, 200)
        if trial % 5:
            content[place] ^= 1 << rng.integers(8)
        else:
            del content[place:]
        try:
            assert_frame_equal(inarlc.load(io.BytesIO(content))[2].estimates(), expected)
        except inarlc.ProjectError:
            refused += 1
    assert refused > 75
