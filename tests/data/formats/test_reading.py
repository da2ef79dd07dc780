import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from file_forms import panel_of, small_table
from folders import TESTS

from inarlc import DataError, read
from inarlc._data.base import limits
from inarlc._data.base.source import source_of


def text(content, **options):
    return read(io.BytesIO(content.encode()), **options)


def notes(frame):
    return " ".join(frame.attrs["inarlc"]["notes"])


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(sheet)
    book.save(file := io.BytesIO())
    return file


ROWS = [["id", "time", "count"], *([i, t, i * t] for i in (1, 2, 3) for t in (1, 2))]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("id", ["007", "7", "A1"]),
        ("who", ["007", "7", "07"]),
        ("who", ["1.1", "1.10", "2"]),
        ("id", ["1.10", "2.20", "1E5"]),
        ("who", ["90071992547409921", "90071992547409922", "5"]),
        ("id", ["NA", "AB", "None"]),
        ("who", ["2001-01", "2001-02", "2002-01"]),
        ("who", ["1001-01-01", "1001-01-02", "1002-01-01"]),
        ("who", ["12E3", "12000", "3"]),
    ],
)
def test_ids_come_back_as_typed(name, ids):
    frame = text(f"{name},time,count\n" + "".join(f"{id},1,2\n" for id in ids))
    assert sorted(panel_of(frame, id=name).ids) == sorted(ids)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Exported:,2024-01-01\nRows,6\n\n" + CSV, "Skipped 2 rows above"),
        ("Person,Outcome,Outcome\n" + CSV, "Skipped 1 row above"),
        (CSV.replace("count\n", "count\n,years,events\n"), "Skipped 1 row below the header"),
        (CSV + "Total,9,18\n", "Total 9 18"),
        (CSV + "Total (n=3),9,18\n", "Total (n=3) 9 18"),
        (CSV + "\nSource: the clinic's own records\n", "Source"),
        (CSV.replace("\n2,1", "\nid,time,count\n2,1"), "1 repeat of the header"),
        ("sep=;\n" + CSV.replace(",", ";"), "Skipped 1 row above the header: 'sep="),
        (CSV.replace("\n", ",\n").replace("count,", "count"), ""),
        ('"id", "time", "count"\n' + CSV.partition("\n")[2], ""),
    ],
)
def test_whatever_surrounds_the_table_is_skipped_and_reported(content, note):
    frame = text(content)
    assert [list(frame.columns), *frame.to_numpy().tolist()] == ROWS
    assert note in notes(frame)
    assert ("reading" in [n.code for n in panel_of(frame).notices]) == bool(note)


def test_a_file_without_names_as_mplus_takes_it():
    frame = text("  1   0   2   *\n  2   3   .   4\n  3   1   1   1\n")
    assert list(frame.columns) == ["V1", "V2", "V3", "V4"]
    np.testing.assert_array_equal(frame, [[1, 0, 2, np.nan], [2, 3, np.nan, 4], [3, 1, 1, 1]])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_spaces_in_text_are_not_taken_for_the_separator(delimiter):
    rows = [["Study id", "Date of visit", "Falls in the month", "Notes by the nurse"]]
    rows += [[f"A {i}", "2020-01-15 10:30", str(i), "she fell on the way home"] for i in range(9)]
    frame = text("".join(delimiter.join(row) + "\n" for row in rows))
    assert list(frame.columns) == rows[0] and frame.iloc[:, 2].tolist() == list(range(9))


def test_years_can_be_column_names():
    frame = text("firm,2004,2005,2006\nA,1,2,3\nB,4,5,6\n")
    assert list(frame.columns) == ["firm", "2004", "2005", "2006"]


def test_a_first_row_that_may_be_times_or_a_person_is_asked_about():
    content = "Name,0,6,12\nAnn,3,1,4\nBob,2,2,0\nCy,5,3,3\n"
    with pytest.raises(DataError, match=r"Row 1 .* could name the columns") as caught:
        text(content)
    named, bare = (text(content, **{c.option: c.value}) for c in caught.value.cures)
    assert (list(named.columns), len(named), len(bare)) == (["Name", "0", "6", "12"], 3, 4)
    assert len(text(content.replace("Name", "P01"))) == 4


