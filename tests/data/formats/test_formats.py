"""Each format's dates, bad cells, headers and limits."""

import gzip
import io
import struct

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from file_forms import panel_of
from folders import TESTS

from inarlc import DataError, read
from inarlc._data.formats.kinds import EXTENSIONS

ROWS = [["id", "time", "count"], *([i, t, i * t] for i in (1, 2, 3, 4) for t in (1, 2))]
SPSS_2020 = (pd.Timestamp("2020-04-01") - pd.Timestamp("1970")).total_seconds() + 12_219_379_200


def text(content, **options):
    return read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def notes(frame):
    return " ".join(frame.attrs["inarlc"]["notes"])


def workbook(edit, rows=ROWS):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(file := io.BytesIO())
    return file


@pytest.mark.parametrize(
    ("kind", "formats", "value", "expected"),
    [
        ("dta", ["%td", "%tdDD/NN/CCYY", "%tdMon_dd", "%d"], 22006, "2020-04-01"),
        ("dta", ["%tc", "%tcCCYY.NN.DD_HH:MM"], 22006 * 864e5 + 36e5, "2020-04-01 01:00"),
        ("dta", ["%tm", "%tmMon_CCYY"], 723, "2020-04-01"),
        ("dta", ["%tq"], 241, "2020-04-01"),
        ("dta", ["%th"], -1, "1959-07-01"),
        ("dta", ["%tw"], 60 * 52 + 13, "2020-04-01"),
        ("sav", ["DATE11", "ADATE10", "EDATE8", "SDATE10", "JDATE7"], SPSS_2020, "2020-04-01"),
        ("sav", ["MOYR8", "QYR6", "WKYR10", "DATETIME20", "YMDHMS19"], SPSS_2020, "2020-04-01"),
        ("por", ["MOYR8", "DATE11"], SPSS_2020, "2020-04-01"),
        ("sav", ["TIME8", "DTIME11"], 36 * 3600, pd.Timedelta(hours=36)),
        ("xport", ["DATE9.", "MONYY7.", "YYMMDD10.", "DDMMYYP10."], 22006, "2020-04-01"),
        ("xport", ["DATETIME20."], 22006 * 86400, "2020-04-01"),
        ("xport", ["TIME8."], 36 * 3600, pd.Timedelta(hours=36)),
    ],
)
def test_every_date_format_gives_dates(kind, formats, value, expected, tmp_path):
    formats = {f"X{place}": format for place, format in enumerate(formats)}
    table = pd.DataFrame({name: [np.nan, value] for name in formats})
    getattr(pyreadstat, f"write_{kind}")(table, tmp_path / "a", variable_format=formats)
    frame = read(tmp_path / "a")
    assert frame.iloc[0].isna().all()
    assert set(frame.iloc[1]) == {pd.Timestamp(expected) if isinstance(expected, str) else expected}


@pytest.mark.parametrize("format", ["%tC", "%tbtrade", "%-td"])
def test_a_stata_date_that_pandas_does_not_convert_stays_a_number_and_says_so(format, tmp_path):
    pyreadstat.write_dta(pd.DataFrame({"t": [5.0]}), tmp_path / "a", variable_format={"t": format})
    frame = read(tmp_path / "a")
    assert frame["t"].tolist() == [5] and f"format {format}" in notes(frame)


def test_a_users_own_sas_format_is_no_date(tmp_path):
    formats = {"A": "TIMEPT.", "B": "DTYPE.", "C": "DAYS."}
    table = pd.DataFrame(dict.fromkeys(formats, (1.0, 2.0)))
    pyreadstat.write_xport(table, tmp_path / "a", variable_format=formats)
    assert read(tmp_path / "a").to_numpy().tolist() == [[1, 1, 1], [2, 2, 2]]


def test_a_compressed_spss_file(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame(ROWS[1:], columns=ROWS[0]), tmp_path / "a.zsav", compress=True
    )
    assert "zsav" in EXTENSIONS and read(tmp_path / "a.zsav").to_numpy().tolist() == ROWS[1:]


def test_an_r_matrix():
    frame = read(TESTS / "files" / "r_matrix.rda")
    assert list(frame.columns) == ["id", "y1", "y2", "y3", "y4", "y5", "y6"]
    assert frame["id"].tolist() == list(range(101, 141))
    assert frame.drop(columns="id").to_numpy().sum() == 631


