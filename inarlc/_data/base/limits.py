"""The largest inputs that inarlc takes."""

from inarlc._errors import DataError

MAX_UPLOAD = 200 * 2**20
MAX_UNPACKED = 2 * 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000
MAX_COUNT = 100_000


def check_rows(rows: int, what: str = "The table has") -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"{what} {rows:,} rows, and the limit is {MAX_ROWS:,}. "
            "Analyse a random sample of the people, or use longer periods."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise DataError(
            f"The file unpacks to {size / 2**30:,.1f} GB or more, and the limit is "
            f"{MAX_UNPACKED / 2**30:g} GB. Save a copy with only the columns you need."
        )
