"""The Python script that repeats an analysis."""

import io
import os
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from inarlc._analysis.classes.matching import REFIT
from inarlc._analysis.second_step.joining import JOIN
from inarlc._analysis.second_step.joint import JOINT
from inarlc._data.base.source import Source
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence, Record
from inarlc._output.export.code import call, keywords, literal, written
from inarlc._output.export.individuals import FOLDER
from inarlc._output.labels import is_doubtful
from inarlc._output.project.columns import in_use, joined_columns, named_by
from inarlc._output.project.data import narrowed
from inarlc._output.project.recognition import reread, with_data
from inarlc._output.project.runs import spec_of, write_options
from inarlc._output.report.analysis import Analysis
from inarlc._output.sample import lists_ids, named_ids, sample_of
from inarlc._spec import Spec
from inarlc._studies import alternatives
from inarlc._studies.origin import ORIGIN
from inarlc._studies.sweep import Sweep

TABLE = "analysed.parquet"  # what the script reads where it cannot remake the user's table
_PACKAGE = Path(__file__).parents[2]
_SAMPLES = ("_app/sample_data", "../sample_data")  # from the package: in a wheel, or a checkout
_WITHHELD = "# The project was saved without its data. Put the ids that it withheld in below."
_PREAMBLE = """
import sys
{imports}
import inarlc

if hasattr(sys.stdout, "reconfigure"):  # An old console cannot show every letter.
    sys.stdout.reconfigure(errors="backslashreplace")


def show(title, result):
    text = result.to_string(index=False) if hasattr(result, "to_string") else result
    print("", title, text, sep="\\n")

"""


def command(python: str = sys.executable, windows: bool = os.name == "nt") -> str:
    """What runs the script with the Python that this inarlc is installed in.

    On Windows it is for PowerShell, which runs a quoted program only after "&".
    """
    if not windows:
        return shlex.join([python, "analysis.py"])
    if shlex.quote(bare := python.replace("\\", "/")) == bare:
        return f"{python} analysis.py"
    return "& '" + python.replace("'", "''") + "' analysis.py"


def path(analysis: Analysis) -> str:
    """Its place in an export, which is among the individuals if it must name some."""
    fits = [_first(sweep) for sweep in (analysis.sweep, *analysis.others)] + [analysis.fitted]
    private = any(named_ids(one.spec) or lists_ids(sample_of(one).source, one.spec) for one in fits)
    return f"{FOLDER}/analysis.py" if private else "analysis.py"


def script(analysis: Analysis) -> str:
    """Every run in it is of one table."""
    sweep, fitted = analysis.sweep, analysis.fitted
    source = None if needs_table(analysis) else sample_of(fitted).source
    sample = _sample_file(sweep, source) if source else None
    imports = "from pathlib import Path\n" * (source is None or bool(sample))
    lines = [
        f"# Repeats a latent class trajectory analysis made with inarlc {version('inarlc')}.",
        "# Run it with the Python in which inarlc is installed, from the folder that holds the",
        "# data file, or add the file's path:",
        "#",
        f"#     {' '.join(command().splitlines())}",
        _PREAMBLE.format(imports=imports + ("\nimport pandas\n" if source is None else "")),
        *(_own_file(source, sample) if source else _analysed_table(analysis)),
        "",
        *([_WITHHELD] if fitted.data is None and named_ids(fitted.spec) else []),
        *_fitting(sweep, fitted, _joins(fitted) if source else ()),
        f"if abs(fit.loglik - {literal(round(fitted.solution.loglik, 4))}) > 0.01:",
        '    print("This is NOT the fit in the report. Are these the same data?")',
        *(["# That fit was doubtful: see its notices."] if is_doubtful(fitted) else []),
        "print(fit.summary())",
        "",
        "estimates = fit.estimates()",
        "assignments = fit.posterior()",
        'show("Fitted means", fit.trajectories())',
        'show("Classification", fit.classification())',
        'show("Checks", fit.verdicts())',
        *_repeats(sweep.evidence, sweep.request),
        *_repeats(fitted.evidence, fitted.spec),
        *_others(analysis.others),
        "",
        '# fit.export("repeated") would write the report, figures and tables of this fit again.',
    ]
    return "\n".join(lines) + "\n"