def test_a_matrix_without_names_is_read_by_columns():
    """As saveRDS(matrix(1:6, 2), ascii = TRUE, compress = FALSE, version = 2) writes it."""
    words = "A 2 262658 131840 525 6 1 2 3 4 5 6 1026 1 262153 3 dim 13 2 2 3 254 "
    frame = text(words.replace(" ", "\n"))
    assert frame.to_dict("list") == {"V1": [1, 2], "V2": [3, 4], "V3": [5, 6]}


def test_a_password_is_not_called_damage():
    spss = b"\x1c" + bytes(7) + b"ENCRYPTEDSAV" + bytes(range(200))
    for file in (TESTS / "files" / "password.xlsx", io.BytesIO(spss)):
        with pytest.raises(DataError, match="password"):
            read(file)


def test_an_r_workspace():
    """files/made-up.R wrote it."""
    path = TESTS / "files" / "made-up.rda"
    frame = read(path)
    assert frame["id"].tolist()[:3] == ["007", "007", "7"] and frame["id"].isna().sum() == 1
    np.testing.assert_array_equal(
        frame[["row", "count", "smoker", "sex"]].T,
        [[1, 2, 3, 4], [0, np.nan, 3, 99], [1, 0, np.nan, 1], [1, 1, 2, np.nan]],
    )
    assert frame["place"].cat.categories.tolist() == ["Zürich", "Łódź"]
    assert frame["day"][2] == pd.Timestamp("1959-12-31") and pd.isna(frame["day"][1])
    assert frame["moment"][0] == pd.Timestamp("2020-07-01 00:30")
    assert frame["stay"][0] == pd.Timedelta(hours=36)
    panel = panel_of(frame[:3], time="wave", covariates=["sex"])
    assert panel.covariates["sex"].tolist() == ["Male", "Female"] and panel.labels["sex"] == "Sex"
    assert "not 'sites'" in notes(frame) and "'notes'" in notes(frame)
    assert read(path, sheet="sites")["site"].tolist() == [1, 2]


def test_aligned_text_with_spaces_in_its_values():
    frame = text(
        "Falls by town\n\n"
        "id  town      falls_1  falls_2  falls_3\n"
        "--  --------  -------  -------  -------\n"
        " 1  New York       10                 3\n"
        " 2  Rome                     4       12\n"
        " 3  Oslo            1        2        0\n"
    )
    assert frame["town"].tolist() == ["New York", "Rome", "Oslo"]
    np.testing.assert_array_equal(
        frame.filter(like="falls")[:2], [[10, np.nan, 3], [np.nan, 4, 12]]
    )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("id,Falls,,Days,\n,1,2,1,2", ["Falls 1", "Falls 2", "Days 1", "Days 2"]),
        (",Falls,Falls,Days,Days\nid,1,2,1,2", ["Falls 1", "Falls 2", "Days 1", "Days 2"]),
        (",W1,,W2,\nid,y,days,y,days", ["W1 y", "W1 days", "W2 y", "W2 days"]),
        ("id,Falls,,,sex\n,pre,mid,post,", ["Falls pre", "Falls mid", "Falls post", "sex"]),
        ("Audit,Ward,March,Final,Draft\nid,a,b,c,d", ["a", "b", "c", "d"]),
        ("Falls,Ward,March,Final,Draft,Copy\nid,a,b,c,d", ["a", "b", "c", "d"]),
        ("Report,2020,3,17,96\n\nid,a,b,c,d", ["a", "b", "c", "d"]),
        ("Year,2020,Rows,96,4\nWard,3,Beds,24,2\nid,a,b,c,d", ["a", "b", "c", "d"]),
        (",0,,6,\nid,y,days,y,days", ["0 y", "0 days", "6 y", "6 days"]),
        ("id,Falls,,Days,\n,1,2,1,2\n,n,n,d,d", ["Falls 1", "Falls 2", "Days 1", "Days 2"]),
    ],
)
@pytest.mark.parametrize("margin", ["", ",,"])
def test_headers_on_two_rows(header, names, margin):
    content = header + "".join(f"\n{i},5,6,7,8" for i in range(1, 9))
    frame = text(margin + content.replace("\n", f"\n{margin}"))
    assert (list(frame.columns), len(frame)) == (["id", *names], 8)