def test_row_numbers_from_r_shift_nothing():
    frame = text('"id" "time" "count"\n"1" 5 1 0\n"2" 5 2 3\n')
    assert frame["count"].tolist() == [0, 3]


def test_options_overrule_detection():
    content = "a:b\nимя:y\nЖ:1\n".encode("cp1251")
    frame = read(io.BytesIO(content), header=2, delimiter=":", encoding="cp1251")
    assert frame.to_dict("list") == {"имя": ["Ж"], "y": [1]}


def test_an_ambiguous_separator_is_asked_about():
    content = "id;time;count\n1;1;1.234\n1;2;5\n"
    with pytest.raises(DataError, match=r"'count' \('1.234'\)") as caught:
        text(content)
    found = [text(content, **{c.option: c.value})["count"][0] for c in caught.value.cures]
    assert found == [1.234, 1234]
    assert text("id;w;count\n1;0,5;1.234\n")["count"][0] == 1234


def test_numbers_with_signs_around_them():
    frame = text("id;pay;share;n\n1;$1,200.50;12%;1 234\n2;-$3.00;7.5%;１２\n")
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[1200.5, 0.12, 1234], [-3, 0.075, 12]]


def test_ambiguous_dates_are_asked_about_only_when_used():
    content = "id,time,count,wave\n1,01/02/2020,0,1\n1,01/03/2020,1,2\n"
    assert panel_of(text(content), time="wave").n_observations == 2
    with pytest.raises(DataError, match="day or the month first") as caught:
        panel_of(text(content))
    panels = [panel_of(text(content, **{c.option: c.value})) for c in caught.value.cures]
    assert [str(p.time_scale) for p in panels] == [
        "months since 2020-02-01",
        "days since 2020-01-02",
    ]


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-01-15", "2020-02-05"),
        ("15/01/2020", "05/02/2020"),
        ("1/15/20", "2/5/20"),
        ("15.01.2020", "05.02.2020"),
        ("15jan2020", "05feb2020"),
        ("January 15, 2020", "Feb 5, 2020"),
        ("15th January 2020", "5 Feb 20"),
        ("2020-01-15T00:00:00Z", "05FEB2020:00:00:00"),
        ("15/01/2020", "5.2.20"),
        ("20200115", "20200205"),
        ("43845", "43866"),
    ],
)
def test_dates_however_written(dates):
    frame = text("id;date\n" + "".join(f"1;{date}\n" for date in dates))
    assert frame["date"].tolist() == [pd.Timestamp("2020-01-15"), pd.Timestamp("2020-02-05")]


def test_words_among_counts_can_be_made_missing():
    content = CSV.replace("3,2,6", "3,2,refused")
    with pytest.raises(DataError, match=r"'count'.*'refused'.*id 3 in row 7") as caught:
        panel_of(text(content))
    (cure,) = caught.value.cures
    assert panel_of(text(content), **{cure.option: cure.value}).n_observations == 5
    assert panel_of(text(content, na=["refused"])).n_observations == 5


