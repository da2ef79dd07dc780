"""The supplement, section by section. The report has the conclusions, and this their evidence."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from inarlc._analysis.checks.verdicts import remedies
from inarlc._analysis.second_step.joining import JOIN, account
from inarlc._output import labels
from inarlc._output.charts.chart import Chart, Facet
from inarlc._output.charts.figures import fit_chart, fit_kinds
from inarlc._output.charts.models import bic_chart, solutions_chart
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure, attempt, say
from inarlc._output.report.sections import models, tables
from inarlc._output.report.sections.coefficients import coefficient_table
from inarlc._output.report.tabulate import stacked
from inarlc._output.report.topics import TOPICS
from inarlc._phrases import listed
from inarlc._studies.answer import all_fits


def sections(analysis: Analysis) -> dict[str, list[Block]]:
    """Each section's blocks, by its title."""
    found = {
        "Sample": list(_sample(analysis)),
        "Choice of model": list(_models(analysis)),
        "The reported model": list(_chosen(analysis)),
        "Classification": list(_classification(analysis)),
        "Checks": list(_checks(analysis)),
    }
    for topic in TOPICS:
        blocks = partial(topic.blocks, analysis)
        found[topic.TITLE] = attempt(f"the section {topic.TITLE!r}", blocks)
    found["Before you submit"] = list(_advice(analysis))
    return {title: blocks for title, blocks in found.items() if blocks}


def figure(analysis: Analysis, kind: str) -> list[Block]:
    """Nothing, if the fit has no such figure."""
    if kind not in fit_kinds(analysis.fitted):
        return []
    return attempt(f"the figure {kind!r}", lambda: [Figure(kind, fit_chart(analysis.fitted, kind))])


def _sample(analysis: Analysis) -> Iterator[Block]:
    fitted, sample = analysis.fitted, analysis.sample
    size = f"The weights give an effective sample size of {sample.effective_size:,.0f}."
    yield say(
        f"The data came from {sample.source.file}." if sample.source else "",
        size if fitted.spec.weights else "",
    )
    for record in fitted.evidence.of(JOIN):
        columns = listed(map(fitted.label, record.arguments["columns"]))
        yield say(f"A second file gave {columns}.", account(record.table()))
    yield tables.sample(analysis)
    yield stacked(fitted, tables.waves)


def _models(analysis: Analysis) -> Iterator[Block]:
    if len(all_fits(analysis.sweep)) > 1:
        yield _in_print("bic", bic_chart(analysis.worded, analysis.chosen))
    if analysis.compared:
        yield models.class_shares(analysis)
        yield _in_print("solutions", solutions_chart(analysis.worded, analysis.chosen, shared=True))
    yield from models.further_blocks(analysis)
    if any(sweep.fits for sweep in analysis.others):
        yield models.other_models(analysis)


def _in_print(name: str, chart: Chart) -> Figure:
    """With the models under the names that the text gives them."""

    def renamed(facet: Facet) -> Facet:
        layers = (replace(a, label=a.label and labels.in_print(a.label)) for a in facet.layers)
        return replace(facet, layers=tuple(layers), title=labels.in_print(facet.title))

    return Figure(name, replace(chart, facets=tuple(map(renamed, chart.facets))))


def _chosen(analysis: Analysis) -> Iterator[Block]:
    yield coefficient_table(analysis.fitted)
    yield stacked(analysis.fitted, tables.means, "Fitted means, with 95% intervals")
    yield from figure(analysis, "dummies")
    yield from figure(analysis, "spread")


def _classification(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    if analysis.chosen == 1:
        return
    yield tables.certainty(fitted)
    yield from attempt("the separation index", lambda: filter(None, [tables.separation(fitted)]))
    yield from figure(analysis, "probabilities")
    if fitted.solution.resamples is not None:
        yield tables.stability(fitted)
        yield from figure(analysis, "stability")


def _checks(analysis: Analysis) -> Iterator[Block]:
    yield stacked(analysis.fitted, tables.checks)
    for kind in ("acf", "dispersion", "frequencies"):
        yield from figure(analysis, kind)


def _advice(analysis: Analysis) -> Iterator[Block]:
    """What the author should look into. None of it belongs in the manuscript."""
    if cures := [remedy.advice for remedy in remedies(analysis.fitted)]:
        yield say(*cures)
    if analysis.notices:
        yield tables.notices(analysis)
