"""Files that invite a wrong guess. Each is read rightly, asked about, or refused."""

import io

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_of
from questions import answered, asked, sizes

import inarlc
from inarlc import DataError, read, to_long

ROLES = {"id": "id", "time": "time", "count": "count"}
MONTHS = list(pd.date_range("2020", periods=12, freq="MS").strftime("%b"))
YEARS = pd.date_range("2020", periods=24, freq="MS")


def text(content, **options):
    return read(io.BytesIO(content.encode()), **options)


def wide(names, below=""):
    """Ten people, whose count in each column is its place."""
    places = ",".join(map(str, range(len(names))))
    return f"id,{','.join(names)}\n" + "".join(f"{i},{places}\n" for i in range(1, 11)) + below


def long(times, counts=None):
    pairs = list(zip(times, counts or range(len(times)), strict=True))
    return "id,time,count\n" + "".join(f"{i},{t},{n}\n" for i in (1, 2) for t, n in pairs)


def waves(frame):
    return inarlc.describe(frame, **ROLES).waves()


def notices(frame, **options):
    return {n.code: n.message for n in inarlc.describe(frame, **ROLES, **options).notices}


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["day00", "day07", "day14", "day90"], [0, 7, 14, 90]),
        (["y_baseline", "y_6", "y_12"], [0, 6, 12]),
        (["BL_y", "m3_y", "m6_y"], [0, 3, 6]),
        (["Baseline", "1 month", "3 months"], [0, 1, 3]),
        (["y_a", "y_b", "y_c"], [1, 2, 3]),
        (["y_2020_q3", "y_2020_q4", "y_2021_q1"], [2020.5, 2020.75, 2021]),
        (["y80", "y90", "y00"], [1980, 1990, 2000]),
        (YEARS.strftime("%b%Y"), range(24)),
        (YEARS.strftime("%b-%y"), range(24)),
        (YEARS.strftime("y_%Y_%m"), range(24)),
        (YEARS.strftime("y%Y%m"), range(24)),
        (YEARS.strftime("15/%m/%Y"), range(24)),
        (["Jan-20", "Jan-21", "Jan-22"], [20, 21, 22]),
        (["Q3 2020", "Q4 2020", "Q1 2021"], [2020.5, 2020.75, 2021]),
        (["2004-05", "2005-06", "2006-07"], [2004, 2005, 2006]),
        (["y 2011/12", "y 2012/13", "y 2013/14"], [2011, 2012, 2013]),
    ],
)
def test_every_wave_of_a_wide_file_is_in_its_place(names, times):
    frame = to_long(text(wide(names)))
    assert waves(frame)["time"].tolist() == list(times)
    assert waves(frame)["mean"].tolist() == list(range(len(names)))
    assert "reading" not in notices(frame)


def test_years_in_alphabetical_order_still_get_their_century():
    assert waves(to_long(text(wide(["y00", "y96", "y98"]))))["mean"].tolist() == [1, 2, 0]


def test_waves_named_by_ambiguous_dates_are_asked_about():
    content = wide(["01/01/2020", "01/02/2020", "01/04/2020"])
    with pytest.raises(DataError, match="day or the month first") as caught:
        to_long(text(content))
    last = [to_long(text(content, day_first=c.value))["time"][2] for c in caught.value.cures]
    assert last == ["2020-04-01", "2020-01-04"]


@pytest.mark.parametrize(
    "names",
    [
        ["count", "count.1", "count.2"],
        ["y_2y", "y_3m", "y_6m"],
        ["y_pre", "y_1", "y_2"],
        ["y_baseline", "y_2004", "y_2006"],
    ],
)
def test_a_likely_further_wave_is_asked_about(names):
    with pytest.raises(DataError, match=f"'{names[0]}' could be further waves") as caught:
        to_long(text(wide(names)))
    assert [cure.value for cure in caught.value.cures] == [names, names[1:]]
    with pytest.raises(DataError, match="do not give every wave's time") as caught:
        to_long(text(wide(names)), counts=names)
    assert caught.value.cures[-1].value == [1, 2, 3]


