"""A draft of a paper's methods, filled in from the analysis."""

from importlib.metadata import version
from typing import Any

from inarlc._analysis.checks.envelopes import ENVELOPES
from inarlc._analysis.criteria import design_effect
from inarlc._data.checking.ledger import MERGED, NO_COUNT
from inarlc._design.dummies import is_on
from inarlc._estimation.solution import Fitted
from inarlc._model import build
from inarlc._output import labels
from inarlc._output.labels import time_text
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, each_count
from inarlc._output.report.document import Paragraph, ToDo, say
from inarlc._output.report.topics import TOPICS
from inarlc._output.sample import sample_of
from inarlc._phrases import counted, listed
from inarlc._spec import Between, Shape
from inarlc._studies.alternatives import FAMILIES, SHAPES
from inarlc._studies.bootstrap import BOOTSTRAP
from inarlc._studies.cross_validation import CROSS_VALIDATION

_PAPER = "Henderson and Rathouz, 2018"


def draft_methods(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    return [
        say(ToDo("say who was studied, and how the counts were collected."), *sample(analysis)),
        say(*model(fitted)),
        say(*estimation(analysis)),
        say(*selection(analysis), _checking(analysis)),
        say(*(words for topic in TOPICS for words in topic.methods(analysis)), software()),
    ]


def software() -> str:
    return f"We used inarlc {version('inarlc')}."


def time_span(analysis: Analysis) -> str:
    fitted = analysis.fitted
    low, high = fitted.design.time_range
    return f"{labels.when(fitted, low)} to {time_text(fitted, high)}"


def sample(analysis: Analysis) -> list[str]:
    fitted, found = analysis.fitted, analysis.sample
    solution, lost = fitted.solution, found.accounting.iloc[1:]
    merged = int(lost["rows"][lost["status"] == MERGED].sum())
    lost = lost[lost["status"] != MERGED]
    was_wide = found.source is not None and found.source.to_long is not None
    sentences = [
        f"We analysed {solution.n_observations:,} observations of "
        f"{labels.count_label(fitted)} from {solution.n_subjects:,} subjects (median "
        f"{found.median_observations:g} each), from {time_span(analysis)}."
    ]
    for column in ("subjects", "rows"):
        parts = [f"{n:,} {why}" for n, why in zip(lost[column], lost["status"], strict=True) if n]
        if parts:
            total = found.accounting[column].sum()
            noun = "subject-waves" if column == "rows" and was_wide else column
            sentences.append(f"Of the {total:,} {noun} in the data, we set aside {listed(parts)}.")
    if merged:
        sentences.append(
            f"We added {counted(merged, 'row')} to others with the same subject and time."
        )
    return sentences


def missing_data(fitted: Fitted) -> str:
    reasons = sample_of(fitted).accounting["status"].iloc[1:]
    sentence = "Subjects contributed every count that was observed, and nothing was imputed."
    if not reasons.isin([NO_COUNT, MERGED]).all():
        sentence = (
            "Subjects contributed every count that was not set aside, and nothing was imputed."
        )
    if not fitted.spec.autocorrelation:
        return sentence
    if fitted.spec.gaps == "elapsed":
        return f"{sentence} The correlation between counts faded with the time between them."
    return f"{sentence} Successive observed counts were treated as neighbours, whatever the gap."


def model(fitted: Fitted) -> list[str]:
    spec, views = fitted.spec, each_count(fitted)
    spacings = {f"{one.design.spacing:g}": None for one in views.values() if one.design.spacing}
    return [
        f"We fitted latent class trajectory models for counts ({_PAPER}).",
        *build.sentences(spec),
        *shapes(fitted),
        *covariates(fitted),
        sharing(fitted),
        *(
            f"The log of {fitted.label(one.spec.exposure)} was an offset in the mean{whose}."
            for whose, one in views.items()
            if one.spec.exposure
        ),
        missing_data(fitted),
        f"The unit of time for α was {listed(spacings)}." if spacings else "",
    ]


def shapes(fitted: Fitted) -> list[str]:
    dummies = [f"{name} ({_dummy_times(fitted, at)})" for name, at in fitted.spec.dummies]
    shifts = f", plus shifts for {listed(dummies)}" if dummies else ""
    return [
        f"The log mean{whose} {_shape(one)}{shifts}." for whose, one in each_count(fitted).items()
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
    where = f"interior knots at {listed(knots)}" if knots else "no interior knots"
    kind = "natural cubic spline" if shape.degree is None else f"B-spline of degree {shape.degree}"
    return f"{whose}was a {kind} in {time}, with {where}"


def _polynomial(shape: Shape) -> str:
    return f"a {shape}" if (shape.degree or 0) > 3 else str(shape)


def sharing(fitted: Fitted) -> str:
    """Which parameters the classes have in common."""
    if fitted.n_classes == 1:
        return ""
    if not fitted.spec.shared:
        one_kappa = fitted.spec.random_level and fitted.spec.family == "negbin"
        return f"Each class had its own parameters{', apart from κ' if one_kappa else ''}."
    words = {
        "alpha": "α",
        "phi": "φ",
        "sigma": "σ",
        "quiet": "π",
        "dropout": "the chance of leaving",
    }
    words |= dict.fromkeys(("time", fitted.spec.time), "the shape of the curve")
    shared = [
        words.get(name) or f"the effect of {fitted.label(name)}" for name in fitted.spec.shared
    ]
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
        found.append(f"The log mean also depended on {named(design.covariates)}{products}.")
    if design.predictors and fitted.n_classes > 1:
        found.append(
            f"Class membership followed a multinomial logit in {named(design.predictors)}, "
            "fitted jointly with the trajectories."
        )
    return found


def estimation(analysis: Analysis) -> list[str]:
    fitted, largest = analysis.fitted, analysis.sweep.fits[max(analysis.sweep.fits)]
    spec = fitted.spec
    method = "maximum likelihood"
    if spec.method == "quasi-em":
        method = f"the quasi-EM algorithm ({_PAPER})"
    elif spec.weights:
        method = "weighted maximum likelihood"
    design = [
        f"{noun} ({fitted.label(column)})"
        for noun, column in (("strata", spec.strata), ("clusters", spec.cluster))
        if column
    ]
    allowing = f", allowing for {listed(design)}" if design else ""
    errors = f"Standard errors came from the sandwich estimator{allowing}."
    if fitted.solution.df is not None:
        errors += f" Intervals used the t distribution with {fitted.solution.df:g} df."
    if (resamples := fitted.solution.resamples) is not None:
        size = resamples.requested
        failed = f", of which {resamples.failed} could not be fitted" if resamples.failed else ""
        errors = (
            f"Intervals for the model's parameters and curves were percentiles of {size:,} "
            f"bootstrap resamples{failed}{allowing} (seed {resamples.seed}). Each was fitted from "
            "fresh starts, and its classes were matched to the original ones. Any later analyses "
            "of the classes used the sandwich estimator."
        )
    more = len(largest.solution.starts) > spec.starts
    varied = ", and from variations on the best" if more else ""
    starts = (
        f"Models with two or more classes were fitted from {counted(spec.starts, 'random start')} "
        f"(seed {spec.seed}){varied}."
    )
    if analysis.climbed:
        starts = "The reported model was fitted from the classes of an earlier model."
    weights = ""
    if spec.weights:
        weights = f"Subjects were weighted by {fitted.label(spec.weights)}, scaled to a mean of 1."
    return [
        f"Parameters were estimated by {method}.",
        starts if largest.n_classes > 1 else "",
        weights,
        errors,
    ]


def selection(analysis: Analysis) -> list[str | ToDo]:
    counts = sorted({*analysis.sweep.fits, *analysis.sweep.failures})
    if not analysis.compared:
        return [
            f"We report a model with {counted(analysis.chosen, 'class')}.",
            _also_considered(analysis),
            ToDo("say how this number was chosen, and which other models were fitted."),
        ]
    span = listed(counts)
    if len(counts) > 2 and counts == list(range(counts[0], counts[-1] + 1)):
        span = f"{counts[0]} to {counts[-1]}"
    effect = design_effect(analysis.fitted)
    return [
        f"We compared models with {span} classes by the Bayesian information criterion (BIC), "
        "with the number of subjects as its sample size.",
        "To allow for the survey design, the log-likelihood and the number of subjects were "
        f"both divided by the design effect, {effect:.2f}."
        if effect > 1
        else "",
        _also_considered(analysis),
        "To ask whether the classes slice up a continuum, we fitted one class with a lognormal "
        "random level, and tested whether the classes' curves were parallel on the log scale."
        if analysis.continuum
        else "",
    ]


def _also_considered(analysis: Analysis) -> str:
    evidence = analysis.sweep.evidence
    further = {
        "the log-likelihood of held-out subjects": CROSS_VALIDATION in evidence,
        "parametric bootstrap likelihood ratio tests": BOOTSTRAP in evidence,
        "models with other within-class distributions": analysis.alternatives(FAMILIES) is not None,
        "other shapes of trajectory": analysis.alternatives(SHAPES) is not None,
    }
    used = [words for words, done in further.items() if done]
    sentences = [f"We also considered {listed(used)}."] if used else []
    if fits := sum(len(sweep.fits) for sweep in analysis.others):
        sentences.append(f"In all, we made {counted(fits, 'fit')} with other settings.")
    return " ".join(sentences)


def _checking(analysis: Analysis) -> str:
    text = f"We compared the observed and expected {listed(CHECK_NAMES.values())}"
    if record := analysis.fitted.evidence.latest(ENVELOPES):
        size = record.arguments.get("replications")
        text += (
            f", with envelopes from {f'{size:,} ' if size else ''}data sets simulated from the fit"
        )
    return f"{text}."
