"""Who was analysed, and their counts over time."""

from collections.abc import Iterator

from inarlc._analysis.second_step.joining import JOIN, account
from inarlc._data.checking.ledger import MERGED
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.report.document import Item, Method, Table, ToDo, say
from inarlc._output.report.tabulate import stacked
from inarlc._output.sample import sample_of
from inarlc._phrases import counted, listed, plain


def sample(fitted: Fitted) -> Iterator[Item]:
    facts, solution = sample_of(fitted), fitted.solution
    yield Method(ToDo("say who was studied, what was counted, and how."))
    yield Method(
        f"We analysed {solution.n_observations:,} observations{labels.of_count(fitted)} from "
        f"{solution.n_subjects:,} subjects (median {facts.median_observations:g} each), from "
        f"{time_span(fitted)}."
    )
    yield from map(Method, (*_subgroups(fitted), *_left_out(fitted)))
    if not is_complete(fitted):
        yield Method("Subjects with missing counts contributed those that they had.")
    size = f"The weights give an effective sample size of {facts.effective_size:,.0f}."
    source = f"The data came from {facts.source.file}." if facts.source else ""
    yield say(source, size if fitted.spec.weights else "")
    for record in fitted.evidence.of(JOIN):
        columns = listed(map(fitted.label, record.arguments["columns"]))
        yield say(f"A second file gave {columns}.", account(record.table()))
    yield stacked(fitted, _waves)


def time_span(fitted: Fitted) -> str:
    low, high = fitted.design.time_range
    return f"{labels.at(fitted, low).partition(' ')[2]} to {labels.time_text(fitted, high)}"


def is_complete(fitted: Fitted) -> bool:
    """Whether every analysed subject has every count at every wave."""
    facts, solution = sample_of(fitted), fitted.solution
    every = solution.n_subjects * len(facts.waves)
    sizes = (one.solution.n_observations for one in fitted.by_count().values())
    return not facts.pooled and all(size == every for size in sizes)


def _subgroups(fitted: Fitted) -> Iterator[str]:
    """An id is never quoted."""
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
    if spec.fill_zeros:
        yield "A period of follow-up with no record was taken to have a count of zero."


def _left_out(fitted: Fitted) -> Iterator[str]:
    everybody = sample_of(fitted).accounting.set_index("status")
    lost = everybody.iloc[1:].drop(MERGED, errors="ignore")
    people, rows = ([f"{n:,} {why}" for why, n in lost[c].items() if n] for c in lost.columns)
    if people:
        total = everybody["subjects"].sum()
        yield f"Of the {total:,} subjects in the data, we set aside {listed(people)}."
    if rows:
        lead = "Counting theirs, the" if people else "The"
        yield f"{lead} records that we did not use were {listed(rows)}."
    if merged := everybody["rows"].get(MERGED):
        yield f"We added {counted(merged, 'row')} to others with the same subject and time."


def _waves(fitted: Fitted) -> Table:
    facts = sample_of(fitted)
    note = "Means, standard deviations and zeros are weighted. " if fitted.spec.weights else ""
    if facts.pooled:
        note += "Times are pooled into spans, each shown by its mean time."
    frame, title = facts.waves.copy(), "Observed counts over time"
    if names := fitted.time_ticks:
        frame.insert(1, "label", [names.get(time, "") for time in frame["time"]])
    headers = {"time": labels.capital(labels.time_label(fitted))}
    return Table("waves", title, frame, note.strip(), headers=headers)