def test_times_in_different_units_are_asked_about_and_put_in_one():
    table = text(wide(names := ["2 weeks", "3 months", "6 months"]))
    with pytest.raises(DataError, match="different units") as caught:
        to_long(table)
    assert [cure.value for cure in caught.value.cures] == [names]
    assert to_long(table, counts=names)["time"].tolist()[:3] == [0.46, 3, 6]


def test_refusals_point_into_the_wide_file():
    content = wide(["y_2004", "y_2006", "y_2008", "w"])
    with pytest.raises(DataError, match=r"1 cell \(id 3 in row 4, column 'y_2006'\)"):
        notices(to_long(text(content.replace("\n3,0,1", "\n3,0,-9"))))
    with pytest.raises(DataError, match=r"1 row \(id 4 in row 5\)"):
        notices(to_long(text(content.replace("\n4,0,1,2,3", "\n4,0,1,2,-3"))), weights="w")
    with pytest.raises(DataError, match="id 2 at 2004, in rows 3 and 12"):
        notices(to_long(text(content + "2,0,0,0,3\n")))


@pytest.mark.parametrize("labels", [["T-2", "T-1", "T0"], MONTHS[6:] + MONTHS[:6]])
def test_labels_whose_order_is_in_doubt_are_refused(labels):
    with pytest.raises(DataError, match="cannot be put in order"):
        waves(text(long(labels)))


def test_school_years_are_not_months():
    assert waves(text(long(["2004-05", "2005-06"])))["time"].tolist() == [2004, 2005]


@pytest.mark.parametrize(
    ("times", "warned"),
    [
        (["11.2020", "12.2020", "01.2021"], True),
        ([2020.11, 2020.12, 2021.01], True),
        ([202011, 202012, 202101], True),
        ([2020, 2020.25, 2020.5], False),
        ([2004, 2005, 2006], False),
        ([1.2, 2.2, 3.2], False),
    ],
)
def test_months_written_as_numbers_are_asked_about(times, warned):
    content = long(times).replace("time", "t")
    if not warned:
        assert not panel_of(text(content), time="t").notices
        return
    _, (cure,) = asked(text(content), "calendar_times", time="t")
    assert panel_of(text(content, recode=cure.value), time="t").waves.tolist() == [0, 1, 2]


def test_a_category_called_average_is_not_a_footer():
    rows = [f"{level},{i},{t},1\n" for i, level in enumerate(["Low", "Average"]) for t in (1, 2)]
    assert len(text("level,id,time,count\n" + "".join(rows))) == 4


def test_a_first_person_without_numbers_is_not_a_row_of_units():
    content = wide(["y1", "y2"]).replace("\n", "\nA0,refused,refused\n", 1)
    found = inarlc.describe(to_long(text(content, na=["refused"])), **ROLES)
    assert found.accounting == "11 in the file = 10 analysed + 1 without a count"


@pytest.mark.parametrize("word", ["All", "Totaal"])
def test_an_unfamiliar_total_is_named_and_can_be_left_out(word):
    content = wide(["y1", "y2", "y3"], f"{word},0,10,20\n")
    assert repr(word) in asked(to_long(text(content)), "summary_rows")[0]
    assert sizes(answered(to_long(text(content)), "summary_rows")) == (10, 30, 30)


@pytest.mark.parametrize("word", ["none", "-"])
def test_a_word_that_may_mean_zero_is_asked_about_and_can_be_recoded(word):
    content = long([1, 2, 3], [word, 4, "NA"])
    _, (cure,) = asked(text(content), "blank_or_zero")
    assert panel_of(text(content), accept=["blank_or_zero"]).count.tolist() == [4, 4]
    frame = text(content, recode=cure.value)
    np.testing.assert_array_equal(frame["count"], [0, 4, np.nan] * 2)
    german = f"id;w;count\n1;0,5;1.000\n2;1,5;{word}\n"
    assert text(german, recode={"count": {word: 0}})["count"].tolist() == [1000, 0]
    with pytest.raises(DataError, match="No number is given for '3'"):
        text(content, recode={"time": {"1": 0, "2": 6}})


def test_a_code_for_any_column_spares_a_time_near_the_others():
    panel = panel_of(text(long([-9, 0, 6, 12], [3, 1, -9, 2])), missing=[-9])
    assert panel.waves.tolist() == [-9, 0, 12]
    assert panel.notices[0].message.endswith("missing: 2 rows of 'count'.")
