"""Small files that unpack to gigabytes, and readers that crash, leave the caller unharmed."""

import io
import os
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from folders import TESTS

from inarlc import DataError, read
from inarlc._data.formats import guard

SAS = TESTS / "files" / "made-up.sas7bdat"


def workbook(stray=None):
    book = openpyxl.Workbook()
    for row in [["id", "time", "count"], *([i, 1, i] for i in range(6))]:
        book.active.append(row)
    if stray:
        book.create_sheet("Notes").append(["Remarks"])
        book["Notes"].cell(*stray, 1)
    book.save(file := io.BytesIO())
    return file


def repeated_text_in_a_workbook():
    rows = ("<row>" + '<c t="s"><v>0</v></c>' * 10 + "</row>") * 10_000
    parts = {
        "xl/sharedStrings.xml": f"<sst><si><t>{'x' * 32_000}</t></si></sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
    }
    source = zipfile.ZipFile(workbook())
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in dict.fromkeys([*source.namelist(), *parts]):
            archive.writestr(name, parts.get(name) or source.read(name))
    return file


def repeated_text_in_parquet():
    long = pa.DictionaryArray.from_arrays(np.zeros(3000, np.int32), ["x" * 2**19])
    pq.write_table(pa.table({"remark": long}), file := io.BytesIO(), store_schema=False)
    return file


@pytest.mark.parametrize("make", [repeated_text_in_a_workbook, repeated_text_in_parquet])
def test_a_file_that_swells_is_refused_and_the_next_is_read(make, monkeypatch):
    file, before = make(), psutil.Process().memory_info().rss
    monkeypatch.setattr(guard, "BASE_MEMORY", 2**29)
    with pytest.raises(DataError, match="more than inarlc can hold"):
        read(file)
    assert psutil.Process().memory_info().rss < before + 2**27
    assert len(read(SAS)) == 6


def test_a_stray_cell_spoils_only_its_own_sheet():
    file = workbook(stray=(1_000_000, 16_384))
    assert len(read(file)) == 6
    with pytest.raises(DataError, match="stray cell"):
        read(file, sheet="Notes")


def test_one_process_serves_file_after_file_and_is_replaced_if_it_dies():
    first = guard.guarded(0, os.getpid)
    assert first != os.getpid() and guard.guarded(0, os.getpid) == first
    guard._idle[0][0].kill()
    guard._idle[0][0].wait()
    assert guard.guarded(0, os.getpid) != first


def test_threads_get_their_own_files():
    with ThreadPoolExecutor(2) as pool:
        frames = list(pool.map(read, [SAS, workbook(), workbook(), SAS]))
    assert [frame["id"].nunique() for frame in frames] == [3, 6, 6, 3]


def test_a_librarys_warning_reaches_the_caller():
    with pytest.warns(DeprecationWarning, match="soon"):
        guard.guarded(0, warnings.warn, "soon", DeprecationWarning)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (tmp_path / "a.py").write_text(f"import inarlc\nprint(len(inarlc.read({str(SAS)!a})))")
    done = subprocess.run([sys.executable, tmp_path / "a.py"], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["6"], "")
