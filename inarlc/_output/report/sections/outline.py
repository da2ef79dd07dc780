"""The report, section by section."""

from collections.abc import Iterator
from functools import cached_property, partial

from inarlc._analysis.classes import stability
from inarlc._analysis.second_step.joining import JOIN, account
from inarlc._output import labels
from inarlc._output.charts import evidence as evidence_charts
from inarlc._output.charts.figures import fit_chart, fit_kinds, sweep_chart
from inarlc._output.report import topics
from inarlc._output.report.analysis import Analysis, describe_model, is_among
from inarlc._output.report.document import (
    Block,
    Document,
    Figure,
    Heading,
    Omission,
    Table,
    attempt,
    plain,
    say,
)
from inarlc._output.report.sections import choice, methods, results, tables
from inarlc._output.report.sections.checklist import checklist
from inarlc._output.report.sections.details import details
from inarlc._output.report.tabulate import stacked
from inarlc._phrases import counted, listed
from inarlc._studies import alternatives, bootstrap, cross_validation
from inarlc._studies.continuum import CONTINUUM

_REFERENCES = {  # by the words that cite each
    "Bakk and Kuha": "Bakk, Z. and Kuha, J. (2018). Two-step estimation of models between latent "
    "classes and external variables. Psychometrika, 83(4), 871–892.",
    "Henderson and Rathouz": "Henderson, N. C. and Rathouz, P. J. (2018). AR(1) latent class "
    "models for longitudinal count data. Statistics in Medicine, 37, 4441–4456. "
    "doi:10.1002/sim.7931",
    "GRoLTS": "van de Schoot, R., Sijbrandij, M., Winter, S. D., Depaoli, S. and Vermunt, J. K. "
    "(2017). The GRoLTS-checklist: guidelines for reporting on latent trajectory studies. "
    "Structural Equation Modeling, 24(3), 451–467. doi:10.1080/10705511.2016.1247646",
}


