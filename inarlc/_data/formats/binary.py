"""Reading binary formats, whose readers fail in their own ways."""

from inarlc._data.formats.parquet import read_parquet
from inarlc._data.formats.statistical import read_statistical
from inarlc._data.formats.table import RawTable, damaged
from inarlc._data.formats.workbook import read_workbook
from inarlc._errors import InarlcError


def read_binary(
    content: bytes,
    kind: str,
    what: str,
    sheet: str | None,
    header: int | None,
    encoding: str | None,
) -> RawTable:
    try:
        if kind == "workbook":
            return read_workbook(content, sheet=sheet, header=header)
        if kind == "parquet":
            return read_parquet(content)
        return read_statistical(content, kind=kind, encoding=encoding)
    except (InarlcError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        raise damaged(what, error) from None
