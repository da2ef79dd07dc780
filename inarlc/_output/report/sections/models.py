"""The tables on the choice of model."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.criteria import bic_design, comparable, criterion, design_effect
from inarlc._analysis.estimates import bic
from inarlc._evidence import Kind
from inarlc._output import labels
from inarlc._output.charts.evidence import held_out_chart
from inarlc._output.charts.models import bic_lines
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure, Table
from inarlc._output.report.formats import number
from inarlc._spec.words import describe
from inarlc._studies import alternatives, bootstrap, continuum, cross_validation
from inarlc._studies.answer import comparison_table, tried_table

_FURTHER = {  # what a user can add to a comparison, and what Methods call it
    continuum.CONTINUUM: "one class with a random intercept",
    alternatives.FAMILIES: "other distributions within classes",
    alternatives.SHAPES: "other shapes of curve",
    cross_validation.CROSS_VALIDATION: "cross-validation",
    bootstrap.BOOTSTRAP: "parametric bootstrap likelihood ratio tests",
}
_HEADERS = {"continuum_bic": "BIC of one curve", "sigma": "Its σ"}


def comparison(analysis: Analysis) -> Table:
    frame = comparison_table(analysis.sweep)
    rows = frame[frame["classes"].isin(analysis.sweep.fits)]
    varies, adjusted = rows["model"].nunique() > 1, criterion(rows) != "bic"

    rows = rows.assign(lowest_probability=rows["lowest_probability"].where(rows["classes"] > 1))

    def decimals(column: str, places: int) -> list[str]:
        return [number(value, places, tiny=False) for value in rows[column].astype(float)]

    columns = {
        "Classes": [
            f"{n}{'*' * (n == analysis.chosen)}{'†' * bool(codes)}"
            for n, codes in zip(rows["classes"], rows["notices"], strict=True)
        ],
        "Model": rows["model"].map(_letters(analysis)).tolist() if varies else None,
        "LL": None if adjusted else decimals("loglik", 1),
        "k": decimals("parameters", 0),
        "Design BIC": decimals("bic_design", 1) if adjusted else None,
        **{name.upper(): decimals(name, 1) for name in ("bic", "sabic", "icl")},
        "Entropy": decimals("entropy", 2),
        "Lowest APP": decimals("lowest_probability", 2),
        "Smallest n": decimals("smallest_n", 0),
    }
    doubts = sorted({code for codes in rows["notices"] if codes for code in codes.split(", ")})
    note = [
        "*The reported model.",
        f"†A doubtful fit ({'; '.join(doubts).replace('_', ' ')})." if doubts else "",
        "Each row is the best model, by its letter, with that many classes." if varies else "",
        "Design BIC: design-adjusted BIC;" if adjusted else "LL: log-likelihood;",
        "k: parameters; SABIC: sample-size adjusted BIC (Sclove, 1987); ICL: integrated completed "
        "likelihood (Biernacki et al., 2000); APP: a class's average posterior probability among "
        "its members; n: subjects, by likeliest class. Lower criteria are better.",
    ]
    return Table(
        "comparison",
        "Fit by number of classes",
        frame,
        " ".join(filter(None, note)),
        headers={"notices": "Doubts", "finished": "Starts finished"},
        worded=pd.DataFrame({name: cells for name, cells in columns.items() if cells}),
    )


def _letters(analysis: Analysis) -> dict[str, str]:
    """A short label for each model's name, in the order of the table of those tried."""
    names = tried_table(analysis.sweep)["model"]
    return {name: chr(ord("A") + n) if n < 26 else str(n + 1) for n, name in enumerate(names)}


def tried(analysis: Analysis) -> list[Table]:
    """Nothing, if there was only one model."""
    frame = tried_table(analysis.sweep)
    frame.insert(0, "letter", frame["model"].map(_letters(analysis)))
    frame["model"] = frame["model"].map(labels.in_print)
    note = "Each row is a model's best fit. A model is named by what it adds to the base model."
    headers = {"letter": ""}
    if design_effect(analysis.fitted) > 1:
        note += " Both criteria are adjusted for the design."
        headers |= {"bic": "Design BIC", "aic": "Design AIC"}
    table = Table("tried", "The models that were tried", frame, note, headers=headers)
    return [table] if len(frame) > 1 else []


def class_shares(analysis: Analysis) -> Table:
    fits = sorted(analysis.sweep.fits.items())
    rows = [(n, c + 1, s) for n, fitted in fits for c, s in enumerate(fitted.solution.shares)]
    frame = pd.DataFrame(rows, columns=["classes", "class", "share"])
    wide = frame.pivot(index="classes", columns="class", values="share").add_prefix("share_")
    note = "Within each solution, classes run from the lowest average mean to the highest."
    headers = {f"share_{c}": f"Class {c}" for c in range(1, fits[-1][0] + 1)}
    wide = wide.rename_axis(columns=None).reset_index()
    return Table("class_shares", "Class shares in every solution", wide, note, headers=headers)


def other_models(analysis: Analysis) -> Table:
    rows = [
        (
            describe(fitted.spec, fitted.design.shape),
            n,
            fitted.solution.loglik,
            bic(fitted.solution),
            labels.is_doubtful(fitted),
            comparable(fitted, analysis.fitted),
            bic_design(fitted),
        )
        for sweep in analysis.others
        for n, fitted in sorted(sweep.fits.items())
    ]
    frame = pd.DataFrame(
        rows, columns=["model", "classes", "loglik", "bic", "doubtful", "same_data", "bic_design"]
    )
    note = (
        "BIC can be compared with the reported model's only where the data are the same: the same "
        "counts, weights and clusters, and the same treatment of dropout."
    )
    return _one_bic(Table("other_models", "Models fitted with other settings", frame, note))


def _one_bic(table: Table) -> Table:
    """The design-adjusted BIC is printed only where it differs."""
    is_idle = "bic_design" in table.frame and criterion(table.frame) == "bic"
    return replace(table, unprinted=(*table.unprinted, "bic_design")) if is_idle else table


def _further(analysis: Analysis) -> Iterator[tuple[Kind, pd.DataFrame]]:
    for kind in _FURTHER:
        is_test = kind is bootstrap.BOOTSTRAP
        sweep = analysis.sweep
        table = bootstrap.tests_of(sweep) if is_test else sweep.evidence.table(kind)
        if table is not None:
            yield kind, table


def further_methods(analysis: Analysis) -> list[str]:
    """What the user added to the comparison, to follow "We also considered"."""
    return [_FURTHER[kind] for kind, _ in _further(analysis)]


def further_findings(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """The conclusion of each that has one, and the name of its table."""
    for kind, table in _further(analysis):
        if "conclusion" in table:
            yield " ".join(table["conclusion"].dropna().unique()), kind.name


def further_blocks(analysis: Analysis) -> Iterator[Block]:
    for kind, frame in _further(analysis):
        sheet = kind.sheets[kind.name]
        unprinted = frame.columns.difference([*sheet.columns.split(), "bic_design"])
        table = Table(kind.name, sheet.title, frame, sheet.note, "", _HEADERS, tuple(unprinted))
        yield _one_bic(table)
        if kind is cross_validation.CROSS_VALIDATION:
            yield Figure("held_out", held_out_chart(frame))
        elif kind in (alternatives.FAMILIES, alternatives.SHAPES):
            yield Figure(f"bic_{kind.name}", bic_lines(frame))
