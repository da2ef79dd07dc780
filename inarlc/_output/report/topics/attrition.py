"""Who left, and whether it matters."""

from collections.abc import Iterator

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.estimates import estimates
from inarlc._analysis.second_step.attrition import ATTRITION, LEAVERS
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels, terms
from inarlc._output.charts.findings import attrition_chart, sensitivity_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure, say
from inarlc._output.report.tabulate import notes_of, of_record
from inarlc._phrases import counted, listed
from inarlc._studies.sensitivity import DROPOUT_SENSITIVITY

TITLE = "Who left"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    if record := fitted.evidence.latest(ATTRITION):
        yield say(_left(fitted, record))
        if notes := notes_of(fitted, record.table()):
            yield say(notes, warning=True)
        yield Figure("attrition", attrition_chart(fitted, record))
    if record := fitted.evidence.latest(LEAVERS):
        frame = terms.leavers_table(fitted, record)
        shown = "characteristic completers leavers difference lower upper p_value"
        note = (
            "Means, or proportions for a class or a category. A p tests the whole variable, over "
            f"all its categories. {notes_of(fitted, frame)}"
        )
        yield of_record(fitted, record, frame, shown, note)
    if record := fitted.evidence.latest(DROPOUT_SENSITIVITY):
        frame = record.table()
        yield say(*_sensitivity(fitted, record), record.kind.sheets[record.kind.name].note)
        if notes := notes_of(fitted, frame):
            yield say(notes, warning=bool(frame["doubtful"].any()))
        yield Figure("dropout_sensitivity", sensitivity_chart(fitted, record))


def methods(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if record := fitted.evidence.latest(LEAVERS):
        column = record.arguments["followed_until"]
        end = f"their planned last time ({fitted.label(column)})" if column else "the last wave"
        yield f"We compared subjects who left before {end} with those who completed follow-up."
    if record := fitted.evidence.latest(DROPOUT_SENSITIVITY):
        previous = " and on the last count" if record.arguments["dropout"] == "previous" else ""
        yield (
            "As a sensitivity analysis, we fitted the model with and without a chance of leaving "
            f"at each wave that depended on the class{previous}."
        )


def results(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if record := fitted.evidence.latest(ATTRITION):
        yield _left(fitted, record)
    yield from who_left(fitted)
    yield from leaving(fitted)
    if record := fitted.evidence.latest(DROPOUT_SENSITIVITY):
        yield from _sensitivity(fitted, record)


def _sensitivity(fitted: Fitted, record: Record) -> Iterator[str]:
    """The share and the mean that the model of dropout moves most."""
    table, moves = record.table(), []
    keys = [name for name in ("outcome", "class", "term", "time") if name in table]
    plain, modelled = (table[table["model"] == model] for model in terms.MODELS)
    both = plain.merge(modelled[[*keys, "estimate"]], on=keys, suffixes=("", "_after"))
    both["moved"] = (both["estimate_after"] - both["estimate"]).abs()
    for term in ("share", "mean")[fitted.n_classes == 1 :]:
        rows = both[both["term"] == term]
        row = rows.loc[rows["moved"].idxmax()]
        where = [fitted.names[row["class"] - 1]] if fitted.n_classes > 1 else []
        values = row["estimate"], row["estimate_after"]
        what, (before, after) = term, map(labels.percent, values)
        if term == "mean":
            one = fitted.by_count()[row.get("outcome", fitted.spec.count)]
            where += [fitted.label(row["outcome"])] if "outcome" in row else []
            where.append(labels.when(fitted, row["time"]))
            what = labels.measure(one, in_full=False)
            before, after = (
                prose.decimal(labels.scale(one) * v) + labels.sign(one) for v in values
            )
        moves.append(f"in a {what} was from {before} to {after} ({', '.join(where)})")
    yield f"When dropout was modelled, the largest change {', and that '.join(moves)}."
    if table["doubtful"].any():
        yield "This comparison rests on a doubtful fit, and is provisional."


def leaving(fitted: Fitted) -> Iterator[str]:
    """What a model of dropout found."""
    if not fitted.spec.dropout:
        return
    found, previous = estimates(fitted), fitted.spec.dropout == "previous"
    chances = prose.by_class(
        fitted.names,
        found[found["term"] == "dropout"],
        lambda row: (
            labels.percent(row["estimate"])
            + prose.aside(prose.ci(row["lower"], row["upper"], labels.percent))
        ),
    )
    after = " after a count of zero" if previous else ""
    yield f"The chance of leaving at each wave{after} was {chances}."
    if previous:
        ratios = prose.by_class(
            fitted.names,
            found[found["term"] == "dropout:previous"],
            lambda row: prose.quoted_ratio(
                *2 ** row[["estimate", "lower", "upper"]].astype(float).clip(-99, 99)
            ),
        )
        yield f"When one plus the last count doubled, the odds ratio of leaving was {ratios}."


def _left(fitted: Fitted, record: Record) -> str:
    table = record.table().dropna(subset="left")
    last = table[table["time"] == table["time"].max()].set_index("class")["left"]
    if not table["left"].any():
        return "Nobody left before their last wave."
    when = labels.when(fitted, table["time"].max())
    text = f"By {when}, {labels.percent(last[0])} of the subjects still due had left for good"
    if len(classes := last.drop(0)) > 1:
        low, high = (
            f"{labels.percent(classes[c])} in {fitted.names[c - 1]}"
            for c in (classes.idxmin(), classes.idxmax())
        )
        text += f"; this {prose.extremes(low, high, len(classes))}"
    return f"{text}."


def who_left(fitted: Fitted) -> Iterator[str]:
    """How leavers differed from completers, if they were compared."""
    if (record := fitted.evidence.latest(LEAVERS)) is None:
        return
    table = terms.leavers_table(fitted, record)
    differ: list[str] = []
    alike: list[str] = []
    for _, rows in table.dropna(subset="p_value").groupby(["kind", "variable"], sort=False):
        (differ if rows["p_value"].iloc[0] < SIGNIFICANCE else alike).append(
            _difference(fitted, rows)
        )
    if not (differ or alike):
        return
    first = table.iloc[0]
    groups = f"The {counted(first['n_leavers'], 'leaver')}"
    others = f"the {counted(first['n_completers'], 'completer')}"
    if differ:
        yield f"{groups} differed from {others} in {listed(differ)}."
        groups, others = "They", "them"
    if alike:
        yield f"{groups} did not clearly differ from {others} in {listed(alike)}."


def _difference(fitted: Fitted, rows: pd.DataFrame) -> str:
    """A variable's test, and the category that differs most. Of two, that is the leavers' own."""
    rows = rows.sort_values("difference", ascending=False)
    row = rows.loc[rows["difference"].abs().round(9).idxmax()]
    style = labels.percent if row["kind"] in ("class", "proportion") else prose.decimal
    both = f"{style(row['leavers'])} against {style(row['completers'])}"
    test = prose.p_is(row["p_value"])
    if len(rows) < 3:
        return f"{row['characteristic']}{prose.aside(both, test)}"
    name = "their classes" if row["kind"] == "class" else fitted.label(row["variable"])
    return name + prose.aside(test, f"the largest gap was for {row['characteristic']}, {both}")
