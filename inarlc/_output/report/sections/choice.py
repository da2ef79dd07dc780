"""How the model was chosen, as sentences for a paper. They hold no advice."""

from collections.abc import Iterator

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.criteria import CLOSE_BIC, bic_design, criterion
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis, describe_model, is_among
from inarlc._output.report.document import ToDo
from inarlc._output.report.formats import number
from inarlc._phrases import counted, listed
from inarlc._studies import alternatives, bootstrap, cross_validation


def choice(analysis: Analysis) -> Iterator[str | ToDo]:
    solution, best = analysis.fitted.solution, analysis.recommendation.classes
    if analysis.compared:
        yield from _ranking(analysis)
    numbers = f"log-likelihood {number(solution.loglik, 1)}, {solution.n_parameters} parameters"
    if analysis.compared and best == analysis.chosen:
        yield f"We report this model ({numbers})."
    else:
        numbers += f", {analysis.criterion} {number(bic_design(analysis.fitted), 1)}"
        yield f"We report the model with {counted(analysis.chosen, 'class')} ({numbers})."
    if analysis.compared and best != analysis.chosen:
        yield ToDo("say why you chose this model, which BIC did not recommend.")
    if not solution.converged:
        yield "Its estimation did not converge, so the results below are provisional."
    elif analysis.chosen > 1 and not analysis.climbed:
        agreed = sum(start.agreed for start in solution.starts)
        yield f"Its solution was reached from {agreed} of {len(solution.starts)} starts."
    yield from _range(analysis)
    yield analysis.continuum
    yield from other_models(analysis)
    if analysis.rival and analysis.rival.wins:
        yield ToDo("say why you report this model, and not that one.")
    yield from _further_evidence(analysis)


def other_models(analysis: Analysis) -> Iterator[str]:
    """How the families and shapes ranked, and then the best of whatever else was fitted."""
    rival, told = analysis.rival, False
    for kind, what in ((alternatives.FAMILIES, "distributions"), (alternatives.SHAPES, "shapes")):
        if (table := analysis.alternatives(kind)) is not None:
            yield _alternatives(table, what)
            if rival and not rival.wins:
                told |= is_among(analysis.fitted, table) and is_among(rival.fitted, table)
    if rival and not told:
        yield (
            f"The best other model of these data ({describe_model(rival.fitted)}) had "
            f"{counted(rival.fitted.n_classes, 'class')}. Against the model that we report, its "
            f"{analysis.criterion} was {rival.margin}."
        )


def _ranking(analysis: Analysis) -> Iterator[str]:
    fits, best = analysis.sweep.fits, analysis.recommendation.classes
    if best is None:
        yield "No model converged without an empty or duplicate class."
        return
    scores = {n: bic_design(fitted) for n, fitted in fits.items()}
    among = " of those with a proper solution" if min(scores.values()) < scores[best] else ""
    numbers = number(scores[best], 1)
    rival = min((n for n in fits if scores[n] > scores[best]), key=scores.__getitem__, default=None)
    if rival is not None:
        numbers += f", against {number(scores[rival], 1)} with {counted(rival, 'class')}"
    close = rival is not None and scores[rival] - scores[best] < CLOSE_BIC
    yield (
        f"The model with {counted(best, 'class')} had the lowest {analysis.criterion}{among} "
        f"({numbers}){', though by too little to decide' if close else ''}."
    )


def _range(analysis: Analysis) -> Iterator[str]:
    fits, notices = analysis.sweep.fits, {notice.code: notice for notice in analysis.notices}
    if "bic_still_falling" in notices:
        yield f"BIC was still falling at {counted(max(fits), 'class')}, the most that we fitted."
    if "bic_disagrees" in notices:
        yield notices["bic_disagrees"].finding
    if others := [
        n for n in sorted(fits) if not fits[n].solution.converged and n != analysis.chosen
    ]:
        yield f"Estimation did not converge with {listed(others)} classes."


def _further_evidence(analysis: Analysis) -> Iterator[str]:
    evidence = analysis.sweep.evidence
    if (table := evidence.table(cross_validation.CROSS_VALIDATION)) is not None:
        yield _held_out(table.dropna(subset="loglik"))
    if (table := bootstrap.tests_of(analysis.sweep)) is not None:
        for row in table.itertuples():
            verb = "favoured" if row.p_value <= SIGNIFICANCE else "did not favour"
            numbers = prose.aside(
                f"statistic {number(row.statistic, 1)}",
                prose.p_is(row.p_value),
                f"{row.replications} replications"
                + (f", of which {row.failed} failed" if row.failed else ""),
            )
            tested = f"{row.classes} classes over {row.against}"
            yield f"A bootstrap likelihood ratio test {verb} {tested}{numbers}."


def _alternatives(table: pd.DataFrame, what: str) -> str:
    score = criterion(table)
    ranked = table[table["recommended"]].sort_values(score)
    if len(ranked) < 2:
        return ""
    best, *others = (f"{r.model} ({counted(r.classes, 'class')})" for r in ranked.itertuples())
    gaps = ranked[score].to_numpy()[1:] - ranked[score].iloc[0]
    behind = [f"{number(gap, 1)} higher for {name}" for gap, name in zip(gaps, others, strict=True)]
    return f"Among the {what} that we compared, BIC was lowest for {best}; it was {listed(behind)}."


def _held_out(table: pd.DataFrame) -> str:
    if len(table) < 2:
        return ""
    best = table["classes"][table["loglik"].idxmax()]
    simplest = table["classes"][-table["difference"] <= table["difference_se"]].min()
    text = f"In cross-validation, the model with {counted(best, 'class')} predicted best"
    if simplest < best:
        return f"{text}, and the one with {simplest} was within one standard error of it."
    return f"{text}."
