"""The choice of model: how it was made, and the fits that it was made among."""

from collections.abc import Iterator

import pandas as pd

from inarlc._analysis.criteria import bic_design, comparable, criterion, design_effect
from inarlc._analysis.estimates import bic
from inarlc._output import labels
from inarlc._output.charts.evidence import held_out_chart
from inarlc._output.charts.models import bic_chart, bic_lines, solutions_chart
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Figure, Finding, Item, Method, Table, ToDo, plain
from inarlc._output.report.formats import number
from inarlc._phrases import counted, listed
from inarlc._spec.words import describe
from inarlc._studies import alternatives, bootstrap, continuum, cross_validation, ranking
from inarlc._studies.answer import all_fits, comparison_table, tried_table
from inarlc._studies.origin import origin, scope

_BIC = "the Bayesian information criterion (BIC; Schwarz, 1978)"
_FURTHER = {  # what a user can add to a comparison, and what Methods call it
    continuum.CONTINUUM: "one class with a random intercept",
    alternatives.FAMILIES: "other distributions within classes",
    alternatives.SHAPES: "other shapes of curve",
    cross_validation.CROSS_VALIDATION: "cross-validation",
    bootstrap.BOOTSTRAP: "parametric bootstrap likelihood ratio tests",
}


def choice(analysis: Analysis) -> Iterator[Item]:
    yield from map(Method, _methods(analysis))
    yield from _findings(analysis)
    before = origin(analysis.sweep)
    tried = before.table() if before else tried_table(analysis.sweep)
    tried.insert(0, "letter", [chr(ord("A") + n) if n < 26 else str(n + 1) for n in tried.index])
    if len(tried) > 1:
        yield _tried(analysis, tried)
    yield _comparison(analysis, dict(zip(tried["model"], tried["letter"], strict=True)))
    if len(all_fits(analysis.sweep)) > 1:
        yield Figure("bic", bic_chart(analysis.worded, analysis.chosen))
    if analysis.compared:
        yield _class_shares(analysis)
        yield Figure("solutions", solutions_chart(analysis.worded, analysis.chosen))
    yield from _further(analysis)
    if fits := sum(len(other.fits) for other in analysis.others):
        yield Finding(f"We also made {counted(fits, 'fit')} with other settings.", "other_models")
        yield _other_models(analysis)


def _methods(analysis: Analysis) -> Iterator[str | ToDo]:
    before = origin(analysis.sweep)
    covered = before.arguments["scope"] if before else scope(analysis.sweep)
    compared = len(counts := covered["counts"]) > 1
    yield "We fitted latent class trajectory models for counts (Henderson and Rathouz, 2018)."
    if compared:
        is_range = 2 < len(counts) == counts[-1] - counts[0] + 1
        span = f"{counts[0]} to {counts[-1]}" if is_range else listed(counts)
        yield f"We compared {span} classes by {_BIC}, with subjects as its sample size."
    else:
        yield f"We specified {counted(analysis.chosen, 'class')}."
        yield ToDo("say how this number was chosen.")
    if covered["rivals"]:
        yield (
            f"The form of the model was chosen from the data{' too' * compared}. We began from a "
            f"base model ({covered['base']}), and tried {counted(covered['rivals'], 'extension')} "
            "of it."
        )
        yield ranking.RULE if compared else ranking.RULE.replace("its BIC", _BIC, 1)
    if before:
        yield "We then changed the chosen model to the one below, and kept its classes."
    if (effect := design_effect(analysis.fitted)) > 1:
        yield (
            "To allow for the survey design, the log-likelihood and the number of subjects in "
            f"these criteria were divided by the design effect, {effect:.2f}."
        )


def _findings(analysis: Analysis) -> Iterator[Finding]:
    solution, recommended = analysis.fitted.solution, analysis.recommendation
    if len(all_fits(analysis.sweep)) > 1 or origin(analysis.sweep):
        yield Finding(recommended.reason, "tried comparison bic")
    else:
        yield Finding(f"The model's BIC was {number(bic(solution), 1)}.", "comparison")
    if analysis.compared and recommended.classes != analysis.chosen:
        yield Finding(f"We report the fit with {counted(analysis.chosen, 'class')}.")
        yield Finding(ToDo("say why you chose this model, which BIC did not recommend."))
    if solution.converged and analysis.chosen > 1 and (starts := len(solution.starts)) > 1:
        agreed = sum(start.agreed for start in solution.starts)
        yield Finding(f"The reported solution was reached from {agreed} of {starts} starts.")


