"""`inarlc study`: a simulation study."""

import argparse
import inspect
import json
from pathlib import Path

from inarlc import Fit, Population, Study, load, scenario, study, watch
from inarlc._api.simulation import Outline
from inarlc._cli import options, report
from inarlc._cli.values import class_counts
from inarlc._errors import DataError, ModelError, ProjectError
from inarlc._output.files import write_atomically
from inarlc._output.tables import to_csv

_TABLES = {
    "settings.csv": Study.settings,
    "summary.csv": Study.table,
    "parameters.csv": Study.parameters,
    "runs.csv": Study.runs,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "population",
        help="a scenario (I, II, or poisson-normal-1 to -4), a .json file holding the arguments "
        "of inarlc.Population, or a .inarlc project saved with its data",
    )
    add("--alpha", type=float, help="autocorrelation in scenario I or II (0.4)")
    add("--phi", type=float, help="variance over mean in scenario I or II (3)")
    add("--subjects", type=int, nargs="+", required=True, metavar="N", help="sample sizes")
    add("--replications", type=int, default=200, metavar="N", help="samples of each size (200)")
    add("--bic-classes", type=class_counts, metavar="1-5", help="how often BIC picks the truth")
    add("--seed", type=int, default=0, help="decides every sample (0)")
    add("--out", type=Path, metavar="FOLDER", help="keep results here, and resume from them")
    add("--threads", type=int, metavar="N", help="cores to use here (all)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")

    parser.epilog = "The model's options say how the fitted model differs from the true one."
    options.add_options(parser, Outline.model_options, defaults=False)


def run(args: argparse.Namespace) -> None:
    population = _population(args)
    counts = Outline(population).spec.counts
    if args.out:
        _check_out(args.out.expanduser())

    def interrupted(unfinished: Study) -> None:
        _finish(unfinished, args.out)
        report.say("Repeat the command to resume." if args.out else "With --out it could resume.")

    with watch(progress=report.progress(), stage=interrupted, threads=args.threads):
        result = study(
            population,
            subjects=args.subjects,
            replications=args.replications,
            bic_classes=args.bic_classes,
            seed=args.seed,
            folder=args.out,
            scheduler=args.scheduler,
            **options.given_options(args, Outline.model_options, counts),
        )
    _finish(result, args.out)


def _check_out(folder: Path) -> None:
    """The tables are written afresh by every run, so they must be an earlier run's or absent."""
    taken = [name for name in _TABLES if (folder / name).exists()]
    if taken and not (folder / "replications.jsonl").exists():
        raise ProjectError(f"{folder} has a {taken[0]} that is no study's. Choose another folder.")


def _finish(result: Study, folder: Path | None) -> None:
    print(result.summary())
    if folder:
        warning = {"warning": result.doubt} if result.doubt else {}
        for name, table in _TABLES.items():
            write_atomically(folder / name, to_csv(table(result).assign(**warning)))


def _population(args: argparse.Namespace) -> Population:
    path = Path(args.population).expanduser()
    readers = {".json": _from_json, ".inarlc": _from_project}
    if (read := readers.get(path.suffix.lower())) is None:
        return scenario(args.population, alpha=args.alpha, phi=args.phi)
    if args.alpha is not None or args.phi is not None:
        raise ModelError(f"--alpha and --phi are for scenarios I and II; {path} has its own.")
    return read(path)


def _from_json(path: Path) -> Population:
    try:
        given = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"{path} cannot be read ({error.strerror}). Check its name.") from None
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not valid JSON ({error}). Mend it there.") from None
    signature = inspect.signature(Population)
    try:
        signature.bind(**given)
    except TypeError:
        raise DataError(
            f"{path} must hold one object with times and shares, and no keys but "
            f"{', '.join(signature.parameters)}."
        ) from None
    return Population(**given)


def _from_project(path: Path) -> Population:
    opened = load(path)
    return (opened if isinstance(opened, Fit) else opened.best).population()