def needs_table(analysis: Analysis) -> bool:
    """Whether the script cannot make its table from the user's files.

    Only a finished fit can join a second file, so a model that begins with those columns cannot.
    """
    fitted, sweeps = analysis.fitted, (analysis.sweep, *analysis.others)
    unknown = any(record.arguments["source"] is None for record in fitted.evidence.of(JOIN))
    models: list[Mapping[str, Any]] = [write_options(sweep.request) for sweep in analysis.others]
    if _is_comparison(analysis.sweep) or REFIT not in fitted.evidence:
        models.append(write_options(analysis.sweep.request))
    models += [record.arguments["parent"] for record in fitted.evidence.of(REFIT)]
    for record in fitted.evidence.of(JOINT):
        models += [] if "other_source" in record.arguments else record.models
    joined = set(joined_columns(sweeps))
    uses_joined = any(name in joined for options in models for name in named_by(options))
    return sample_of(fitted).source is None or unknown or uses_joined


def table(analysis: Analysis) -> bytes:
    """`TABLE`: the columns that the script uses."""
    sweeps, file = (analysis.sweep, *analysis.others), io.BytesIO()
    frames = [analysis.fitted.panel.frame, *(_first(one).panel.frame for one in analysis.others)]
    frame = max(frames, key=lambda one: one.shape[1])
    narrowed(frame, in_use(sweeps)).to_parquet(file)
    return file.getvalue()


def _first(sweep: Sweep) -> Fitted:
    return sweep.fits[min(sweep.fits)]


def _sample_file(sweep: Sweep, source: Source) -> str | None:
    """Where the run's file is, from the package, if it is one of the samples."""
    for folder in _SAMPLES:
        for file in (_PACKAGE / folder).glob("*.csv"):
            if file.name == source.file:
                frame = reread(source, file.name, file.read_bytes())
                if frame is not None and with_data(sweep, frame):
                    return f"{folder}/{file.name}"
    return None


def _own_file(source: Source, sample: str | None) -> Iterator[str]:
    if sample:
        yield "# The data are a sample that comes with inarlc."
        yield f"sample = Path(inarlc.__file__).parent / {literal(sample)}"
    usual = "sample" if sample else literal(source.file)
    yield f"path = sys.argv[1] if len(sys.argv) > 1 else {usual}"
    yield from _reading("data", "path", source)


def _analysed_table(analysis: Analysis) -> Iterator[str]:
    place = TABLE if path(analysis).startswith(FOLDER) else f"{FOLDER}/{TABLE}"
    yield "# The table was built, changed or joined before the fit, so its origin is not known."
    yield f"# An export with the data has it in its folder {FOLDER!r}."
    yield f"path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent / {literal(place)}"
    yield 'data = (pandas.read_parquet if Path(path).suffix == ".parquet" else inarlc.read)(path)'


def _reading(name: str, path: str, source: Source) -> Iterator[str]:
    yield call(f"{name} = inarlc.read", path, source.read)
    if source.to_long is not None:
        yield call(f"{name} = inarlc.to_long", name, source.to_long)


def _is_comparison(sweep: Sweep) -> bool:
    return len(sweep.fits) > 1 or bool(sweep.evidence.records) or sweep.search is not None


def _comparing(name: str, sweep: Sweep) -> Iterator[str]:
    """A search is repeated as it was asked for, since each of its fits begins from others."""
    if (search := sweep.search) is None:
        options = _model(_first(sweep)) | {"classes": sorted(sweep.fits)}
    else:
        yield "# The options that are None are left for the data to settle."
        options = keywords(search.request) | {"classes": search.classes}
        if search.untried:
            yield "# The original search was stopped early. This one runs to its end."
    yield call(f"{name} = inarlc.compare", "data", options)


