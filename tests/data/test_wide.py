import io

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_of, unasked

from inarlc import DataError, read, to_long
from inarlc._data import wide as reshaping
from inarlc._data.base.labels import store
from inarlc._data.base.source import source_of

rng = np.random.default_rng(0)


def table(*names, **columns):
    counts = np.random.default_rng(0).poisson(2, (len(names), 30))
    return pd.DataFrame(
        {"id": np.arange(30) + 1, **columns, **dict(zip(names, counts, strict=True))}
    )


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["Offense8", "Offense9", "Offense10"], [8, 9, 10]),
        (["y_2008", "y_2004", "y_2006"], [2008, 2004, 2006]),
        (["w1_q5", "w2_q5", "w3_q5"], [1, 2, 3]),
        (["2004", "2005", "2006"], [2004, 2005, 2006]),
        (["arr96", "arr98", "arr00"], [1996, 1998, 2000]),
        (["y0.5", "y1", "y1.5"], [0.5, 1, 1.5]),
        (["y_-1", "y_0", "y_1"], [-1, 0, 1]),
        (["falls_nov", "falls_dec", "falls_jan"], [11, 12, 13]),
        (["2020-01-01", "2020-02-01", "2020-04-01"], [0, 1, 3]),
    ],
)
def test_times_come_from_the_names(names, times):
    wide = table(*names)
    assert unasked(wide).wide
    panel = panel_of(to_long(wide))
    assert panel.waves.tolist() == sorted(times)
    for name, time in zip(names, times, strict=True):
        np.testing.assert_array_equal(panel.count[panel.time == time], wide[name])


def test_matching_series_are_taken_along():
    risk = {f"R{age}": rng.random(30) for age in (8, 9, 10)}
    wide = table("Offense8", "Offense9", "Offense10", **risk, sex=["f", "m"] * 15)
    long = to_long(wide)
    expected = pd.wide_to_long(wide, ["Offense", "R"], "id", "time").sort_index().reset_index()
    assert list(long.columns) == ["id", "time", "count", "R", "sex"]
    expected = expected.rename(columns={"Offense": "count"})[long.columns]
    pd.testing.assert_frame_equal(long, expected)
    assert panel_of(long).labels["count"] == "Offense"


def test_each_persons_own_times_are_used():
    start = rng.integers(10, 15, 30)
    wide = table("y1", "y2", "y3", **{f"age{k}": start + 2 * k for k in (1, 2, 3)})
    np.testing.assert_array_equal(to_long(wide)["time"], wide.filter(like="age").to_numpy().ravel())
    assert "age" in to_long(wide, times=[1, 2, 3]).columns


def test_everything_can_be_said_outright():
    wide = table("pre", "post", "a", "time", "other").drop(columns="id")
    long = to_long(
        wide,
        id=False,
        counts=["pre", "post"],
        times=[0, 6],
        varying={"x": ["a", None]},
        keep=["time"],
    )
    assert list(long.columns) == ["id", "time", "count", "x", "time_wide"]
    assert long["id"].tolist()[:4] == [1, 1, 2, 2]
    np.testing.assert_array_equal(long["x"][:2], [wide["a"][0], np.nan])


def test_labels_that_waves_share_name_the_count():
    wide = table("y8", "y9")
    store(wide, labels={"y8": "Court contacts at age 8", "y9": "Court contacts at age 9"})
    assert panel_of(to_long(wide)).labels["count"] == "Court contacts"


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["m11", "m12", "m1", "m2"], [11, 12, 13, 14]),
        (["falls_q4", "falls_q1", "falls_q2", "falls_q3"], [4, 5, 6, 7]),
        (["hour22", "hour23", "hour0", "hour1"], [22, 23, 24, 25]),
    ],
)
def test_columns_whose_numbers_start_again_are_asked_about(names, times):
    wide, answers = table(*names), {}
    for _ in ("counts", "times"):
        with pytest.raises(DataError, match="start again") as question:
            to_long(wide, **answers)
        answers[question.value.cures[0].option] = question.value.cures[0].value
    long = to_long(wide, **answers)
    assert long["time"].tolist() == times * 30
    assert long["count"].tolist() == wide[names].to_numpy().ravel().tolist()


def test_a_misspelt_last_wave_is_not_taken_for_a_time():
    names = ["visits1", "visits2", "visits3", "visit4"]
    with pytest.raises(DataError, match="'visit4' could be") as question:
        to_long(table(*names))
    assert question.value.cures[0].value == names


def test_a_word_in_one_wave_is_named():
    wide = table("y1", "y2", y3=["refused", *["1"] * 29])
    with pytest.raises(DataError, match=r"'refused' in 1 row \(id 1 "):
        panel_of(to_long(wide))


def test_the_source_repeats_the_reshaping():
    file = io.BytesIO(table("y1", "y2", "y3", "x1", "x2", "x3").to_csv(index=False).encode())
    long = to_long(read(file))
    source = source_of(long)
    pd.testing.assert_frame_equal(to_long(read(file, **source.read), **source.to_long), long)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"counts": ["y1", "y9"]}, "no column 'y9'"),
        ({"counts": ["y1", "y1"]}, "each of them once"),
        ({"counts": "y1"}, "must be a list"),
        ({"times": [1]}, "2 count columns"),
        ({"times": [1, 1]}, "repeat 1"),
        ({"id": "y1"}, "The id cannot be"),
        ({"varying": {"count": ["y1", "y2"]}}, "already has"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        to_long(table("y1", "y2"), **arguments)


def test_too_many_other_columns_are_refused_with_a_cure(monkeypatch):
    monkeypatch.setattr(reshaping, "MAX_UNPACKED", 1000)
    wide = table("y1", "y2", "a", "b", "c")
    with pytest.raises(DataError, match="3 other columns") as caught:
        to_long(wide)
    (cure,) = caught.value.cures
    assert to_long(wide, **{cure.option: cure.value}).shape == (60, 3)


@pytest.mark.parametrize(
    "names", [("id", "time", "count"), ("PatientID", "Visit", "Seizures"), ("V1", "V2", "V3")]
)
def test_the_columns_of_a_long_file_are_guessed(epilepsy, names):
    long = epilepsy.rename(columns=dict(zip(("id", "time", "count"), names, strict=True)))
    long = long.assign(x1=1, x2=2).sample(frac=1, random_state=0)
    for frame in (long, long.reset_index(names="row")):
        assert tuple(unasked(frame).roles.values()) == names


def test_a_family_id_does_not_make_a_wide_file_long():
    wide = table("y1", "y2", "y3", family_id=np.arange(30) // 2, age=rng.permutation(30))
    assert unasked(wide).wide
    assert to_long(wide).columns[0] == "id"


def test_a_pivot_with_numbers_for_names():
    wide = table("a", "b").rename(columns={"a": 2004, "b": 2006})
    for counts in (None, [2004, 2006]):
        assert to_long(wide, counts=counts)["time"].tolist()[:2] == [2004, 2006]
