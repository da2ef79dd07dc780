"""From the command's file and flags to a long table and its columns."""

import argparse
from collections.abc import Callable
from typing import Any

import pandas as pd

from inarlc._cli import values
from inarlc._data.guess import guess_roles, is_wide, starting_point
from inarlc._data.phrases import first_few
from inarlc._data.read import read
from inarlc._data.source import source_of
from inarlc._data.wide import to_long
from inarlc._errors import DataError

_READING = ("sheet", "header", "delimiter", "decimal", "encoding", "day_first", "na")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="csv, tsv, txt, xlsx, xls, dta, sav, sas7bdat or parquet")
    add = parser.add_argument_group("columns (guessed if left out)").add_argument
    add("--id", metavar="COLUMN", help="names the person")
    add("--time", metavar="COLUMN", help="numbers, dates, or labels such as 'wave 3'")
    add("--count", metavar="COLUMN", help="the number of events")

    add = parser.add_argument_group("wide files (recognised if left out)").add_argument
    add("--layout", choices=("long", "wide"), help="wide has one row a person")
    add("--counts", nargs="+", metavar="COLUMN", help="the count columns, one a wave")
    add("--times", nargs="+", type=values.time, metavar="T", help="their times, or time columns")
    add("--varying", nargs="+", action="append", metavar=("NAME", "COLUMN"), help="another series")
    add("--keep", nargs="*", metavar="COLUMN", help="other columns to carry along (all)")

    add = parser.add_argument_group("reading (detected if left out)").add_argument
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--header", type=int, metavar="ROW", help="the row of column names, or 0 for none")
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
        help="numbers for a column's labels",
    )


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
    options = {name: getattr(args, name) for name in _READING}
    frame = read(args.file, **options, recode=_recodings(args.recode or []))
    given = {role: spelt(frame, getattr(args, role)) for role in ("id", "time", "count")}
    told_wide = any(getattr(args, n) is not None for n in ("counts", "times", "varying", "keep"))
    told_long = given["time"] is not None or given["count"] is not None
    if (told_wide or args.layout == "wide") and (told_long or args.layout == "long"):
        raise DataError(
            "--time and --count are for long files; --counts, --times, --varying and --keep "
            "are for wide ones. Use one kind."
        )
    wide = told_wide or args.layout == "wide"
    if wide or (not told_long and args.layout is None and is_wide(frame, guess_roles(frame))):
        long = to_long(
            frame,
            id=given["id"],
            counts=spelt(frame, args.counts),
            times=spelt(frame, args.times),
            varying=args.varying and {name: spelt(frame, rest) for name, *rest in args.varying},
            keep=spelt(frame, args.keep),
        )
        source = source_of(long)
        assert source is not None and source.to_long is not None
        used = source.to_long
        say(
            f"Read as wide: id {used['id'] or 'the row number'}; counts {first_few(used['counts'])}"
            f"; times {first_few(used['times'])}"
            + (f"; also by wave {first_few(used['varying'])}." if used["varying"] else ".")
        )
        return long, starting_point(long, True)
    if unknown := [role for role, name in given.items() if name is None]:
        guessed = starting_point(frame, False)
        if lacking := [f"--{role}" for role in unknown if guessed[role] is None]:
            raise DataError(
                f"Give {' and '.join(lacking)}, from the columns {first_few(frame.columns, 12)}. "
                "If each person has one row, give --counts and --times instead."
            )
        given |= {role: guessed[role] for role in unknown}
        say("Guessed " + " ".join(f"--{role} {given[role]}" for role in unknown))
    return frame, given


def _recodings(given: list[list[str]]) -> dict[str, dict[str, float]] | None:
    try:
        return {
            column: {label: float(n) for label, _, n in (pair.rpartition("=") for pair in pairs)}
            for column, *pairs in given
        } or None
    except ValueError:
        raise DataError("Write --recode as a column, then labels: visit pre=0 post=1.") from None
