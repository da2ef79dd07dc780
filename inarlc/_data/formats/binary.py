"""Reading binary formats, whose readers fail in their own ways."""

from collections.abc import Sequence

from inarlc._data.formats import statistical
from inarlc._data.formats.parquet import read_parquet
from inarlc._data.formats.r import read_r
from inarlc._data.formats.table import RawTable, damaged
from inarlc._data.formats.workbook import read_workbook
from inarlc._errors import DataError, InarlcError

KINDS = {
    **statistical.KINDS,
    "workbook": "an Excel workbook",
    "parquet": "a Parquet file",
    "r": "an R file",
}


def read_binary(
    content: bytes, kind: str, sheet: str | None, header: Sequence[int] | None, encoding: str | None
) -> RawTable:
    try:
        if kind == "workbook":
            return read_workbook(content, sheet=sheet, header=header)
        if kind == "parquet":
            return read_parquet(content, encoding=encoding)
        if kind == "r":
            return read_r(content, sheet=sheet, encoding=encoding)
        return statistical.read_statistical(content, kind=kind, encoding=encoding)
    except (InarlcError, KeyboardInterrupt):
        raise
    except ImportError as error:
        raise DataError(
            f"Reading {KINDS[kind]} needs the package {error.name}. Install inarlc again."
        ) from None
    except MemoryError:
        raise DataError(
            "The file does not fit in this computer's memory. Save a copy with only the columns "
            "you need."
        ) from None
    except BaseException as error:  # a Rust panic is not an Exception
        raise damaged(KINDS[kind], error) from None
