"""Columns from a second table."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from second_step_data import fit

import inarlc


def test_join_matches_by_id_and_accounts_for_everybody(certain):
    result, people = certain
    second = people.iloc[10:].sample(frac=1, random_state=0)
    second = pd.DataFrame({"pid": second["id"].map("{:04d}".format), "x": second["score"]})
    second = pd.concat([second, second[:1], pd.DataFrame({"pid": ["9999", None], "x": 1.0})])
    found = result.matches(second, id="pid")
    assert found["status"].value_counts().to_dict() == {
        "matched": 490,
        "not in the second file": 10,
        "not in the first file": 1,
        "without an id": 1,
    }
    with pytest.warns(UserWarning, match="490 of the 500"):
        joined = result.join(second, id="pid")
    table = joined.profile("x (joined)")
    assert_allclose(table["estimate"], people[10:].groupby("true_class")["score"].mean(), atol=1e-5)
    assert_frame_equal(joined.estimates(), result.estimates())
    with pytest.raises(inarlc.DataError, match=r"no column 'x \(joined"):
        result.profile("x (joined)")
    with pytest.raises(inarlc.DataError, match="rows that differ"):
        result.join(pd.DataFrame({"id": [1, 1], "y": [2, 3]}))
    with pytest.raises(inarlc.DataError, match="No analysed subject"):
        result.join(pd.DataFrame({"id": ["a"], "y": [2]}))


def test_a_joined_file_keeps_its_open_questions(certain, tmp_path):
    path = tmp_path / "later.txt"
    path.write_text("id\tincome\n" + "".join(f"{n}\t{1 + n % 9},{100 + n}\n" for n in range(500)))
    with pytest.raises(inarlc.DataError, match="decimal mark"):
        certain[0].join(inarlc.read(path)).outcome("income")


def test_an_id_of_two_columns_is_matched_column_by_column(certain):
    data = certain[0].data
    data = data.assign(home=data["id"] // 10, member=data["id"] % 10)
    people = data.drop_duplicates("id")
    later = pd.DataFrame({"h": people["home"].map("{:03d}".format), "m": people["member"]})
    later["later"] = people["score"]
    joined = fit(data, 1, id=["home", "member"]).join(later[::-1], id=["h", "m"])
    assert_allclose(joined.data["later"], data["score"])
