"""A draft of a paper's methods, filled in from the analysis."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from inarlc._analysis import intervals
from inarlc._analysis.classes.matching import REFIT
from inarlc._analysis.criteria import CLOSE_BIC, design_effect
from inarlc._data.checking.ledger import MERGED, NO_COUNT
from inarlc._design.dummies import is_on
from inarlc._estimation.solution import Fitted
from inarlc._model import build
from inarlc._output import labels
from inarlc._output.labels import time_text
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, each_count
from inarlc._output.report.document import Paragraph, Places, ToDo, say
from inarlc._output.report.sections.models import further_methods
from inarlc._output.report.topics import TOPICS
from inarlc._output.sample import sample_of
from inarlc._phrases import counted, listed, plain
from inarlc._spec import OPTIONS, Between, Shape
from inarlc._studies.answer import all_fits

_PAPER = "Henderson and Rathouz, 2018"
_OF_THE_BASE = ("family", "autocorrelation", "random_level", "zero_inflation")


def draft_methods(analysis: Analysis, places: Places) -> list[Paragraph]:
    fitted = analysis.fitted
    gap = ToDo("say who was studied, what was counted, and how.")
    return [
        say(gap, *sample(analysis), missing_data(fitted)),
        say(
            f"We fitted latent class trajectory models for counts ({_PAPER}).",
            *selection(analysis, places),
        ),
        say(*model(analysis)),
        say(*estimation(analysis), _checking(fitted)),
        say(
            *(words for topic in TOPICS for words in topic.methods(analysis)),
            software(),
            f"{places['checklist']} is the GRoLTS checklist (van de Schoot et al., 2017).",
        ),
    ]


def software() -> str:
    return f"We used inarlc {version('inarlc')}."


def time_span(analysis: Analysis) -> str:
    fitted = analysis.fitted
    low, high = fitted.design.time_range
    return f"{labels.at(fitted, low).partition(' ')[2]} to {time_text(fitted, high)}"


def sample(analysis: Analysis) -> list[str]:
    fitted, found = analysis.fitted, analysis.sample
    solution, lost = fitted.solution, found.accounting.iloc[1:]
    merged = int(lost["rows"][lost["status"] == MERGED].sum())
    lost = lost[lost["status"] != MERGED]
    sentences = [
        f"We analysed {solution.n_observations:,} observations{labels.of_count(fitted)} from "
        f"{solution.n_subjects:,} subjects (median {found.median_observations:g} each), from "
        f"{time_span(analysis)}."
    ]
    sentences += _selection_of_rows(fitted)
    if fitted.spec.fill_zeros:
        sentences.append("A period of follow-up with no record was taken to have a count of zero.")
    people, rows = (
        [f"{n:,} {why}" for n, why in zip(lost[column], lost["status"], strict=True) if n]
        for column in ("subjects", "rows")
    )
    if people:
        total = found.accounting["subjects"].sum()
        sentences.append(f"Of the {total:,} subjects in the data, we set aside {listed(people)}.")
    if rows:
        sentences.append(f"The records that we did not use were {listed(rows)}.")
    if merged:
        sentences.append(
            f"We added {counted(merged, 'row')} to others with the same subject and time."
        )
    return sentences


def _selection_of_rows(fitted: Fitted) -> Iterator[str]:
    """Any subgroup. An id is never quoted."""
    spec = fitted.spec
    for pairs, verb in ((spec.where, "took only"), (spec.exclude, "left out")):
        parts = [
            "certain ids"
            if name in spec.id_columns
            else f"{fitted.label(name)} = {' or '.join(plain(v) for c, v in pairs if c == name)}"
            for name in dict(pairs)
        ]
        if parts:
            yield f"We {verb} the records with {listed(parts)}."


def missing_data(fitted: Fitted) -> str:
    reasons = sample_of(fitted).accounting["status"].iloc[1:]
    which = "was observed" if reasons.isin([NO_COUNT, MERGED]).all() else "was not set aside"
    return f"Subjects contributed every count that {which}, and nothing was imputed."


def model(analysis: Analysis) -> list[str]:
    fitted = analysis.fitted
    return [
        "The model that we report was as follows." if analysis.sweep.search else "",
        *build.sentences(fitted.spec),
        _gaps(fitted),
        *shapes(fitted),
        *covariates(fitted),
        *(
            f"The log of {fitted.label(one.spec.exposure)} was an offset in the mean{whose}."
            for whose, one in each_count(fitted).items()
            if one.spec.exposure
        ),
        sharing(fitted),
    ]


def _gaps(fitted: Fitted) -> str:
    if not fitted.spec.autocorrelation:
        return ""
    if spacings := {f"{one.spacing:g}": None for one in fitted.design.counts if one.spacing}:
        return (
            "The correlation faded with the time between counts, and α is for a step of "
            f"{listed(spacings)} in {labels.time_label(fitted)}."
        )
    steps = np.diff(sample_of(fitted).waves["time"])
    if is_complete(fitted) and np.allclose(steps, steps[:1]):
        return ""
    return "Successive observed counts were treated as neighbours, whatever the gap."


def is_complete(fitted: Fitted) -> bool:
    """Whether every analysed subject has every count at every wave."""
    found, solution = sample_of(fitted), fitted.solution
    every = solution.n_subjects * len(found.waves) * len(fitted.spec.counts)
    return not found.pooled and solution.n_observations == every


def shapes(fitted: Fitted) -> list[str]:
    dummies = fitted.design.counts[0].dummies
    named = [f"{name} ({_dummy_times(fitted, at)})" for name, at in dummies]
    shifts = f", plus shifts for {listed(named)}" if dummies else ""
    return [
        f"The {labels.linear_scale(one)}{whose} {_shape(one)}{shifts}."
        for whose, one in each_count(fitted).items()
    ]


def _shape(fitted: Fitted) -> str:
    shape, time = fitted.spec.shape, labels.time_label(fitted)
    if isinstance(shape, tuple):
        each = [
            f"{_polynomial(one)} for {name}"
            for one, name, never in zip(shape, fitted.names, fitted.params.never, strict=True)
            if not never
        ]
        return f"over {time} was {listed(each)}"
    shape, whose = fitted.design.shape, "in each class " if fitted.n_classes > 1 else ""
    if shape.kind == "per_wave":
        return f"{whose}was free at every value of {time}"
    if shape.kind == "polynomial":
        return f"{whose}was {_polynomial(shape)} in {time}"
    knots = [f"{knot:.6g}" for knot in fitted.design.basis.knots]
    if shape.kind == "bspline" and shape.degree == 1 and knots:
        return f"{whose}was piecewise linear in {time}, with knots at {listed(knots)}"
    where = f"interior knots at {listed(knots)}" if knots else "no interior knots"
    kind = "natural cubic spline" if shape.degree is None else f"B-spline of degree {shape.degree}"
    return f"{whose}was a {kind} in {time}, with {where}"


def _polynomial(shape: Shape) -> str:
    return f"a {shape}" if (shape.degree or 0) > 3 else str(shape)


def sharing(fitted: Fitted) -> str:
    """Which parameters the classes have in common."""
    if fitted.n_classes == 1:
        return ""
    words = {term: symbol for term, (symbol, _) in labels.parameters(fitted).items()}
    words |= dict.fromkeys(("time", fitted.spec.time), "the shape of the curve")
    words |= {"dropout": "the chance of leaving", "quiet": "π"}
    blocks = [block for block in fitted.params.layout.parts if not block.fixed.all()]
    tied = [block.kind for block in blocks if block.tied.all() and block.kind in words]
    shared = [
        words.get(name) or f"the effect of {fitted.label(name)}"
        for name in dict.fromkeys([*fitted.spec.shared, *tied])
    ]
    if not shared:
        return "Unless stated, the parameters could differ between classes."
    return f"We held {listed(shared)} equal across classes."


def _dummy_times(fitted: Fitted, at: tuple[float, ...] | Between) -> str:
    if not isinstance(at, Between):
        return "at " + ", ".join(time_text(fitted, time) for time in at)
    ends: Any = at.low, at.high
    waves = fitted.design.waves
    if waves is not None:  # An end may fall between two waves, where no date or label names it.
        ends = tuple(waves[is_on(at, waves)][[0, -1]])
    low, high = (
        None if given is None else time_text(fitted, end)
        for given, end in zip((at.low, at.high), ends, strict=True)
    )
    return f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"


def covariates(fitted: Fitted) -> list[str]:
    def named(variables: tuple) -> str:
        references = [f" (reference category {v.levels[0]})" if v.levels else "" for v in variables]
        return listed(
            [fitted.label(v.name) + r for v, r in zip(variables, references, strict=True)]
        )

    design, found = fitted.design, []
    if design.covariates:
        bending = listed(map(fitted.label, design.interactions)) if design.interactions else ""
        products = f", and on the products of {bending} with the terms in time" if bending else ""
        found.append(f"The curves also depended on {named(design.covariates)}{products}.")
    if design.predictors and fitted.n_classes > 1:
        found.append(
            f"Class membership followed a multinomial logit in {named(design.predictors)}, "
            "fitted jointly with the trajectories."
        )
    return found


def estimation(analysis: Analysis) -> list[str]:
    fitted = analysis.fitted
    spec, method = fitted.spec, "maximum likelihood"
    if spec.method == "quasi-em":
        method = f"the quasi-EM algorithm ({_PAPER})"
    elif spec.weights:
        method = "weighted maximum likelihood"
    if REFIT in fitted.evidence and len(fitted.solution.starts) == 1:
        method += ", starting from the classes of an earlier model"
    elif max(analysis.sweep.fits) > 1:
        method += f", from multiple starting values (seed {spec.seed})"
    weights = ""
    if spec.weights:
        weights = f"Subjects were weighted by {fitted.label(spec.weights)}, scaled to a mean of 1."
    return [f"Parameters were estimated by {method}.", weights, _intervals(fitted)]


def _intervals(fitted: Fitted) -> str:
    spec, solution = fitted.spec, fitted.solution
    if intervals.are_pending(fitted):
        return ""
    design = [
        f"{noun} ({fitted.label(column)})"
        for noun, column in (("strata", spec.strata), ("clusters", spec.cluster))
        if column
    ]
    allowing = f", allowing for {listed(design)}" if design else ""
    if (resamples := solution.resamples) is not None:
        failed = f" A further {resamples.failed} could not be fitted." if resamples.failed else ""
        return (
            f"Confidence intervals (CI) are percentiles of {len(resamples.tables):,} bootstrap "
            f"resamples (Efron and Tibshirani, 1993){allowing}, whose classes were matched to the "
            f"original ones. They take the model and its number of classes as given.{failed}"
        )
    spread = "" if solution.df is None else f", and the t distribution with {solution.df:g} df"
    agreed = " A pilot bootstrap agreed with them." if solution.keeps_sandwich else ""
    return (
        f"Confidence intervals (CI) use the sandwich estimator (White, 1982){allowing}{spread}. "
        f"They take the model and its number of classes as given.{agreed}"
    )


def selection(analysis: Analysis, places: Places) -> Iterator[str | ToDo]:
    sweep = analysis.sweep
    counts, table = sorted({*sweep.fits, *sweep.failures}), all_fits(sweep)
    span = listed(counts)
    if len(counts) > 2 and counts == list(range(counts[0], counts[-1] + 1)):
        span = f"{counts[0]} to {counts[-1]}"
    bic = "the Bayesian information criterion (BIC; Schwarz, 1978)"
    if analysis.compared:
        yield f"We compared {span} classes by {bic}, with subjects as its sample size."
    else:
        yield f"We specified {counted(analysis.chosen, 'class')}."
        yield ToDo("say how this number was chosen.")
    if rivals := table["model"][~table["paper"]].nunique():
        yield (
            "The form of the model was chosen from the data"
            f"{' too' if analysis.compared else ''}. We began from a base model "
            f"({_base(analysis)}), and tried {counted(rivals, 'extension')} of it"
            ". An extension was preferred only if "
            f"{'its BIC' if analysis.compared else bic} was lower by at least {CLOSE_BIC:g} and "
            "its AIC (Akaike, 1974) was no higher, since random effects can absorb real classes."
        )
    if (effect := design_effect(analysis.fitted)) > 1:
        yield (
            "To allow for the survey design, the log-likelihood and the number of subjects in "
            f"these criteria were divided by the design effect, {effect:.2f}."
        )
    if further := further_methods(analysis):
        yield f"We also considered {listed(further)}."
    if fits := sum(len(other.fits) for other in analysis.others):
        yield f"We made {counted(fits, 'fit')} with other settings{places.cite('other_models')}."


def _base(analysis: Analysis) -> str:
    spec = analysis.sweep.request.settled()
    stated = (OPTIONS[name].phrase(getattr(spec, name)) for name in _OF_THE_BASE)
    return ", ".join(filter(None, [*stated, "" if spec.random_level else "no random effects"]))


def _checking(fitted: Fitted) -> str:
    size = fitted.envelopes.arguments.get("replications", "the") if fitted.envelopes else 0
    against = f"envelopes from {size} data sets simulated under the model" if size else "the model"
    return f"We checked the observed {listed(CHECK_NAMES.values())} against {against}."