def test_recode_gives_labels_their_times():
    content = "id,time,count\n1,pre,4\n1,post,2\n"
    with pytest.raises(DataError, match="cannot be put in order"):
        panel_of(text(content))
    panel = panel_of(text(content, recode={"time": {"pre": 0, "post": 6}}))
    assert panel.count.tolist() == [4, 2]
    assert panel.time_ticks == {0: "pre", 6: "post"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n , ,\n", "empty"),
        (b"id,time,count\n", "no rows of data"),
        (CSV.encode() + b"4,1,0,5\n", "Line 8 has 4 values"),
        (CSV.encode() + b"4,1", "cut short"),
        (b"id t y\n1 1 0\n1 2\n2 1 3\n", "Line 3 has 2 values"),
        (CSV.replace("2,1,2", '2,1,"2').encode(), "Line 4 .* quotation mark"),
        (bytes(range(256)) * 9, "binary"),
        (gzip.compress(CSV.encode(), mtime=0), "Unpack"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_unreadable_files_are_refused_with_the_cause(content, message):
    with pytest.raises(DataError, match=message):
        read(io.BytesIO(content))


def test_bad_arguments_are_refused(tmp_path):
    for file in (tmp_path / "absent.csv", tmp_path, io.StringIO(CSV), 3):
        with pytest.raises(DataError):
            read(file)
    for options in ({"header": -1}, {"decimal": ";"}, {"encoding": "x"}, {"sheet": "a"}):
        with pytest.raises(DataError, match=next(iter(options))):
            text(CSV, **options)


def test_sheets():
    file = workbook(Notes=[["About these data"]], Data=ROWS, Short=ROWS[:3])
    assert len(read(file)) == 6
    assert source_of(read(file)).read == {"sheet": "Data"}
    assert len(read(file, sheet="Short")) == 2
    with pytest.raises(DataError, match="Choose from 'Notes', 'Data', 'Short'"):
        read(file, sheet="data2")


def test_an_old_excel_workbook():
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "About these data")
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "Visits")
    for i, row in enumerate(ROWS):
        for j, cell in enumerate(row):
            sheet.write(i + 2, j, cell)
        seen = pd.Timestamp(2020, 1, i + 1) if i else "seen"
        sheet.write(i + 2, 3, seen, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    book.save(file := io.BytesIO())
    frame = read(file)
    assert frame.pop("seen").tolist() == list(pd.date_range("2020-01-02", periods=6))
    assert [list(frame.columns), *frame.to_numpy().tolist()] == ROWS
    with pytest.raises(DataError, match="damaged"):
        read(io.BytesIO(file.getvalue()[:2000]))


def test_a_sas_file():
    """Six made-up rows, converted from a Stata file by ReadStat 1.1.8's `readstat` command."""
    content = (TESTS / "files" / "made-up.sas7bdat").read_bytes()
    panel = panel_of(read(io.BytesIO(content)))
    assert panel.ids.tolist() == ["007", "7", "A1"]
    assert panel.count.tolist() == [0, 3, 1, 4, 2]
    assert panel.labels["count"] == "Arrests"
    with pytest.raises(DataError, match="damaged"):
        read(io.BytesIO(content[:-3000]))


def test_an_id_merged_down_its_rows():
    frame = read(workbook(lambda sheet: sheet.merge_cells("A2:A3"), Data=ROWS))
    assert frame["id"].tolist() == [1, 1, 2, 2, 3, 3]


def test_true_numbers_in_a_workbook_are_never_ambiguous():
    frame = read(workbook(Data=[["id", "w", "v"], [1, 1.234, "0,5"], [2, 2.345, 1.125]]))
    assert frame[["w", "v"]].to_numpy().tolist() == [[1.234, 0.5], [2.345, 1.125]]


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_labels_and_declared_missing_codes(kind, tmp_path):
    absent = {"sav": 99, "dta": "a"}[kind]
    table = pd.DataFrame(
        {"id": [1, 1, 2, 2], "time": [1, 2] * 2, "count": [0, 3, absent, 0], "sex": [1, 1, 2, 2]}
    )
    declared = {"sav": "missing_ranges", "dta": "missing_user_values"}[kind]
    getattr(pyreadstat, f"write_{kind}")(
        table,
        path := tmp_path / f"labelled.{kind}",
        column_labels={"count": "Arrests", "time": "Interview"},
        variable_value_labels={
            "count": {0: "None", absent: "Refused"},
            "sex": {1: "Male", 2: "Female"},
            "time": {1: "Spring", 2: "Autumn"},
        },
        **{declared: {"count": [absent]}},
    )
    frame = read(path)
    panel = panel_of(frame, covariates=["sex"])
    assert panel.count.tolist() == [0, 3, 0]
    assert panel.covariates["sex"].tolist() == ["Male", "Male", "Female"]
    assert (panel.labels["count"], panel.labels["time"]) == ("Arrests", "Interview")
    assert panel.time_ticks == {1: "Spring", 2: "Autumn"}
    assert json.loads(json.dumps(frame.attrs)) == frame.attrs


def test_statas_single_precision_changes_no_id():
    table = pd.DataFrame({"id": [123456792, 5], "w": [0.1, np.nan]}, dtype="float32")
    table.to_stata(file := io.BytesIO(), write_index=False)
    np.testing.assert_array_equal(read(file), [[123456792, 0.1], [5, np.nan]])


def test_parquet_keeps_its_index_and_long_ids(tmp_path):
    ids = pd.array([2**60 + 1, 2**60 + 2, None], "Int64")
    pd.DataFrame({"id": ids, "y": [1, 2, 3]}).set_index("id").to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")["id"].dropna().tolist() == [str(i) for i in ids[:2]]


def test_the_source_is_forgotten_when_the_table_changes(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    frame = read(tmp_path / "a.csv", na=["x"])
    assert (source_of(frame).file, source_of(frame).read) == ("a.csv", {"na": ["x"]})
    assert source_of(frame[frame["id"] > 1]) is None
    assert source_of(frame.assign(count=0)) is None
    assert source_of(frame.astype({"time": "category"})) is None


def test_limits_on_rows_and_columns(monkeypatch, tmp_path):
    with pytest.raises(DataError, match="A row has 200,001 values"):
        text("1," * 200_000)
    small_table().to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    for file in (io.BytesIO(CSV.encode()), tmp_path / "a.parquet"):
        with pytest.raises(DataError, match="rows, and the limit is 5"):
            read(file)


def test_open_questions_are_in_the_columns_own_text():
    content = "id;time;count;w\n1;1;none;1.234\n1;2;2.500;1.234\n"
    for decimal, count in ((",", "2500"), (".", "2.5")):
        assert text(content, decimal=decimal)["count"].tolist() == ["none", count]
    partly = text("id,t,y\n1,1,none\n1,2,6+\n1,3,02\n-,1,1\n", recode={"y": {"6+": 6}})
    assert partly["y"].tolist() == ["none", "6", "2", "1"] and pd.isna(partly["id"][3])
    frame = text(content.replace("none", "0").replace("2.500", "2"))
    frame.attrs = {}
    with pytest.raises(DataError, match="which decimal mark"):
        panel_of(frame, weights="w")


def test_one_date_in_the_other_order_is_named_with_its_row():
    frame = read(TESTS / "files" / "one_date_other_order.csv")
    with pytest.raises(DataError, match=r"has '07/25/2021'.*row 85") as caught:
        panel_of(frame, id="pid", time="date", count="visits")
    assert caught.value.cures[0].value == {"date": ["07/25/2021"]}


@pytest.mark.parametrize("day_first", [True, False])
def test_dates_that_excel_half_swapped_are_asked_about_and_swapped_back(day_first):
    true = pd.date_range("2021-01-05", periods=12, freq="17D")
    typed = "%d/%m/%Y" if day_first else "%m/%d/%Y"
    cells = [d.strftime(typed) if d.day > 12 else d.replace(month=d.day, day=d.month) for d in true]
    file = workbook(Data=[["id", "time", "count"], *([1, cell, 2] for cell in cells)])
    with pytest.raises(DataError, match="swapped") as caught:
        panel_of(read(file))
    back, stay = (read(file, **{c.option: c.value})["time"] for c in caught.value.cures)
    assert back.tolist() == list(true) and stay[0] == pd.Timestamp("2021-05-01")


@pytest.mark.parametrize(
    "times",
    [
        ("2020-01-01", "2020-03-01", "2020-02-30"),
        ("2020-01-01T00:00+01:00", "2020-04-01T00:00+02:00", "unknown"),
        ("0", "1", "late"),
    ],
)
def test_a_stray_time_is_named_and_can_be_made_missing(times):
    content = "id,time,count\n" + "".join(f"1,{time},2\n" for time in times)
    with pytest.raises(DataError, match=f"has '{times[2]}'") as caught:
        panel_of(text(content))
    panel = panel_of(text(content), missing=caught.value.cures[0].value)
    assert (panel.time % 1).tolist() == [0, 0]
