"""What runs and fits are called. A title holds the user's text."""

from inarlc._dashboard.shared.record import AnalysisRecord, Run
from inarlc._phrases import counted
from inarlc._spec import OPTIONS, Spec
from inarlc._spec.words import describe, distinctions


def title(record: AnalysisRecord, run: Run) -> str:
    """What the run was asked for, and whatever else tells it from a run that is described alike."""
    words = asked_for(run.spec)
    twins = [r for r in record.runs if r is not run and r.data is run.data]
    twins = [other for other in twins if asked_for(other.spec) == words]
    parts = [words, *distinctions(run.spec, [other.spec for other in twins])]
    if any(other.spec == run.spec for other in twins):
        parts.append(class_range(*run.settings.classes) + ("" if run.whole else ", unfinished"))
    file = run.data.file_name
    namesakes = [data for data in record.datasets if data.file_name == file]
    if len(namesakes) > 1 and run.data in namesakes:
        file += f", version {namesakes.index(run.data) + 1}"
    return f"Run {run.number}: {'; '.join(parts)} ({file})"


def fit_titles(record: AnalysisRecord, runs: list[Run]) -> dict[tuple[int, int], str]:
    """The title of each fit of these runs, by its run's number and its number of classes."""
    titles = {run: title(record, run) for run in runs}
    return {
        (run.number, classes): f"{counted(classes, 'class')}, {titles[run]}"
        for run in runs
        for classes in run.comparison
    }


def asked_for(spec: Spec) -> str:
    """The model in words or, for a search, the options that it had to obey."""
    if spec.model != "auto":
        return describe(spec)
    given = filter(None, (OPTIONS[name].phrase(value) for name, value in spec.given().items()))
    return "; ".join(["model chosen by the data", *given])


def class_range(fewest: int, most: int | None) -> str:
    if most is None:
        return "as many classes as the data need"
    return f"{fewest} to {most} classes" if fewest < most else counted(most, "class")


def fit_name(run: Run, classes: int) -> str:
    """Such as "2 classes (random intercepts)"."""
    models = run.comparison.table().set_index("classes")["model"]
    return f"{counted(classes, 'class')} ({models[classes]})"
