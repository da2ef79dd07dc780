"""A draft of a paper's results, filled in from the analysis."""

import numpy as np
import pandas as pd

from inarlc._analysis.classification import classification, entropy
from inarlc._analysis.estimates import bic, estimates, trajectories
from inarlc._analysis.predictors import odds_ratios
from inarlc._analysis.profiles import PROFILE, p_text
from inarlc._data.phrases import counted, listed
from inarlc._estimation.solution import Fitted, starts_sentence
from inarlc._output.charts import marks
from inarlc._output.report.analysis import CHECK_NAMES, Analysis
from inarlc._output.report.document import Paragraph, ToDo, say
from inarlc._output.report.formats import number
from inarlc._output.report.methods import time_name, time_text
from inarlc._studies import alternatives, bootstrap, cross_validation

_NO_EVENTS = 1e-7  # a fitted mean that stands for zero
# Notices that the draft has already put in its own words.
_ALREADY_SAID = ("people_left_out", "rows_left_out", "reading", "missed_waves")


def draft_results(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    effects = ", and report the covariates' coefficients" * bool(fitted.spec.covariates)
    paragraphs = [
        say(*_choice(analysis), *further_evidence(analysis)),
        say(*_classes(fitted), ToDo(f"say what each class means{effects}.")),
        say(*certainty(fitted)),
        say(*_predictors(analysis), *_profiles(fitted)),
        say(*_checks(analysis)),
        say(*_cautions(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def _choice(analysis: Analysis) -> list[str | ToDo]:
    solution, best = analysis.fitted.solution, analysis.recommendation
    sentences: list[str | ToDo] = []
    if analysis.compared:
        sentences.append(best.reason)
    sentences.append(
        f"We report the model with {counted(analysis.chosen, 'class')} (log-likelihood "
        f"{number(solution.loglik, 1)}, {solution.n_parameters} parameters, BIC "
        f"{number(bic(solution), 1)})."
    )
    if analysis.compared and best.classes != analysis.chosen:
        sentences.append(ToDo("say why you chose this model, which BIC did not recommend."))
    if not solution.converged:
        sentences.append("Its estimation did not converge, so the results below are provisional.")
    sentences.append(starts_sentence(solution.starts))
    fits = sorted(analysis.sweep.fits.items())
    if others := [n for n, f in fits if not f.solution.converged and n != analysis.chosen]:
        sentences.append(
            f"Estimation did not converge with these numbers of classes: {listed(others)}."
        )
    return sentences


def further_evidence(analysis: Analysis) -> list[str]:
    evidence = analysis.sweep.evidence
    compared = [*evidence.of(alternatives.FAMILIES), *evidence.of(alternatives.SHAPES)]
    sentences = [alternatives.conclusion(record.table()) for record in compared]
    if (table := evidence.table(cross_validation.CROSS_VALIDATION)) is not None:
        sentences.append(cross_validation.conclusion(table))
    if (table := bootstrap.tests_of(analysis.sweep)) is not None:
        sentences += [bootstrap.conclusion(row) for _, row in table.iterrows()]
    return sentences


def _classes(fitted: Fitted) -> list[str]:
    found, sentences = estimates(fitted), []
    shares = found[found["term"] == "share"].itertuples()
    everybody = "the weighted sample" if fitted.spec.weights else "subjects"
    for place, (name, share) in enumerate(zip(fitted.names, shares, strict=True)):
        size = f"{name} held {marks.percent(share.estimate)} of {everybody}"
        if not np.isnan(share.se):
            size += f" (95% CI {marks.percent(share.lower)} to {marks.percent(share.upper)})"
        sentences += [f"{size}." * (fitted.n_classes > 1), _course(fitted, place)]
    if fitted.spec.covariates:
        sentences.append("These means are for covariates at their averages.")
    params = fitted.params
    # α and φ mean nothing in a class without events.
    active = trajectories(fitted).groupby("class")["mean"].max().to_numpy() >= _NO_EVENTS
    where = "" if active.all() else " in the classes with any events"
    if fitted.spec.autocorrelation and active.any():
        sentences.append(f"The correlation α was {_spread(params.alpha[active])}{where}.")
    if fitted.spec.family == "negbin" and active.any():
        sentences.append(f"The dispersion φ was {_spread(params.phi[active])}{where}.")
    return sentences


def _course(fitted: Fitted, place: int) -> str:
    """A class's curve in words: both ends of its follow-up, and any clear turn between them."""
    curves = trajectories(fitted)
    rows = curves[curves["class"] == place + 1]
    rows = rows[marks.is_followed(fitted, place, rows["time"].to_numpy())]
    if rows.empty:
        return ""
    mean, times = rows["mean"].to_numpy(), rows["time"].to_numpy()
    whose = "Its" if fitted.n_classes > 1 else "The"
    subject = f"{whose} fitted mean" + " rate" * bool(fitted.spec.exposure)

    def level(value: float) -> str:
        return number(value, 2, tiny=_NO_EVENTS <= mean.max() < 0.1)

    def at(i: int) -> str:
        return f"{level(mean[i])} at {time_name(fitted)}{time_text(fitted, times[i])}"

    if np.ptp(mean) < 1e-9 * mean.max() or mean.max() < _NO_EVENTS:
        return f"{subject} was {level(mean[0])} throughout."
    turns = [f"a peak of {at(int(mean.argmax()))}"] * bool(mean.max() > 1.1 * mean[[0, -1]].max())
    turns += [f"a low of {at(int(mean.argmin()))}"] * bool(1.1 * mean.min() < mean[[0, -1]].min())
    return f"{subject} went from {at(0)} to {at(-1)}" + (
        f", with {listed(turns)}." if turns else "."
    )


def _spread(values: np.ndarray) -> str:
    low, high = (number(value, 2, tiny=False) for value in (np.nanmin(values), np.nanmax(values)))
    return low if low == high else f"between {low} and {high}"


def certainty(fitted: Fitted) -> list[str]:
    if fitted.n_classes == 1:
        return []
    table = classification(fitted)
    own = np.diag(table[[f"p{c + 1}" for c in range(fitted.n_classes)]].to_numpy())
    return [
        f"Relative entropy was {entropy(fitted):.2f}.",
        "Subjects' average probability of their likeliest class was "
        f"{_spread(own)} across the classes.",
    ]


def _odds_ratio(row: pd.Series, name: str) -> str:
    if not np.isnan(row["lower"]):
        interval = f"95% CI {number(row['lower'], 2)} to {number(row['upper'], 2)}"
        return f"{number(row['estimate'], 2)} for {name} ({interval})"
    if 1e-3 < row["estimate"] < 1e3:
        return f"{number(row['estimate'], 2)} for {name} (no interval)"
    return f"not estimable for {name}"  # It stands for zero or infinity.


def _predictors(analysis: Analysis) -> list[str]:
    if not analysis.predicts_membership:
        return []
    fitted, sentences = analysis.fitted, []
    units = []
    for variable in fitted.design.predictors:
        name, levels = fitted.label(variable.name), variable.levels
        words = [f"for {name} {level} rather than {levels[0]}" for level in levels[1:]]
        units += words or [f"per unit of {name}"]
    contrasts = dict(zip(fitted.design.membership_terms[1:], units, strict=True))
    for term, rows in odds_ratios(fitted).groupby("term", sort=False):
        ratios = [_odds_ratio(row, fitted.names[row["class"] - 1]) for _, row in rows.iterrows()]
        sentences.append(
            f"Against {fitted.names[0]}, the odds ratio {contrasts[term]} was {listed(ratios)}."
        )
    return sentences


def _profiles(fitted: Fitted) -> list[str]:
    if (table := fitted.evidence.table(PROFILE)) is None:
        return []
    tests = table.drop_duplicates("variable").dropna(subset="p_value")
    parts = [
        f"p {'' if row.p_value < 0.001 else '= '}{p_text(row.p_value)} for "
        f"{fitted.label(row.variable)}"
        for row in tests.itertuples()
    ]
    return [f"Wald tests that the classes were alike gave {listed(parts)}."] if parts else []


def _checks(analysis: Analysis) -> list[str | ToDo]:
    failed = analysis.failed_checks
    judged = {CHECK_NAMES[v.check] for v in analysis.verdicts if v.ok is not None}
    passed = [name for name in CHECK_NAMES.values() if name in judged and name not in failed]
    unjudged = [name for name in CHECK_NAMES.values() if name not in judged]
    sentences: list[str | ToDo] = []
    if passed:
        sentences.append(f"There was no clear departure from the model in the {listed(passed)}.")
    if failed:
        sentences.append(f"The data departed from the model in the {listed(failed)}.")
        sentences.append(ToDo("discuss these departures, which the section on checks describes."))
    if unjudged:
        sentences.append(f"There were too few data to check the {listed(unjudged)}.")
    return sentences


def _cautions(analysis: Analysis) -> list[str | ToDo]:
    messages = [n.message for n in analysis.notices if n.code not in _ALREADY_SAID]
    if not messages:
        return []
    return [ToDo("act on these cautions, or report them in your own words."), *messages]
