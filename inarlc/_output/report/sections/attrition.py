"""Who left, and whether it matters."""

from collections.abc import Iterator

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.counts import of_count
from inarlc._analysis.estimates import estimates
from inarlc._analysis.second_step.attrition import ATTRITION, LEAVERS
from inarlc._analysis.second_step.profiles import p_text
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels, terms
from inarlc._output.charts.findings import attrition_chart, sensitivity_chart
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method, say
from inarlc._output.report.tabulate import notes_in, of_record
from inarlc._output.small_cells import blanked
from inarlc._phrases import counted, listed
from inarlc._studies.sensitivity import DROPOUT_SENSITIVITY


def attrition(fitted: Fitted) -> Iterator[Item]:
    if fitted.spec.dropout:
        yield from _dropout(fitted)
    steps = {ATTRITION: _left, LEAVERS: _leavers, DROPOUT_SENSITIVITY: _sensitivity}
    for kind, step in steps.items():
        if record := fitted.evidence.latest(kind):
            yield from step(fitted, record)


def _dropout(fitted: Fitted) -> Iterator[Finding]:
    """What the model's own part for dropout found."""
    table = blanked(fitted, estimates(fitted))
    chances, slopes = (table[table["term"] == term] for term in ("dropout", "dropout:previous"))
    after = " after a count of zero" if len(slopes) else ""
    each = prose.by_class(fitted, chances, prose.as_shares)
    yield Finding(f"The chance of leaving at each wave{after} was {each}.", "coefficients")
    if len(slopes):
        doubled = {name: 2 ** slopes[name].clip(-99, 99) for name in ("estimate", "lower", "upper")}
        each = prose.by_class(fitted, slopes.assign(**doubled), prose.as_ratios)
        yield Finding(f"For a doubling of the last count plus one, the odds ratio was {each}.")


def _left(fitted: Fitted, record: Record) -> Iterator[Item]:
    table, text = record.table().dropna(subset="left"), "Nobody left before their last wave"
    if table["left"].any():
        last = table[table["time"] == table["time"].max()].set_index("class")["left"]
        when = labels.when(fitted, table["time"].max())
        text = f"By {when}, {labels.percent(last[0])} of the subjects still due had left for good"
        if len(classes := last.drop(0)) > 1:
            text += f"; this {prose.extremes(fitted, classes, prose.as_shares)}"
    yield Finding(f"{text}.", "attrition")
    yield say(notes_in(record.table()), warning=True)
    yield Figure("attrition", attrition_chart(fitted, record))


def _leavers(fitted: Fitted, record: Record) -> Iterator[Item]:
    def characteristic(kind: str, column: str, level: str) -> str:
        if kind == "class":
            return f"membership of {fitted.names[int(level) - 1]}"
        if kind == "first count":
            return f"{labels.rate_label(fitted)} when first seen"
        return fitted.label(column) + (f" = {level}" if kind == "proportion" else "")

    column, frame = record.arguments["followed_until"], record.table()
    end = f"their planned last time ({fitted.label(column)})" if column else "the last wave"
    yield Method(f"We compared subjects who left before {end} with those who completed follow-up.")
    names = map(characteristic, frame["kind"], frame["variable"], frame["level"])
    frame.insert(0, "characteristic", list(names))
    headers = ["Completers", "Leavers", f"Difference ({prose.ci(record.arguments['level'])})", "p"]
    worded = pd.DataFrame([_compared(row) for _, row in frame.iterrows()], frame.index, headers)
    yield Finding(" ".join(_who_left(fitted, frame.join(worded))), "leavers")
    note = "A p tests the whole variable, over all its categories."
    yield of_record(fitted, record, frame, {"": frame["characteristic"], **worded}, note)


def _compared(row: pd.Series) -> list[str]:
    """The completers' value, the leavers', their difference and its p-value."""
    is_share = row["kind"] in ("class", "proportion")
    rounding = prose.as_shares if is_share else prose.alike
    style = rounding(row["lower"], row["upper"])
    difference = prose.quoted(row.rename({"difference": "estimate"}), rounding, None)
    return [style(row["completers"]), style(row["leavers"]), difference, p_text(row["p_value"])]


def _who_left(fitted: Fitted, table: pd.DataFrame) -> Iterator[str]:
    """Each variable's test, and the category that differs most. Of two, it is the leavers' own."""
    found: dict[bool, list[str]] = {}
    for _, rows in table.dropna(subset="p_value").groupby(["kind", "variable"], sort=False):
        gaps = rows["difference"].sort_values(ascending=False).abs().round(9)
        row = rows.loc[gaps.idxmax()]
        both, test = f"{row['Leavers']} against {row['Completers']}", prose.p_is(row["p_value"])
        words = row["characteristic"] + prose.aside(both, test)
        if len(rows) > 2:
            words = "their classes" if row["kind"] == "class" else fitted.label(row["variable"])
            words += prose.aside(test, f"the largest gap was for {row['characteristic']}, {both}")
        found.setdefault(row["p_value"] < SIGNIFICANCE, []).append(words)
    leavers = f"The {counted(table['n_leavers'].iloc[0], 'leaver')}"
    completers = f"the {counted(table['n_completers'].iloc[0], 'completer')}"
    for differ, verb in ((True, "differed"), (False, "did not clearly differ")):
        if differ in found:
            yield f"{leavers} {verb} from {completers} in {listed(found[differ])}."
            leavers, completers = "They", "them"


def _sensitivity(fitted: Fitted, record: Record) -> Iterator[Item]:
    previous = " and on the last count" if record.arguments["dropout"] == "previous" else ""
    yield Method(
        "As a sensitivity analysis, we fitted the model with and without a chance of leaving "
        f"at each wave that depended on the class{previous}."
    )
    table = blanked(fitted, record.table())
    shares = table[table["term"] == "share"]
    moves = [_moved(fitted, shares, "a share", 100, "%")] if fitted.n_classes > 1 else []
    for whose, one in labels.each_count(fitted).items():
        means = of_count(table, one.spec.count).query("term == 'mean'")
        what = f"a {labels.measure(one, whose, in_full=False)}"
        moves.append(_moved(fitted, means, what, labels.scale(one), labels.sign(one)))
    text = f"When dropout was modelled, the largest change {', and that '.join(moves)}."
    yield Finding(text, "dropout_sensitivity")
    if doubtful := bool(table["doubtful"].any()):
        yield Finding("This comparison rests on a doubtful fit, and is provisional.")
    yield say(notes_in(table), warning=doubtful)
    yield Figure("dropout_sensitivity", sensitivity_chart(fitted, record))


def _moved(fitted: Fitted, rows: pd.DataFrame, what: str, scale: float, sign: str) -> str:
    """The one of these estimates that the model of dropout moves most."""
    both = scale * rows.pivot(index=["class", "time"], columns="model", values="estimate")
    place = (both["dropout"] - both["plain"]).abs().reset_index(drop=True).idxmax()
    (number, time), values = both.index[place], both.iloc[place][list(terms.MODELS)]
    before, after = map(prose.as_means(*values, decimals=1 if sign else 2), values)
    where = [fitted.names[number - 1]] if fitted.n_classes > 1 else []
    where += [] if pd.isna(time) else [labels.when(fitted, time)]
    return f"in {what} was from {before}{sign} to {after}{sign} ({', '.join(where)})"
