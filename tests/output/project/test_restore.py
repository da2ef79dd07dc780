"""Giving a project its files again."""

import paper
import pytest
from export_data import PLAIN, bundle_of, reopened
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output.project import recognition


@pytest.fixture
def files(epilepsy, tmp_path):
    """A first file that needs its own reading, and a second with `age`."""
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    epilepsy.drop(columns="age").astype(object).replace({"count": {102: "won't say"}}).to_csv(
        first, index=False, sep=";"
    )
    epilepsy[["id", "age"]].drop_duplicates().assign(town="Ely").to_csv(second, index=False)
    return paper.fit(inarlc.read(first, na=["won't say"]), **PLAIN), first, second


@pytest.mark.parametrize("data", [True, False])
def test_the_file_brings_back_what_was_left_out(files, tmp_path, data):
    fit, first, _ = files
    bare = reopened(fit.rename(["All"]), tmp_path, data=data)
    with pytest.raises(inarlc.InarlcError):
        bare.profile("base")
    whole = inarlc.load(tmp_path / "saved.inarlc", data=first.rename(tmp_path / "renamed.csv"))
    assert_frame_equal(whole.profile("base"), fit.profile("base"))
    assert whole.names == ("All",) and b'"renamed.csv"' in bundle_of(whole._fitted).script()


@pytest.mark.parametrize("data", [True, False])
def test_other_data_are_refused(epilepsy, tmp_path, data):
    fit = paper.fit(epilepsy, **PLAIN, covariates=["age"])
    fit.profile("base")
    fit.save(tmp_path / "saved", data=data)
    (tmp_path / "paper.csv").write_bytes(b"%PDF")
    changed = [
        epilepsy.assign(**{name: epilepsy[name] + (epilepsy["id"] == 1)})
        for name in ("count", "time", "age", *["base"] * data)
    ]
    for other in (*changed, epilepsy.drop(columns="age"), tmp_path / "paper.csv"):
        with pytest.raises(inarlc.DataError, match="not the data"):
            inarlc.load(tmp_path / "saved", data=other)


@pytest.mark.parametrize("data", [True, False])
def test_a_model_with_a_joined_column_takes_both_files(files, tmp_path, data):
    fit, first, second = files
    fit = fit.join(inarlc.read(second)).refit(covariates=["age"])
    fit.save(tmp_path / "saved", data=data)
    assert inarlc.load(tmp_path / "saved", data=first).has_data == data
    whole = inarlc.load(tmp_path / "saved", data=[first, second])
    assert_frame_equal(whole._fitted.panel.frame, fit._fitted.panel.frame, check_like=True)
    assert_frame_equal(whole.posterior(), fit.posterior())
    script = bundle_of(whole._fitted).script()
    assert b'"first.csv"' in script and b'"second.csv"' in script


def test_a_file_with_other_strata_or_clusters_is_not_recognised(epilepsy, tmp_path):
    data = epilepsy.assign(school=epilepsy["id"] % 12, region=epilepsy["id"] % 2)
    fit = paper.fit(data, **PLAIN, strata="region", cluster="school")
    bare = reopened(fit, tmp_path, data=False)._alone()
    assert recognition.with_data(bare, data.assign(school=100 - data["school"]))
    moved = data["school"].mask(data["id"] == 1, 3)
    assert recognition.with_data(bare, data.assign(school=moved)) is None
    assert recognition.with_data(bare, data.assign(region=data["school"] // 6)) is None