def _tried(analysis: Analysis, frame: pd.DataFrame) -> Table:
    note = "Each row is a model's best fit. A model is named by what it adds to the base model."
    note += " One that showed no gain at a first look went no further."
    headers = {"letter": ""}
    if design_effect(analysis.fitted) > 1:
        note += " Both criteria are adjusted for the design."
        headers |= {"bic": "Design BIC", "aic": "Design AIC"}
    return Table("tried", "The models that were tried", frame, note, headers=headers)


def _comparison(analysis: Analysis, letters: dict[str, str]) -> Table:
    frame = comparison_table(analysis.sweep)
    rows = frame[frame["classes"].isin(analysis.sweep.fits)]
    varies, adjusted = rows["model"].nunique() > 1, criterion(rows) != "bic"
    rows = rows.assign(lowest_probability=rows["lowest_probability"].where(rows["classes"] > 1))

    def decimals(column: str, places: int) -> list[str]:
        return [number(value, places, tiny=False) for value in rows[column].astype(float)]

    marks = zip(rows["classes"], rows["notices"], strict=True)
    columns = {
        "Classes": [f"{n}{'*' * (n == analysis.chosen)}{'†' * bool(codes)}" for n, codes in marks],
        "Model": rows["model"].map(letters).tolist() if varies else None,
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
        "Each row is the best of the models fitted with that many classes." if varies else "",
        "Design BIC: design-adjusted BIC;" if adjusted else "LL: log-likelihood;",
        "k: parameters; SABIC: sample-size adjusted BIC (Sclove, 1987); ICL: integrated completed "
        "likelihood (Biernacki et al., 2000); APP: a class's average posterior probability among "
        "its members; n: subjects, by likeliest class. Lower criteria are better.",
    ]
    worded = pd.DataFrame({name: cells for name, cells in columns.items() if cells})
    return Table("comparison", "Fit by number of classes", frame, plain(note), worded=worded)


def _class_shares(analysis: Analysis) -> Table:
    fits = sorted(analysis.sweep.fits.items())
    headers = {f"share_{c}": f"Class {c}" for c in range(1, fits[-1][0] + 1)}
    frame = pd.DataFrame(
        {"classes": n, **dict(zip(headers, one.solution.shares, strict=False))} for n, one in fits
    )
    note = "Within each solution, classes run from the lowest average mean to the highest."
    return Table("class_shares", "Class shares in every solution", frame, note, headers=headers)


def _further(analysis: Analysis) -> Iterator[Item]:
    """Whatever the user added to the comparison."""
    tables = {kind: analysis.sweep.evidence.table(kind) for kind in _FURTHER}
    tables[bootstrap.BOOTSTRAP] = bootstrap.tests_of(analysis.sweep)
    made = {kind: frame for kind, frame in tables.items() if frame is not None}
    if made:
        yield Method(f"We also considered {listed(_FURTHER[kind] for kind in made)}.")
    for kind, frame in made.items():
        if "conclusion" in frame:
            yield Finding(plain(frame["conclusion"].dropna().unique()), kind.name)
        sheet = kind.sheets[kind.name]
        unprinted = *frame.columns.difference([*sheet.columns.split(), "bic_design"]), *_idle(frame)
        yield Table(kind.name, sheet.title, frame, sheet.note, unprinted=unprinted)
        if kind is cross_validation.CROSS_VALIDATION:
            yield Figure("held_out", held_out_chart(frame))
        elif kind in (alternatives.FAMILIES, alternatives.SHAPES):
            yield Figure(f"bic_{kind.name}", bic_lines(frame))


def _other_models(analysis: Analysis) -> Table:
    frame = pd.DataFrame(
        {
            "model": describe(fitted.spec, fitted.design.shape),
            "classes": classes,
            "loglik": fitted.solution.loglik,
            "bic": bic(fitted.solution),
            "doubtful": labels.is_doubtful(fitted),
            "same_data": comparable(fitted, analysis.fitted),
            "bic_design": bic_design(fitted),
        }
        for sweep in analysis.others
        for classes, fitted in sorted(sweep.fits.items())
    )
    note = (
        "BIC can be compared with the reported model's only where the data are the same: the same "
        "counts, weights and clusters, and the same treatment of dropout."
    )
    title = "Models fitted with other settings"
    return Table("other_models", title, frame, note, unprinted=_idle(frame))


def _idle(frame: pd.DataFrame) -> tuple[str, ...]:
    """The design-adjusted BIC is printed only where it differs."""
    return ("bic_design",) if "bic_design" in frame and criterion(frame) == "bic" else ()
