"""The report, section by section."""

from collections.abc import Iterator

from inarlc._analysis.crosstab import CROSSTAB
from inarlc._analysis.envelopes import latest_envelopes
from inarlc._analysis.profiles import PROFILE
from inarlc._data.phrases import counted, listed
from inarlc._output.charts import evidence as evidence_charts
from inarlc._output.charts import marks
from inarlc._output.charts import profiles as profile_charts
from inarlc._output.charts.figures import fit_chart, fit_kinds, sweep_chart
from inarlc._output.export.script import script
from inarlc._output.report import methods, results, tables
from inarlc._output.report.analysis import Analysis, describe_model
from inarlc._output.report.checklist import checklist
from inarlc._output.report.document import (
    Block,
    Code,
    Document,
    Figure,
    Heading,
    Table,
    attempt,
    say,
)
from inarlc._studies import alternatives, bootstrap, cross_validation

_REFERENCES = (
    "Henderson, N. C. and Rathouz, P. J. (2018). AR(1) latent class models for longitudinal count "
    "data. Statistics in Medicine, 37, 4441–4456. doi:10.1002/sim.7931",
    "van de Schoot, R., Sijbrandij, M., Winter, S. D., Depaoli, S. and Vermunt, J. K. (2017). The "
    "GRoLTS-checklist: guidelines for reporting on latent trajectory studies. Structural Equation "
    "Modeling, 24(3), 451–467. doi:10.1080/10705511.2016.1247646",
)


def report(analysis: Analysis) -> Document:
    fitted = analysis.fitted
    title = f"Trajectories of {fitted.label(fitted.spec.count)}"
    sections = (_summary, _sample, _models, _chosen, _classification, _checks, _members)
    blocks = [block for section in sections for block in section(analysis)]
    places = {
        block.name: caption.partition(".")[0]
        for block, caption in Document(title, tuple(blocks)).captions().items()
        if isinstance(block, Table | Figure)
    }
    blocks += [
        Heading("Draft for a paper"),
        say("Check every sentence before you use it. Marked gaps are yours to fill."),
        Heading("Methods", 2),
        *methods.draft_methods(analysis),
        Heading("Results", 2),
        *results.draft_results(analysis),
        Heading("Reporting checklist"),
        checklist(analysis, places),
        Heading("References"),
        *map(say, _REFERENCES),
        Heading("Script"),
        Code(script(analysis)),
    ]
    return Document(title, tuple(blocks))


def headline(analysis: Analysis) -> str:
    fitted = analysis.fitted
    shares = [marks.class_label(fitted, place) for place in range(fitted.n_classes)]
    return (
        f"The chosen model has {counted(analysis.chosen, 'class')}"
        + (f": {listed(shares)}." if analysis.chosen > 1 else ".")
        + f" It was fitted to {fitted.solution.n_observations:,} observations from "
        f"{fitted.solution.n_subjects:,} subjects."
    )


def _figure(analysis: Analysis, kind: str) -> Iterator[Block]:
    def draw() -> Iterator[Block]:
        envelope = latest_envelopes(analysis.fitted).get(kind)
        options = {} if envelope is None else {"table": envelope}
        yield Figure(kind, fit_chart(analysis.fitted, kind, **options))

    if kind in fit_kinds(analysis.fitted):
        yield from attempt(f"the figure {kind!r}", draw)


def _summary(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Summary")
    yield say(headline(analysis))
    if serious := [notice.message for notice in analysis.notices if notice.serious]:
        lead = "Doubtful fit." if marks.is_doubtful(analysis.fitted) else "Take care."
        yield say(lead, *serious, warning=True)
    if failed := analysis.failed_checks:
        yield say(f"The data depart from the model in the {listed(failed)}.", warning=True)
    yield from _figure(analysis, "trajectories")


def _sample(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Sample")
    source, weighted = analysis.sample.source, analysis.fitted.spec.weights
    yield say(
        f"The data came from {source.file}." if source else "",
        *methods.sample(analysis),
        f"The weights give an effective sample size of {analysis.sample.effective_size:,.0f}."
        * bool(weighted),
    )
    yield tables.sample(analysis)
    yield tables.waves(analysis)


def _models(analysis: Analysis) -> Iterator[Block]:
    sweep = analysis.sweep
    yield Heading("Models tried")
    reason = analysis.recommendation.reason * analysis.compared
    yield say(f"The model: {describe_model(analysis.fitted)}.", reason)
    yield tables.comparison(analysis, whole=False)
    if analysis.compared:
        yield Figure("bic", sweep_chart(sweep, "bic", analysis.chosen))
        yield tables.class_sizes(analysis)
        yield Figure("solutions", sweep_chart(sweep, "solutions", analysis.chosen))
    if analysis.others:
        yield tables.other_models(analysis)
    for kind in (alternatives.FAMILIES, alternatives.SHAPES):
        if (table := sweep.evidence.table(kind)) is not None:
            yield say(alternatives.conclusion(table))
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
    yield tables.means(fitted)
    yield from _figure(analysis, "dummies")
    yield from _figure(analysis, "members")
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


def _checks(analysis: Analysis) -> Iterator[Block]:
    yield Heading("Checks")
    yield tables.checks(analysis)
    for kind in ("acf", "dispersion", "frequencies"):
        yield from _figure(analysis, kind)


def _members(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    profiles, crosstabs = fitted.evidence.of(PROFILE), fitted.evidence.of(CROSSTAB)
    if analysis.predicts_membership or profiles or crosstabs:
        yield Heading("Who is in the classes")
    if analysis.predicts_membership:
        yield tables.odds(fitted)
        yield from _figure(analysis, "odds")
        for n, name in enumerate(fitted.spec.membership if fitted.data else (), 1):
            yield Figure(f"shares_{n}", fit_chart(fitted, "shares", predictor=name))
    if profiles:
        yield tables.profiles(fitted, profiles)
    for n, record in enumerate(profiles, 1):
        yield Figure(
            f"profile_{n}",
            profile_charts.chart_of_profile(fitted, record.table(), record.arguments["level"]),
        )
    for n, record in enumerate(crosstabs, 1):
        yield tables.crosstab(
            fitted, record, "crosstab" if n == len(crosstabs) else f"crosstab_{n}"
        )
