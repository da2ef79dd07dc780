"""SPSS, Stata and SAS files, through ReadStat, and Parquet files."""

import io
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._data.base.limits import MAX_ROWS, check_rows
from inarlc._data.formats.table import Asked, RawTable, all_decoded

_BYTES = "ISO-8859-1"  # one letter a byte, so that no text can fail and each is decoded here
_USUAL = (None, "UTF-8", "US-ASCII", "WINDOWS-1252", _BYTES)  # stated by default, so often wrong
# Formats, less their widths: the unit, and day 0 or None for a duration. ReadStat's own conversion
# makes 36 hours 12, leaves months and quarters as numbers, and fails at one impossible date.
_SPSS = {"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": ("s", "1582-10-14"), "[DM]?TIME": ("s", None)}
_SAS_DAYS = (
    "DATE|DAY|DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYMON|MONYY|YYQR?|JULIAN|JULDAY|WEEKDAT[EX]|WEEK[UVW]"
    "|WORDDAT[EX]|MONNAME|DOWNAME|MONTH|QTRR?|YEAR|WEEKDAY|.*8601DA|NLDATE.*|EURDF(DD|DE|MY|W.X)"
)
_SAS = {
    "DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|.*8601D[TNZX]|NLDATM.*": ("s", "1960"),
    f"{_SAS_DAYS}|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]": ("D", "1960"),
    "TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|.*8601TM": ("s", None),
}


def read_statistical(kind: str, content: bytes, asked: Asked) -> RawTable:
    """Declared missing codes come back as missing; labelled values stay numbers."""
    table = RawTable(typed=True)
    if kind == "xpt":
        members = _members(content)
        content = members[table.choose(members, asked.sheet, lambda: next(iter(members)))]
    data, meta, encoding = _loaded(kind, content, asked.encoding)

    def in_words(raw: Iterable[Any]) -> dict[Any, str]:
        """The decoded form of each of these texts."""
        letters = "utf-8" if kind == "por" else _BYTES
        cells = {text: text.encode(letters) for text in dict.fromkeys(raw) if isinstance(text, str)}
        texts = all_decoded(cells.values(), encoding)
        return {text: texts[cell] for text, cell in cells.items()}

    titles, stata = in_words(chain(data, meta.column_labels)), None
    for place, (raw, values) in enumerate(data.items()):
        name, stored_as = titles[raw], meta.readstat_variable_types.get(raw)
        format, is_text = meta.original_variable_types.get(raw) or "", stored_as == "string"
        labels = meta.variable_value_labels.get(raw, {})
        words = in_words(chain(labels, labels.values(), values if is_text else ()))
        if is_text:
            column = pd.Series(map(words.get, values), dtype="str")
        elif re.match("%(t[cdwmqh]|d)", format):  # pandas knows Stata's calendars
            with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
                stata = stata or [
                    *pd.read_stata(io.BytesIO(content), convert_categoricals=False).items()
                ]
            column = stata[place][1]
        else:
            column = _numbers(name, pd.Series(values, dtype=float), stored_as, format, kind, table)
        table.add(name, column)
        if label := titles.get(meta.column_names_to_labels.get(raw), "").strip():
            table.labels[name] = label
        # Stata also labels its missing values, .a to .z.
        if codes := [c for c in labels if is_text or (not isinstance(c, str) and np.isfinite(c))]:
            table.value_labels[name] = [[words.get(c, c), words.get(labels[c], "")] for c in codes]
    return table


def _loaded(kind: str, content: bytes, encoding: str | None) -> tuple[Any, Any, str | None]:
    """The columns, what the file says of them, and the encoding of their text if it is known."""
    import pyreadstat

    reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")

    def load(**options: Any) -> Any:
        return reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **options
        )

    as_bytes = {} if kind == "por" else {"encoding": _BYTES}  # por has its own table of letters
    data, meta = load(row_limit=MAX_ROWS + 1, **as_bytes)
    if kind == "xpt":  # It states no number of rows, but pads the last with spaces to 80 bytes.
        body = content[content.rfind(b"HEADER RECORD*******OBS") + 80 :]
        width = sum(meta.variable_storage_width.values())
        if len(content) % 80 or body[len(body) // width * width :].strip(b" "):
            raise EOFError("it ends within a record")
    if kind == "por":
        return data, meta, "utf-8"
    with suppress(UnicodeError, pyreadstat.ReadstatError):  # as its labels contradict it
        if not encoding and (stated := load(metadataonly=True)[1].file_encoding) not in _USUAL:
            encoding = stated
    return data, meta, encoding


def _numbers(
    name: str, column: pd.Series, stored_as: str, format: str, kind: str, table: RawTable
) -> pd.Series:
    """The column as it was typed or, if its SPSS or SAS format says so, as dates or durations."""
    if re.match("%-?t[^yg]", format):
        table.notes.append(
            f"{name!r} has Stata's format {format}, which is not converted, so it stays a number. "
            "For dates, convert it to %td in Stata."
        )
    for pattern, (unit, origin) in (_SPSS if kind in ("sav", "por") else _SAS).items():
        if re.fullmatch(rf"({pattern})[\d.]*", format.upper()):
            return table.dates(name, column, unit, origin)
    if stored_as == "float":  # Recover 0.1 from 0.10000000149. A long id must stay the file's.
        return column.mask(column % 1 > 0, column.to_numpy("float32").astype(str).astype(float))
    return column


def _members(transport: bytes) -> dict[str, bytes]:
    """Each table as a file, from the largest. ReadStat would take the second for more rows."""
    library, *members = re.split(rb"(?=HEADER RECORD\*{7}MEMB)", transport)
    if not members:
        raise EOFError("it ends before its first table")
    name = slice(168, 200 if b"LIBV8" in library else 176)  # in the member's third line
    members.sort(key=len, reverse=True)
    return {member[name].decode(_BYTES).strip(): library + member for member in members}


def read_parquet(content: bytes, asked: Asked) -> RawTable:
    import pyarrow.parquet as pq

    file, table = pq.ParquetFile(pa.BufferReader(content)), RawTable(typed=True)
    check_rows(file.metadata.num_rows, "The file has")
    (whole := file.read()).validate(full=True)
    for name, column in zip(whole.column_names, whole.columns, strict=True):
        if pa.types.is_nested(column.type) or "binary" in str(column.type):
            table.skipped.append(name)
        elif not name.startswith("__index_level_"):
            if str(column.type).startswith(("decimal", "bool", "null")):
                column = column.cast(pa.float64())
            exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get
            values = column.to_pandas(date_as_object=False, types_mapper=exact)
            table.add(name.strip(), values.astype("str") if values.dtype == object else values)
    return table
