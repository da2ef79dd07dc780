"""Writes one table in the many forms that people save."""

import csv
import io

import numpy as np
import pandas as pd
import pyreadstat

from inarlc import to_long
from inarlc._data.build import build_panel
from inarlc._data.guessing.guess import guess
from inarlc._spec import Spec


def panel_of(frame, **options):
    return build_panel(frame, Spec.of(**{"id": "id", "time": "time", "count": "count", **options}))


def unasked(table):
    """The layout that is guessed without a question."""
    found = guess(table)
    assert found.doubt is None, (found.doubt, *map(str, found.choices))
    return found.choices[0]


def panel_as(layout, table, **options):
    return panel_of(
        to_long(table, **layout.wide) if layout.wide else table, **layout.roles, **options
    )


def small_table(seed=0, people=12, text_ids=True):
    """A long table with missed counts, fractions and numbers in the thousands."""
    rng = np.random.default_rng(seed)
    waves = np.sort(rng.choice(np.arange(1, 40), rng.integers(3, 6), replace=False))
    ids = ["007", "7", "A1", "Zoë", *(f"p{i}" for i in range(people - 4))]
    count = rng.poisson(rng.choice([2, 3000], people)[:, None], (people, len(waves))).astype(float)
    count[:, 1:][rng.random((people, len(waves) - 1)) < 0.15] = np.nan
    return pd.DataFrame(
        {
            "id": np.repeat(ids if text_ids else np.arange(people) + 101, len(waves)),
            "time": np.tile(waves, people),
            "count": count.ravel(),
            "weight": np.repeat(np.r_[0.5, rng.uniform(1, 2000, people - 1).round(3)], len(waves)),
        }
    )


def widened(long):
    counts = long.pivot(index=["id", "weight"], columns="time", values="count")
    return counts.add_prefix("y_").reset_index().rename_axis(columns=None)


def as_text(
    table,
    delimiter=",",
    decimal=".",
    thousands=False,
    encoding="utf-8",
    title=False,
    empties=False,
    spaces=False,
    blank="",
    point_zero=False,
    newline="\n",
):
    def cell(value, name):
        if name == "id":
            return str(value)
        if np.isnan(value):
            return blank or ("." if delimiter == " " else "")
        digits = f"{value:{',' * thousands}.10g}"
        digits += ".0" * (point_zero and "." not in digits)
        return digits.translate(str.maketrans(",.", ".,")) if decimal == "," else digits

    rows = [list(table.columns)]
    rows += [list(map(cell, row, table.columns)) for row in table.itertuples(index=False)]
    if spaces and delimiter != " ":
        rows = [[f" {text} " for text in row] for row in rows]
    if empties:
        if delimiter != " ":
            rows = [["", *row[:2], "", *row[2:], ""] for row in rows]
        rows[3:3] = [[], [""] * len(rows[0]) if delimiter != " " else []]
    if title:
        rows[:0] = [["Visits" if delimiter == " " else "Visits to the clinic, 2020"], []]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    padded = text.getvalue().replace(" ", "   ") if spaces and delimiter == " " else text.getvalue()
    return padded.encode(encoding)


def as_binary(table, kind, folder):
    path = folder / f"table.{kind}"
    if kind == "xlsx":
        table.to_excel(path, index=False, startrow=2, startcol=1, engine="openpyxl")
    elif kind == "parquet":
        table.to_parquet(path)
    else:
        getattr(pyreadstat, f"write_{kind}")(table, path)
    return path.read_bytes()