@pytest.mark.parametrize("writer", ["to_csv", "to_excel"])
def test_a_table_that_pandas_pivoted(writer):
    long = pd.DataFrame(ROWS[1:], columns=["kod", "wave", "falls"]).assign(days=30)
    getattr(long.pivot(index="kod", columns="wave"), writer)(file := io.BytesIO())
    frame = read(file)
    assert list(frame.columns) == ["kod", "falls 1", "falls 2", "days 1", "days 2"]
    assert frame.to_numpy().tolist() == [[i, i, 2 * i, 30, 30] for i in (1, 2, 3, 4)]


def test_a_first_person_without_values_in_a_table_that_starts_in_column_b():
    rows = [[None, "id", "y1", "y2"], [None, "A1"], [None, "A2", 3, 4], [None, "A3", 0, 1]]
    assert read(workbook(lambda sheet: None, rows))["id"].tolist() == ["A1", "A2", "A3"]


def test_answers_in_words_among_the_first_rows_are_not_a_header():
    rows = "Ann,1,2\nBob,refused,{}\nCy,3,4\nDi,5,6\nEd,7,8\n"
    assert len(text("who,a,b\n" + rows.format("moved"))) == len(text(rows.format("refused"))) == 5


@pytest.mark.parametrize(
    "content",
    [
        "   id  y1  y2\n0   1   4    \n1   2       5\n2   3   1   2\n",
        "id  y1  y2  seen\n 1   4      2020-01-15 10:30\n 2       5  2020-01-16 10:30\n"
        " 3   1   2  2020-01-17 10:30\n",
        'id  y1  y2  remark\n 1   4      moved in 2020\n 2       5  5" tall\n 3   1   2\n',
        "id  town      y1  y2\n 1  New York   4  NA\n 2  Rome      NA   5\n 3  Oslo       1   2\n",
        "id y1 y2\n1 4 .\n2 . 5\n3 1 2\n\nSource: ward records\n",
        "     id  y1  y2\n      1   4   .\n      2   .   5\n      3   1   2\nTotal 12\n",
        "id y1 y2 kg.\n1 4 . 70\n2 . 5 80\n3 1 2 90\n",
        " id | y1 | y2\n----+----+----\n  1 |  4 |\n  2 |    |  5\n  3 |  1 |  2\n(3 rows)\n",
    ],
)
def test_tables_as_programs_print_them(content):
    np.testing.assert_array_equal(
        text(content)[["id", "y1", "y2"]], [[1, 4, np.nan], [2, np.nan, 5], [3, 1, 2]]
    )


def test_an_aligned_table_that_ends_on_a_row_with_a_blank():
    assert text("id  y1  y2\n 1   4   2\n 2   3   5\n 3       7")["y2"].tolist() == [2, 5, 7]


def test_an_aligned_table_whose_first_person_has_no_numbers():
    frame = text("id  sex  y1  y2\nA1  F\nA2  M     3   4\nA3  F         5\n")
    assert frame["id"].tolist() == ["A1", "A2", "A3"] and frame["y2"].tolist()[1:] == [4, 5]


def test_a_title_on_each_page_is_not_read_as_rows():
    page = "\f      The SAS System     10:15 Monday, March 2, 2020   1\n\nObs     id    falls\n\n"
    page += "".join(f"{i:3}    {i + 100}        2\n" for i in range(1, 30))
    with pytest.raises(DataError, match="Line 34 has"):
        text(page[1:] + page)


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_tables(version, tmp_path):
    tables = {"SITES": pd.DataFrame({"SITE": [7, 8]}), "VISITS": pd.DataFrame(ROWS[1:])}
    for name, table in tables.items():
        options = {"table_name": name, "file_format_version": version}
        pyreadstat.write_xport(table.add_prefix("X"), tmp_path / name, **options)
    first, second = ((tmp_path / name).read_bytes() for name in tables)
    file = io.BytesIO(first + second[240:])  # they share the library's three lines
    assert read(file).to_numpy().tolist() == ROWS[1:] and "not 'SITES'" in notes(read(file))
    assert read(file, sheet="SITES")["XSITE"].tolist() == [7, 8]


def test_an_r_file_that_cannot_be_parsed_is_not_called_damaged():
    raw_vector = b"X\n" + struct.pack(">5i", 2, 0x40202, 0x20300, 24, 3) + b"abc"
    with pytest.raises(DataError, match=r"cannot read.*saveRDS"):
        text(gzip.compress(raw_vector))


