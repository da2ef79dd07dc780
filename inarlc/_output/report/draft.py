"""A draft of a paper's methods and results, filled in from the analysis."""

from importlib.metadata import version

import numpy as np

from inarlc._analysis.classification import classification, entropy
from inarlc._analysis.estimates import bic, estimates, trajectories
from inarlc._analysis.predictors import odds_ratios
from inarlc._estimation.solution import Fitted, starts_sentence
from inarlc._output import marks
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, listed
from inarlc._output.report.document import Paragraph, ToDo, say
from inarlc._output.report.formats import number, p_value
from inarlc._spec import Between
from inarlc._studies import alternatives, bootstrap, cross_validation
from inarlc._studies.sweep import counted

_PAPER = "Henderson and Rathouz, 2018"
# Notices that the draft has already put in its own words.
_ALREADY_SAID = ("people_left_out", "rows_left_out", "reading", "missed_waves")


def methods(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    return [
        say(ToDo("say who was studied, and how the counts were collected."), *sample(analysis)),
        say(*model(fitted)),
        say(*estimation(fitted)),
        say(*selection(analysis), *_checking(analysis), software()),
    ]


def results(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    paragraphs = [
        say(*_choice(analysis), *further_evidence(analysis)),
        say(*_classes(fitted), ToDo("say what each class means.")),
        say(*certainty(fitted)),
        say(*_predictors(analysis), *_profiles(fitted)),
        say(*_checks(analysis)),
        say(*_cautions(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def software() -> str:
    return f"We used inarlc {version('inarlc')}."


def time_span(analysis: Analysis) -> str:
    fitted = analysis.fitted
    low, high = (_time(fitted, time) for time in fitted.design.time_range)
    return f"{marks.time_label(fitted)} {low} to {high}"


def _time(fitted: Fitted, time: float) -> str:
    return (fitted.time_ticks or {}).get(time, f"{time:.6g}")


def sample(analysis: Analysis) -> list[str]:
    fitted, found = analysis.fitted, analysis.sample
    solution, lost = fitted.solution, found.accounting.iloc[1:]
    sentences = [
        f"We analysed {solution.n_observations:,} observations of "
        f"{fitted.label(fitted.spec.count)} from {solution.n_subjects:,} subjects (median "
        f"{found.median_observations:g} each), from {time_span(analysis)}."
    ]
    for column in ("subjects", "rows"):
        parts = [f"{n:,} {why}" for n, why in zip(lost[column], lost["status"], strict=True) if n]
        if parts:
            total = found.accounting[column].sum()
            sentences.append(
                f"Of the {total:,} {column} in the data, we set aside {listed(parts)}."
            )
    return sentences


def missing_data(fitted: Fitted) -> str:
    sentence = "Subjects contributed every count that was observed, and nothing was imputed."
    if not fitted.spec.autocorrelation:
        return sentence
    if fitted.spec.gaps == "elapsed":
        return f"{sentence} The correlation between counts faded with the time between them."
    return f"{sentence} Successive observed counts were treated as neighbours, whatever the gap."


def model(fitted: Fitted) -> list[str]:
    spec, design = fitted.spec, fitted.design
    family = "Poisson"
    if spec.family == "negbin":
        family = "negative binomial, with a variance of φ times the mean"
    dependence = "were independent over time"
    if spec.autocorrelation:
        dependence = (
            "followed a first-order integer autoregressive process, with a correlation of α "
            "between successive counts"
        )
    shape = f"The log mean of each class was {_shape(fitted)}"
    if spec.dummies:
        dummies = [f"{name} ({_times(fitted, at)})" for name, at in spec.dummies]
        shape += f", plus class-specific shifts for {listed(dummies)}"
    return [
        f"We fitted latent class trajectory models for counts ({_PAPER}).",
        f"Within a class, counts were {family}, and {dependence}.",
        f"{shape}.",
        *covariates(fitted),
        f"The log of {fitted.label(spec.exposure)} was an offset." if spec.exposure else "",
        missing_data(fitted),
        f"The unit of time for α was {design.spacing:g}." if design.spacing else "",
    ]


def _shape(fitted: Fitted) -> str:
    shape, time = fitted.design.shape, marks.time_label(fitted)
    if shape.kind == "per_wave":
        return f"free at every value of {time}"
    if shape.kind == "polynomial":
        return f"{'a ' * ((shape.degree or 0) > 3)}{shape} in {time}"
    knots = [f"{knot:.6g}" for knot in fitted.design.basis.knots]
    where = f"interior knots at {listed(knots)}" if knots else "no interior knots"
    kind = "natural cubic spline" if shape.degree is None else f"B-spline of degree {shape.degree}"
    return f"a {kind} in {time}, with {where}"


def _times(fitted: Fitted, at: tuple[float, ...] | Between) -> str:
    if not isinstance(at, Between):
        return "at " + ", ".join(_time(fitted, time) for time in at)
    low, high = (None if end is None else _time(fitted, end) for end in (at.low, at.high))
    return f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"


def covariates(fitted: Fitted) -> list[str]:
    def named(variables: tuple) -> str:
        references = [f" (against {v.levels[0]})" if v.levels else "" for v in variables]
        return listed(
            [fitted.label(v.name) + r for v, r in zip(variables, references, strict=True)]
        )

    design, sentences = fitted.design, []
    if design.covariates:
        sentences.append(
            f"The log mean also depended on {named(design.covariates)}, with separate "
            "coefficients in each class."
        )
    if design.predictors:
        sentences.append(
            f"Class membership followed a multinomial logit in {named(design.predictors)}, "
            "fitted jointly with the trajectories."
        )
    return sentences


def estimation(fitted: Fitted) -> list[str]:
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
    errors = "Standard errors came from the sandwich estimator"
    errors += f", allowing for {listed(design)}." if design else "."
    if fitted.solution.df is not None:
        errors += f" Intervals used the t distribution with {fitted.solution.df:g} df."
    varied = ", and from variations on the best" * (len(fitted.solution.starts) > spec.starts)
    weights = ""
    if spec.weights:
        weights = f"Subjects were weighted by {fitted.label(spec.weights)}, scaled to a mean of 1."
    return [
        f"Parameters were estimated by {method}.",
        f"Models with two or more classes were fitted from {spec.starts:,} random "
        f"start{'s' * (spec.starts > 1)} (seed {spec.seed}){varied}."
        if spec.classes > 1
        else "",
        weights,
        errors,
    ]


def selection(analysis: Analysis) -> list[str | ToDo]:
    counts, memo = sorted({*analysis.sweep.fits, *analysis.sweep.failures}), analysis.sweep.memo
    if not analysis.compared:
        return [
            f"We report a model with {counted(analysis.chosen)}.",
            ToDo("say how this number was chosen, and which other models were fitted."),
        ]
    span = listed(counts)
    if len(counts) > 2 and counts == list(range(counts[0], counts[-1] + 1)):
        span = f"{counts[0]} to {counts[-1]}"
    further = {
        "cross_validation": "the log-likelihood of held-out subjects",
        "bootstrap": "parametric bootstrap likelihood ratio tests",
        "families": "models with other within-class distributions",
        "shapes": "other shapes of trajectory",
    }
    used = [words for name, words in further.items() if name in memo]
    return [
        f"We compared models with {span} classes by the Bayesian information criterion (BIC), "
        "with the number of subjects as its sample size.",
        f"We also considered {listed(used)}." if used else "",
    ]


def _checking(analysis: Analysis) -> list[str]:
    memo = analysis.fitted.memo
    return [
        f"We checked the model by comparing the observed and expected "
        f"{listed(list(CHECK_NAMES.values()))}"
        + ", with envelopes simulated from the fit" * ("acf_envelope" in memo)
        + ".",
        "Class profiles were corrected for misclassification by the BCH method."
        * ("profile" in memo),
    ]


def _choice(analysis: Analysis) -> list[str | ToDo]:
    solution, best = analysis.fitted.solution, analysis.recommendation
    sentences: list[str | ToDo] = []
    if analysis.compared:
        sentences.append(best.reason)
    sentences.append(
        f"We report the model with {counted(analysis.chosen)} (log-likelihood "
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
    memo = analysis.sweep.memo
    sentences = [alternatives.conclusion(memo[n]) for n in ("families", "shapes") if n in memo]
    if "cross_validation" in memo:
        sentences.append(cross_validation.conclusion(memo["cross_validation"]))
    if "bootstrap" in memo:
        sentences += [bootstrap.conclusion(row) for _, row in memo["bootstrap"].iterrows()]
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
    if fitted.spec.autocorrelation:
        sentences.append(f"The correlation α was {_spread(params.alpha)}.")
    if fitted.spec.family == "negbin":
        sentences.append(f"The dispersion φ was {_spread(params.phi)}.")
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

    def at(i: int) -> str:
        return f"{number(mean[i], 2, tiny=False)} at {_time(fitted, times[i])}"

    if np.ptp(mean) < 1e-9 * mean.max():
        return f"{subject} was {number(mean[0], 2, tiny=False)} throughout."
    start = at(0).replace(" at ", f" at {marks.time_label(fitted)} ", 1)
    turns = [f"a peak of {at(int(mean.argmax()))}"] * bool(mean.max() > 1.1 * mean[[0, -1]].max())
    turns += [f"a low of {at(int(mean.argmin()))}"] * bool(1.1 * mean.min() < mean[[0, -1]].min())
    return f"{subject} went from {start} to {at(-1)}" + (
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


def _predictors(analysis: Analysis) -> list[str]:
    if not analysis.predicts_membership:
        return []
    fitted, sentences = analysis.fitted, []
    for term, rows in odds_ratios(fitted).groupby("term", sort=False):
        ratios = [
            f"{number(ratio, 2)} for {fitted.names[c - 1]} "
            + (
                "(no interval)"
                if np.isnan(low)
                else f"(95% CI {number(low, 2)} to {number(high, 2)})"
            )
            for c, ratio, low, high in rows[["class", "estimate", "lower", "upper"]].itertuples(
                False
            )
        ]
        sentences.append(
            f"Against {fitted.names[0]}, the odds ratio for {fitted.label(term)} was "
            f"{listed(ratios)}."
        )
    return sentences


def _profiles(fitted: Fitted) -> list[str]:
    if "profile" not in fitted.memo:
        return []
    tests = fitted.memo["profile"].drop_duplicates("variable").dropna(subset="p_value")
    parts = [
        f"p {'' if row.p_value < 0.001 else '= '}{p_value(row.p_value)} for "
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
