"""What runs are called. A title holds the user's text."""

from inarlc._dashboard.shared.record import AnalysisRecord, Run
from inarlc._phrases import counted
from inarlc._spec.words import describe, distinctions


def title(record: AnalysisRecord, run: Run) -> str:
    """The run's model, and whatever else tells it from a run that is described alike."""
    words = _described(run)
    twins = [r for r in record.runs if r is not run and r.data is run.data]
    twins = [other for other in twins if _described(other) == words]
    parts = [words, *distinctions(run.spec, [other.spec for other in twins])]
    if any(other.spec == run.spec for other in twins):
        parts.append(class_range(min(run.sweep.fits), max(run.sweep.fits)))
    file = run.data.file_name
    namesakes = [data for data in record.datasets if data.file_name == file]
    if len(namesakes) > 1 and run.data in namesakes:
        file += f", version {namesakes.index(run.data) + 1}"
    return f"Run {run.number}: {'; '.join(parts)} ({file})"


def class_range(fewest: int, most: int) -> str:
    return f"{fewest} to {most} classes" if fewest < most else counted(most, "class")


def _described(run: Run) -> str:
    return describe(run.spec, run.any_fit.design.shape)