def _fitting(sweep: Sweep, fitted: Fitted, joins: Iterable[str]) -> Iterator[str]:
    refitted, classes = REFIT in fitted.evidence, fitted.n_classes
    if compared := _is_comparison(sweep):
        if refitted:
            yield "# A search from random starts, which may not end where the refit below does."
        yield from _comparing("comparison", sweep)
        yield 'show("The answer", comparison.answer)'
        yield from ['show("Models tried", comparison.tried())'] if sweep.search else []
        yield 'show("Numbers of classes", comparison.table())\n'
    if compared and not refitted and not (sweep.search and sweep.search.untried):
        yield f"fit = comparison[{classes}]"
        yield from joins
    else:
        yield from _one_fit("fit", fitted, joins)
    if (resamples := fitted.solution.resamples) is not None:
        options = {"replications": resamples.requested, "seed": resamples.seed}
        yield call("fit = fit.bootstrap", "", options)
    if refitted or fitted.names != tuple(f"Class {c}" for c in range(1, classes + 1)):
        yield f"fit = fit.rename({literal(fitted.names)})"


def _one_fit(name: str, fitted: Fitted, joins: Iterable[str] = ()) -> Iterator[str]:
    """A refit is repeated from the fit that it began with."""
    if (refits := fitted.evidence.latest(REFIT)) is not None:
        yield from _steps(name, "data", refits.arguments, joins)
    else:
        yield call(f"{name} = inarlc.fit", "data", _model(fitted))
        yield from joins


def _steps(
    name: str, data: str, history: Mapping[str, Any], joins: Iterable[str] = ()
) -> Iterator[str]:
    yield call(f"{name} = inarlc.fit", data, keywords(spec_of(history["parent"])))
    yield from joins
    for step in history["steps"]:
        yield call(f"{name} = {name}.refit", "", written(step))


def _joins(fitted: Fitted) -> Iterator[str]:
    for record in fitted.evidence.of(JOIN):
        source = Source.from_json(record.arguments["source"])
        yield from _reading("joined", literal(source.file), source)
        options = {n: v for n, v in record.arguments.items() if n not in ("source", "columns")}
        yield call("fit = fit.join", "joined", options)


def _model(fitted: Fitted) -> dict[str, Any]:
    """The fit's options, with the shape that it was given by default."""
    shapes = {name: one.spec.shape or one.design.shape for name, one in fitted.by_count().items()}
    return keywords(fitted.spec.changed(shape=shapes))


def _repeats(evidence: Evidence, spec: Spec) -> Iterator[str]:
    for record in evidence:
        if (kind := record.kind) in (JOIN, REFIT, ORIGIN):  # They are part of making the fit.
            continue
        name = next(iter(kind.sheets)) if len(kind.sheets) == 1 else kind.name
        if len(siblings := evidence.of(kind)) > 1:
            name += f"_{siblings.index(record) + 1}"
        if record.assumed:
            yield "# The project did not keep every setting of this call, so its result may differ."
        yield from _joint(name, record) if kind is JOINT else [_repeat(name, record, spec)]
        yield f"show({literal(name.replace('_', ' ').capitalize())}, {name})"


def _repeat(name: str, record: Record, spec: Spec) -> str:
    kind, start = record.kind, f"{name} = {record.kind.call}"
    if not kind.call.startswith("inarlc."):
        return call(start, "", record.arguments)
    sets = list(kind.sets)
    if kind is alternatives.FAMILIES:
        sets += alternatives.set_by(record.arguments.get("families", ()))
    options = {key: value for key, value in keywords(spec).items() if key not in sets}
    return call(start, "data", options | dict(record.arguments))


def _joint(name: str, record: Record) -> Iterator[str]:
    arguments, data = dict(record.arguments), "data"
    if "other_source" in arguments:
        data, saved = "other_data", arguments.pop("other_source")
        if saved is None:
            yield "# This table's origin is not known. Save it, and name the file here."
        source = Source.from_json(saved) if saved else Source(f"{data}.csv")
        yield from _reading(data, literal(source.file), source)
    fresh = {"parent": arguments.pop("other"), "steps": []}
    yield from _steps("other", data, arguments.pop("other_refits", fresh))
    yield call(f"{name} = {record.kind.call}", "fit, other", arguments)


def _others(sweeps: Iterable[Sweep]) -> Iterator[str]:
    for n, sweep in enumerate(sweeps, 1):
        yield ""
        if REFIT in _first(sweep).evidence:
            yield from _one_fit(f"other_{n}", _first(sweep))
            yield f'show("Other model {n}", other_{n})'
        else:
            yield from _comparing(f"other_{n}", sweep)
            yield f'show("Other model {n}", other_{n}.table())'
