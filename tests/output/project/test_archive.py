"""Project files that are refused."""

import io
import json
import zipfile
from functools import cache

import export_data
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output.project import archive
from inarlc._output.project import file as project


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


def first_run(index):
    return index["runs"][0]


def first_fit(index):
    return first_run(index)["fits"][0]


def solution(index):
    return first_fit(index)["solution"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda index: index.update(version=4), "newer inarlc"),
        (lambda index: index.update(format="other"), "not an inarlc project"),
        (lambda index: index.pop("runs"), "damaged: the entry 'runs' is missing"),
        (lambda index: index.update(runs=[]), "damaged"),
        (lambda index: index.update(chosen=9), "damaged"),
        (lambda index: solution(index)["params"].update(beta=[[1.0]]), "the numbers in 'beta'"),
        (lambda index: first_fit(index).update(names=["a", "b"]), "damaged"),
        (lambda index: first_fit(index)["options"].update(weights=None), "data are not those"),
        (lambda index: first_fit(index)["options"].pop("gaps"), "'gaps' is missing"),
        (lambda index: first_fit(index)["options"].update(later=True), "'later'.*Update inarlc"),
        (lambda index: first_fit(index).update(later=[1]), "'later'.*Update inarlc"),
        (lambda index: first_run(index)["evidence"][0].update(kind="later"), "'later'.*Update"),
        (lambda index: solution(index).update(n_subjects=-5), "n_subjects' is impossible"),
        (lambda index: solution(index).update(converged="no"), "converged' is impossible"),
        (lambda index: solution(index).update(shares=[-5]), "shares' is impossible"),
        (lambda index: solution(index).update(starts=[]), "starts' is impossible"),
        (lambda index: first_fit(index)["designs"][0].update(waves=[]), "waves' is impossible"),
        (lambda index: index.update(padding=[{}] * 500_000), "too large"),
        (lambda index: index["datasets"][0].update(table=None), "damaged"),
    ],
)
def test_a_file_that_is_not_right_is_refused(change, words):
    with pytest.raises(inarlc.ProjectError, match=words):
        inarlc.load(edited(change))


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
