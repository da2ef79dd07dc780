"""A draft of a paper's methods, filled in from the analysis."""

from collections.abc import Iterator
from importlib.metadata import version

from inarlc._analysis import intervals
from inarlc._analysis.classes.matching import REFIT
from inarlc._analysis.criteria import CLOSE_BIC, design_effect
from inarlc._data.checking.ledger import MERGED
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.labels import time_text
from inarlc._output.report.analysis import CHECK_NAMES, Analysis
from inarlc._output.report.document import Paragraph, Places, ToDo, say
from inarlc._output.report.sections.models import further_methods
from inarlc._output.report.sections.specification import is_complete, model
from inarlc._output.report.topics import TOPICS
from inarlc._phrases import counted, listed, plain
from inarlc._spec import OPTIONS
from inarlc._studies.answer import all_fits

_PAPER = "Henderson and Rathouz, 2018"
_OF_THE_BASE = ("family", "autocorrelation", "random_level", "zero_inflation")


def draft_methods(analysis: Analysis, places: Places) -> list[Paragraph]:
    fitted = analysis.fitted
    gap = ToDo("say who was studied, what was counted, and how.")
    return [
        say(gap, *sample(analysis)),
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
    if not is_complete(fitted):
        sentences.append("Subjects with missing counts contributed those that they had.")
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
            f"({_base(analysis)}), and tried {counted(rivals, 'extension')} of it. "
            "An extension was preferred only if "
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