def test_text_under_another_formats_name_is_not_called_damaged(tmp_path):
    for name in ("a.xls", "a.xlsx"):
        (tmp_path / name).write_text("id\ttime\n1\t2\n")
    assert read(tmp_path / "a.xls")["time"].tolist() == [2]
    with pytest.raises(DataError, match=r"named as an Excel workbook.*\.csv"):
        read(tmp_path / "a.xlsx")


def test_parquet_columns_of_one_name_are_not_taken_for_each_other():
    pq.write_table(pa.table([[1, 2], [3, 4]], names=["y", "y"]), file := io.BytesIO())
    assert read(file).to_dict("list") == {"y": [1, 2], "y (2)": [3, 4]}


@pytest.mark.parametrize("cell", [b'5" tall', b"1.234", b"2,5", b"31/02/2020"])
def test_one_bad_cell_in_an_unused_column_spoils_nothing(cell):
    rows = [f"{i};{t};{i * t};Łódź;".encode() for i in (1, 2, 3) for t in (1, 2)]
    rows[2] += cell
    frame = text(b"\n".join([b"id;time;count;town;remark", *rows, b""]))
    assert set(frame["town"]) == {"Łódź"} and panel_of(frame).count.tolist() == [1, 2, 2, 4, 3, 6]


def test_an_unclear_decimal_mark_is_asked_about_once_the_column_is_used():
    frame = text("id;time;count;w\n1;1;0;1.234\n2;1;3;5\n")
    for use in ({"weights": "w"}, {"covariates": ["w"]}, {"time": "w"}):
        with pytest.raises(DataError, match="which decimal mark"):
            panel_of(frame, **use)
    assert text('id,w,remark\n1,1.234,"2,5"\n2,2.345,\n')["w"].tolist() == [1.234, 2.345]


def test_bad_cells_in_parquet_and_excel():
    keys = pa.array([b"\xff\x01", b"\xfe\x02"], pa.binary(2))
    pq.write_table(pa.table({"y": [1, None], "key": keys}), file := io.BytesIO())
    assert list(frame := read(file)) == ["y"] and "'key'" in notes(frame)
    pq.write_table(
        pa.table({"town": pa.array([b"caf\xe9"]).view(pa.string())}), file := io.BytesIO()
    )
    with pytest.raises(DataError, match="Invalid UTF8"):
        read(file)

    def typo(sheet):
        sheet["D1"], sheet["D2"] = "seen", 9e12
        sheet["D2"].number_format = "yyyy-mm-dd"

    assert panel_of(read(workbook(typo))).n_observations == 8


def test_full_width_digits_do_not_split_a_person():
    assert panel_of(text("id,time,count\n１,1,0\n1,2,3\n")).ids.tolist() == [1]


@pytest.mark.parametrize(
    ("name", "end"),
    [
        *(("panel.xpt", -80), ("panel.xpt", 200), ("panel.por", -200), ("panel.rds", -40)),
        ("fixed_width_blanks.dat", 117),
    ],
)
def test_a_file_cut_short_is_refused(name, end):
    content = (TESTS / "cases" / name).read_bytes()
    file = io.BytesIO(content[:end])
    file.name = name
    with pytest.raises(DataError, match=r"damaged|cut short"):
        read(file)


def test_text_that_does_not_fit_its_encoding_is_reported_and_merges_no_ids():
    content = "id,time,count\nЖ,1,2\nЮ,1,3\n".encode("cp1251")
    for options in ({}, {"encoding": "utf-8"}):
        frame = text(content, **options)
        assert frame["id"].nunique() == 2 and "give its encoding" in notes(frame)
    assert not notes(text(content, encoding="cp1251"))


def test_a_merged_count_is_noticed_and_rows_are_the_spreadsheets_own():
    frame = read(workbook(lambda sheet: sheet.merge_cells("C2:C3")))
    assert "'count' has merged cells (first in rows 2 to 3)" in notes(frame)
    rows = [["Falls"], [], *ROWS[:3], [], ROWS[0], [2, 1, -9], *ROWS[4:]]
    content = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for frame in (read(workbook(lambda sheet: None, rows)), text(content)):
        with pytest.raises(DataError, match="id 2 in row 8"):
            panel_of(frame)