class WriteUp:
    """An analysis as a short paper and its supplement, with every table and figure behind them."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        whole = report(analysis)
        start = whole.blocks.index(Heading("Sample"))
        end = whole.blocks.index(Heading("Draft for a paper"))
        self.report = Document(whole.title, whole.blocks[:start] + whole.blocks[end:])
        self.supplement = Document(f"{whole.title}: supplement", whole.blocks[start:end])
        self.blocks = whole.blocks

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]

    @cached_property
    def tables(self) -> list[Table]:
        """Those that are printed, then the numbers behind the figures."""
        found = {block.name: block for block in self.blocks if isinstance(block, Table)}
        found["comparison"] = tables.comparison(self.analysis, whole=True)
        for table in details(self.analysis):
            found.setdefault(table.name, table)
        return list(found.values())

    @property
    def omissions(self) -> list[str]:
        """A sentence for each optional part that could not be made."""
        return [plain(block.text) for block in self.blocks if isinstance(block, Omission)]


def report(analysis: Analysis) -> Document:
    fitted = analysis.fitted
    title = f"Trajectories of {labels.count_label(fitted)}"
    sections = (_summary, _sample, _models, _chosen, _classification, _checks, _topics)
    blocks = [block for section in sections for block in section(analysis)]
    places = {
        block.name: caption
        for block, caption in Document(title, tuple(blocks)).places().items()
        if isinstance(block, Table | Figure)
    }
    draft = methods.draft_methods(analysis)
    cited = " ".join(["GRoLTS", *(plain(paragraph.text) for paragraph in draft)])
    blocks += [
        Heading("Draft for a paper"),
        say("Check every sentence before you use it. Marked gaps are yours to fill."),
        Heading("Methods", 2),
        *draft,
        Heading("Results", 2),
        *results.draft_results(analysis),
        *_advice(analysis),
        Heading("Reporting checklist"),
        checklist(analysis, places),
        Heading("References"),
        *(say(reference) for words, reference in _REFERENCES.items() if words in cited),
    ]
    return Document(title, tuple(blocks))


def _advice(analysis: Analysis) -> list[Block]:
    found = results.advice(analysis)
    return [Heading("Before you submit", 2), *map(say, found)] if found else []


def headline(analysis: Analysis) -> str:
    fitted = analysis.fitted
    shares = [labels.class_label(fitted, place) for place in range(fitted.n_classes)]
    return (
        f"The chosen model has {counted(analysis.chosen, 'class')}"
        + (f": {listed(shares)}." if analysis.chosen > 1 else ".")
        + f" It was fitted to {fitted.solution.n_observations:,} observations from "
        f"{fitted.solution.n_subjects:,} subjects."
    )


def _figure(analysis: Analysis, kind: str) -> Iterator[Block]:
    if kind in fit_kinds(analysis.fitted):
        yield from attempt(
            f"the figure {kind!r}", lambda: [Figure(kind, fit_chart(analysis.fitted, kind))]
        )


def _summary(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Summary")
    yield say(headline(analysis), analysis.continuum)
    if serious := [notice.message for notice in analysis.notices if notice.serious]:
        lead = "Doubtful fit." if labels.is_doubtful(analysis.fitted) else "Take care."
        yield say(lead, *serious, warning=True)
    if failed := analysis.failed_checks:
        yield say(f"The data depart from the model in the {listed(failed)}.", warning=True)
    # A treatment or a second count is what such a study is for.
    asked = [topics.effects] if analysis.fitted.spec.interactions else []
    for topic in (*asked, topics.joint):
        if (draft := results.draft_on(analysis, topic)).text:
            yield draft
    if (others := say(*choice.other_models(analysis))).text:
        yield others
    yield from _figure(analysis, "trajectories")


def _sample(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Sample")
    source, weighted = analysis.sample.source, analysis.fitted.spec.weights
    yield say(
        f"The data came from {source.file}." if source else "",
        *methods.sample(analysis),
        f"The weights give an effective sample size of {analysis.sample.effective_size:,.0f}."
        if weighted
        else "",
    )
    for record in analysis.fitted.evidence.of(JOIN):
        columns = listed(map(analysis.fitted.label, record.arguments["columns"]))
        yield say(f"A second file gave {columns}.", account(record.table()))
    yield tables.sample(analysis)
    yield stacked(analysis.fitted, tables.waves, "Observed counts over time")


def _models(analysis: Analysis) -> Iterator[Block]:
    sweep = analysis.sweep
    yield Heading("Models tried")
    reason = analysis.recommendation.reason if analysis.compared else ""
    yield say(f"The model: {describe_model(analysis.fitted)}.", reason)
    yield tables.comparison(analysis, whole=False)
    if analysis.compared:
        yield Figure("bic", sweep_chart(sweep, "bic", analysis.chosen))
        yield tables.class_sizes(analysis)
        yield Figure("solutions", sweep_chart(sweep, "solutions", analysis.chosen))
    if (table := sweep.evidence.table(CONTINUUM)) is not None:
        yield say(analysis.continuum)
        if not (table["random_level"] & (table["classes"] == 1)).all():  # a fit against itself
            yield tables.continuum(table)
    if len((others := tables.other_models(analysis)).frame):
        yield others
    for kind in (alternatives.FAMILIES, alternatives.SHAPES):
        if (table := analysis.alternatives(kind)) is not None:
            apart = "The chosen model is not one of these, and is set against them in the summary."
            among = is_among(analysis.fitted, table)
            yield say(alternatives.conclusion(table), "" if among or not analysis.rival else apart)
            yield tables.alternatives(kind, table)
            yield Figure(f"bic_{kind.name}", evidence_charts.alternatives_chart(table))
    if (table := sweep.evidence.table(cross_validation.CROSS_VALIDATION)) is not None:
        yield say(cross_validation.conclusion(table))
        yield tables.declared(cross_validation.CROSS_VALIDATION, table)
        yield Figure("held_out", evidence_charts.held_out_chart(table))
    if (table := bootstrap.tests_of(sweep)) is not None:
        yield say(*(bootstrap.conclusion(row) for _, row in table.iterrows()))
        yield tables.declared(bootstrap.BOOTSTRAP, table)


def _chosen(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    yield Heading("The chosen model")
    yield tables.classes(fitted)
    yield stacked(fitted, tables.means, "Fitted means, with 95% intervals")
    yield from _figure(analysis, "dummies")
    yield from _figure(analysis, "spread")
    yield tables.coefficients(fitted)
    if analysis.notices:
        yield tables.notices(analysis)


def _classification(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    if analysis.chosen == 1:
        return
    yield Heading("Classification")
    yield say(*results.certainty(fitted))
    yield tables.certainty(fitted)
    yield from attempt("the separation index", lambda: filter(None, [tables.separation(fitted)]))
    yield from _figure(analysis, "probabilities")
    if fitted.solution.resamples is not None:
        yield say(stability.conclusion(fitted))
        yield tables.stability(fitted)
        yield from _figure(analysis, "stability")


def _checks(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Checks")
    yield stacked(analysis.fitted, tables.checks)
    for kind in ("acf", "dispersion", "frequencies"):
        yield from _figure(analysis, kind)


def _topics(analysis: Analysis) -> Iterator[Block]:
    for topic in topics.TOPICS:
        if blocks := attempt(f"the section {topic.TITLE!r}", partial(topic.blocks, analysis)):
            yield Heading(topic.TITLE)
            yield from blocks
