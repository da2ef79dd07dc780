"""The part of an export that is about individuals, such as everybody's class."""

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
from inarlc._output.labels import is_doubtful
from inarlc._output.project.sharing import shareable
from inarlc._output.report.document import Table
from inarlc._output.report.sections.details import of_the_fit
from inarlc._output.tables import to_csv

FOLDER = "individuals"
FORMATS = ("csv", "dta", "sav")

# The words that Stata or SPSS will not take as the name of a variable.
_RESERVED = {
    "dta": r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|double|float|if|in|int|long|using"
    r"|with|str(\d+|L)",
    "sav": r"(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with",
}
_PUNCTUATION = {"dta": "_", "sav": "_.@#$"}
_STATA = 14  # writes format 118; 119 opens only in Stata/MP
_LABEL_BYTES = {"dta": 32_000, "sav": 120}
_EFFECTS = "^(level|slope)"
_LABELS = {"level": "Own lasting level (random intercept)", "slope": "Own slope (random slope)"}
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
    table = table.join(posterior(fitted).set_index(panel.ids).filter(regex=_EFFECTS))
    table["excluded"] = panel.excluded.set_index("id")["reason"].reindex(everybody).astype("str")
    ids, taken = panel.id_table(everybody), {*table.columns.str.lower(), "warning"}
    ids.columns = [f"id_{n}" if str(n).lower() in taken else str(n) for n in ids.columns]
    return pd.concat([ids, table.reset_index(drop=True)], axis=1)


def assignments_file(fitted: Fitted, format: str) -> bytes:
    """The assignments as a "csv" file, or a labelled Stata ("dta") or SPSS ("sav") one."""
    table = assignments(fitted)
    if format == "csv":
        return to_csv(table.assign(warning="doubtful fit") if is_doubtful(fitted) else table)
    return _to_package(table, fitted, format)


def unscreened(fitted: Fitted) -> list[Table]:
    """In full, the tables from which the rest of an export leaves out small cells."""
    shared = {table.name: table.frame for table in of_the_fit(shareable(fitted))}
    return [table for table in of_the_fit(fitted) if not table.frame.equals(shared.get(table.name))]


def _to_package(table: pd.DataFrame, fitted: Fitted, format: str) -> bytes:
    import pyreadstat

    ids = table.columns[: table.columns.get_loc("class")]
    effects = table.drop(columns=ids).filter(regex=_EFFECTS).columns
    taken = set(table.columns.difference([*ids, *effects]))
    renamed: dict[str, str] = {}
    for column in [*ids, *effects]:
        names = (_legal(column, format), *(f"v{n}" for n in range(1, table.shape[1] + 1)))
        # SPSS does not tell names apart by their case.
        renamed[column] = next(name for name in names if name.casefold() not in taken)
        taken.add(renamed[column].casefold())
    formats = {"class": "%12.0g" if format == "dta" else "F2.0"}
    for column in ids:
        table[column] = values = _joinable(table[column])
        if values.dtype.kind == "f" and (values % 1 == 0).all():  # Every digit must show.
            digits = max(len(f"{values.abs().max():.0f}") + 1, 8)
            formats[renamed[column]] = f"%{digits}.0f" if format == "dta" else f"F{digits}.0"
    table = table.rename(columns=renamed).astype({"class": float})
    table[["class_name", "excluded"]] = table[["class_name", "excluded"]].fillna("")
    doubt = " (doubtful fit)" if is_doubtful(fitted) else ""
    labels = {
        **{new: old if old in ids else _LABELS[old[:5]] for old, new in renamed.items()},
        "class": f"Likeliest class{doubt}",
        "class_name": f"Name of the likeliest class{doubt}",
        **{f"p{c}": f"Probability of {n}" for c, n in enumerate(fitted.names, 1)},
        "excluded": "Why the person was left out",
    }
    classes: dict[int | float, str] = {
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
                variable_value_labels={"class": classes},
                variable_format=formats,
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise ProjectError(
                f"The assignments cannot be written as a .{format} file ({error}). "
                "Use the CSV file."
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
    if starts_well and not re.fullmatch(_RESERVED[format], legal):
        return legal
    return short(f"id_{legal}")


def _joinable(ids: pd.Series) -> pd.Series:
    """Whole numbers become doubles, as in these packages, or text if that would merge any."""
    if ids.dtype.kind in "iu":
        return ids.astype(float if ids.abs().max() <= _EXACT else "str")
    if pd.api.types.infer_dtype(ids) == "string":  # A NUL would end the text, and merge ids.
        return ids.str.replace("\0", "\N{SYMBOL FOR NULL}")
    return ids


def _cut(text: str, size: int) -> str:
    """At most `size` bytes of UTF-8, without splitting a letter."""
    return text.encode(errors="replace")[:size].decode(errors="ignore")
