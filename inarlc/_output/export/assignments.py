"""Everybody's class, in a form that joins back to the user's file."""

import re
import tempfile
import unicodedata
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from inarlc._analysis.classes.assignment import posterior
from inarlc._errors import ProjectError
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import is_doubtful

# The words that Stata or SPSS will not take as the name of a variable.
_RESERVED = {
    "dta": r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|double|float|if|in|int|long|using"
    r"|with|str(\d+|L)",
    "sav": r"(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with",
}
_PUNCTUATION = {"dta": "_", "sav": "_.@#$"}
_STATA = 14  # writes format 118; 119 opens only in Stata/MP
_LABEL_BYTES = {"dta": 32_000, "sav": 120}
_LEVEL = "Lasting level, as a multiple of the class's mean"
_EXACT = 2**53  # beyond it, a double cannot tell neighbouring ids apart


def assignments(fitted: Fitted) -> pd.DataFrame:
    """One row for everybody in the file. The excluded are blank, with their reason."""
    panel = fitted.panel
    chances = fitted.probabilities
    likeliest = chances.argmax(axis=1)
    everybody = pd.Index(panel.all_ids)
    table = pd.DataFrame(
        {
            "class": pd.array(likeliest + 1, dtype="Int64"),
            "class_name": pd.array(np.array(fitted.names, object)[likeliest], dtype="str"),
            **{f"p{c + 1}": column for c, column in enumerate(chances.T)},
        },
        index=panel.ids,
    ).reindex(everybody)
    table = table.join(posterior(fitted).set_index(panel.ids).filter(regex="^level"))
    table["excluded"] = panel.excluded.set_index("id")["reason"].reindex(everybody).astype("str")
    ids, taken = panel.id_table(everybody), {*table.columns, "warning"}
    ids.columns = [f"id_{n}" if str(n).lower() in taken else str(n) for n in ids.columns]
    return pd.concat([ids, table.reset_index(drop=True)], axis=1)


def to_package(fitted: Fitted, format: str) -> bytes:
    """The assignments as a labelled Stata ("dta") or SPSS ("sav") file."""
    import pyreadstat

    table = assignments(fitted)
    ids, levels = (
        table.columns[: table.columns.get_loc("class")],
        table.filter(regex="^level").columns,
    )
    renamed: dict[str, str] = {}
    for column in [*ids, *levels.difference(ids, sort=False)]:
        name = _legal(column, format)
        renamed[column] = f"v{len(renamed) + 1}" if name in renamed.values() else name
    for column in ids:
        table[column] = _joinable(table[column])
    table = table.rename(columns=renamed).astype({"class": float})
    table[["class_name", "excluded"]] = table[["class_name", "excluded"]].fillna("")
    doubt = " (doubtful fit)" if is_doubtful(fitted) else ""
    labels = {
        **{new: old if old in ids else _LEVEL for old, new in renamed.items()},
        "class": f"Likeliest class{doubt}",
        "class_name": f"Name of the likeliest class{doubt}",
        **{f"p{c}": f"Probability of {n}" for c, n in enumerate(fitted.names, 1)},
        "excluded": "Why the person was left out",
    }
    names: dict[int | float, str] = {
        c: _cut(n, _LABEL_BYTES[format]) for c, n in enumerate(fitted.names, 1)
    }
    write = (
        partial(pyreadstat.write_dta, version=_STATA) if format == "dta" else pyreadstat.write_sav
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"assignments.{format}"
        try:
            write(
                table,
                path,
                file_label=f"Latent class assignments{doubt}",
                column_labels={column: _cut(label[:80], 255) for column, label in labels.items()},
                variable_value_labels={"class": names},
                variable_format={"class": "%12.0g" if format == "dta" else "F2.0"},
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise ProjectError(
                f"The assignments cannot be written as a .{format} file ({error}). "
                "Use the CSV file or the workbook."
            ) from error
        return path.read_bytes()


def _legal(name: str, format: str) -> str:
    """The nearest variable name that the package takes."""

    def allowed(letter: str) -> bool:  # Hindi and Thai write their vowels as marks.
        kind = unicodedata.category(letter)
        return kind[0] in "LM" or kind == "Nd" or letter in _PUNCTUATION[format]

    def short(text: str) -> str:
        return text[:32] if format == "dta" else _cut(text, 64).rstrip(".")

    legal = short("".join(letter if allowed(letter) else "_" for letter in name))
    starts_well = legal[:1].isalpha() or (format == "dta" and legal.startswith("_"))
    if starts_well and not re.fullmatch(_RESERVED[format], legal) and legal != "class_name":
        return legal
    return short(f"id_{legal}")


def _joinable(ids: pd.Series) -> pd.Series:
    """Whole numbers become doubles, as in these packages, or text if that would merge any."""
    if ids.dtype.kind in "iu":
        return ids.astype(float if ids.abs().max() <= _EXACT else "str")
    return ids


def _cut(text: str, size: int) -> str:
    """At most `size` bytes of UTF-8, without splitting a letter."""
    return text.encode(errors="replace")[:size].decode(errors="ignore")
