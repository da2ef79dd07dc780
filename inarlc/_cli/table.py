"""From the command's file and flags to a long table and its columns."""

import argparse
import shlex
from collections.abc import Callable
from itertools import starmap
from typing import Any

import pandas as pd

from inarlc._cli import values
from inarlc._data.base.source import source_of
from inarlc._data.formats.kinds import EXTENSIONS
from inarlc._data.guessing.guess import Guess, Layout, guess
from inarlc._data.read import OPTIONS, read
from inarlc._data.wide import to_long
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few, listed, plain
from inarlc._spec import OPTIONS as SPEC
from inarlc._spec import several
from inarlc._spec.reading import AND, ROW_COUNT, ROW_ORDER, missing_codes

_WIDE = ("counts", "times", "varying", "keep")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help=listed(EXTENSIONS).replace(" and ", " or "))
    add = parser.add_argument_group("columns (guessed if left out)").add_argument
    add("--id", metavar="COLUMN", help="names the person; or several, as hhid,pn")
    add("--time", metavar="COLUMN", help=f"numbers, dates or labels; year,month; or '{ROW_ORDER}'")
    add("--count", metavar="COLUMN", help=f"or several, as visits,stays; or '{ROW_COUNT}'")

    add = parser.add_argument_group("wide files (recognised if left out)").add_argument
    add("--layout", choices=("long", "wide"), help="wide has one row a person")
    add("--counts", nargs="+", metavar="COLUMN", help="the count columns, one a wave")
    add("--times", nargs="+", type=values.time, metavar="T", help="their times, or time columns")
    add("--varying", nargs="+", action="append", metavar=("NAME", "COLUMN"), help="another series")
    add("--keep", nargs="*", metavar="COLUMN", help="other columns to carry along (all)")

    add = parser.add_argument_group("reading (detected if left out)").add_argument
    add("--sheet", metavar="NAME", help="of a workbook; or a table in an R file")
    add("--header", type=_header, metavar="ROW", help="of column names; two, as 1,2; or 0 for none")
    add("--delimiter", type=values.delimiter, metavar="CHAR", help="a character, tab or space")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--day-first", action=argparse.BooleanOptionalAction, help="01/02/2020 is in February")
    add("--na", nargs="+", action="extend", default=[], metavar="WORD", help="mean missing")
    add(
        "--recode",
        nargs="+",
        action="append",
        metavar=("COLUMN", "LABEL=N"),
        help="numbers for a column's labels, or for words among its counts",
    )


def _header(text: str) -> int | list[int]:
    try:
        rows = [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a row, such as 3 or 1,2, not {text!r}") from None
    return rows if rows[1:] else rows[0]


def as_flag(cure: Cure) -> str:
    """A cure as it is typed."""
    flag, value = f"--{cure.option.replace('_', '-')}", cure.value
    if isinstance(value, bool):
        return flag if value else f"--no-{flag[2:]}"
    if cure.option == "recode":
        return " ".join(shlex.join([flag, c, *starmap(_pair, m.items())]) for c, m in value.items())
    if value is None or (not value and cure.option in SPEC):
        return f"leave out {flag}"
    if cure.option == "missing" or isinstance(value, dict):
        codes = missing_codes(value)
        value = [f"{c[0]}={plain(c[1])}" if isinstance(c, tuple) else c for c in codes]
    words = list(map(plain, several(value)))
    return shlex.join([flag, *([",".join(words)] if cure.option in ("id", "count") else words)])


def _pair(label: str, number: float) -> str:
    """With a space, a label such as a dash is not taken for a flag."""
    return f"{label}{' ' if label.startswith('-') else ''}={plain(number)}"


def spelt(frame: pd.DataFrame, name: Any) -> Any:
    """The column that differs from `name` at most in case, or else `name`. Lists too."""
    if isinstance(name, list):
        return [spelt(frame, each) for each in name]
    if not isinstance(name, str) or name in frame.columns:
        return name
    alike = [column for column in frame.columns if column.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def load(
    args: argparse.Namespace, say: Callable[[str], None]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The long table, and its id, time and count columns. Every guess is said aloud."""
    options = {name: getattr(args, name) for name in OPTIONS}
    options["recode"] = _recodings(args.recode or [])
    frame = read(args.file, **options)
    given = {role: spelt(frame, getattr(args, role)) for role in ("id", "time", "count")}
    for role, name in given.items():
        if name and name not in frame.columns and "," in name:
            parts = tuple(spelt(frame, name.split(",")))
            given[role] = AND.join(parts) if role == "time" else parts
    # In a wide file's long form the counts are called "count", and other series keep their names.
    counts = given["count"] if isinstance(given["count"], tuple) else ()
    stacked_counts = "count" in counts and "count" not in frame.columns
    if stacked_counts:
        given["count"] = None
    told = {name: getattr(args, name) for name in _WIDE if getattr(args, name) is not None}
    told_wide = bool(told) or args.layout == "wide" or stacked_counts
    told_long = given["time"] is not None or given["count"] is not None or args.layout == "long"
    if told_wide and told_long:
        raise DataError(
            "--time and --count are for long files; --counts, --times, --varying and --keep "
            "are for wide ones. Use one kind."
        )
    if None not in given.values():
        return frame, given
    wide = {"id": given["id"]}
    if "counts" not in told:
        found = guess(frame, wide=told_wide if told_wide or told_long else None, **given)
        if found.doubt:
            raise _question(found, frame)
        if found.remark:
            say(found.remark)
        layout = found.choices[0]
        if layout.wide is None:
            guessed = [_flag(role, layout.roles[role]) for role in given if given[role] is None]
            say(f"Guessed {' '.join(guessed)}")
            return frame, layout.roles
        wide["counts"] = layout.wide["counts"]
    if "varying" in told:
        wide["varying"] = {name: spelt(frame, rest) for name, *rest in told.pop("varying")}
    long = to_long(frame, **wide, **{name: spelt(frame, value) for name, value in told.items()})
    source = source_of(long)
    assert source is not None and source.to_long is not None
    used = source.to_long
    say(
        f"Read as wide: id {listed(several(used['id'] or 'the row number'))}; "
        f"counts {first_few(used['counts'])}; times {first_few(used['times'])}"
        + (f"; also by wave {first_few(used['varying'])}." if used["varying"] else ".")
    )
    return long, Layout.stacked(used).roles | ({"count": counts} if stacked_counts else {})


def _flag(option: str, value: Any) -> str:
    return as_flag(Cure("", option, value))


def _question(found: Guess, frame: pd.DataFrame) -> DataError:
    """Why nothing was guessed, with the flags of each likely layout."""
    choices = [
        " ".join(_flag(name, value) for name, value in given.items() if value is not False)
        for layout in found.choices
        for given in [
            {n: layout.wide[n] for n in ("id", "counts", "times")} if layout.wide else layout.roles
        ]
    ]
    return DataError(
        f"{found.doubt} Give --id, --time and --count or, if each person has one row, --counts "
        f"and --times. The columns are {first_few(frame.columns, 12)}."
        + (" It could be:" if choices else "")
        + "".join(f"\n  {choice}" for choice in choices)
    )


def _recodings(given: list[list[str]]) -> dict[str, dict[str, float]] | None:
    try:
        return {
            column: {k.rstrip(): float(n) for k, _, n in (pair.rpartition("=") for pair in pairs)}
            for column, *pairs in given
        } or None
    except ValueError:
        raise DataError("Write --recode as a column, then labels: visit pre=0 post=1.") from None
