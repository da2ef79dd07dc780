"""`inarlc fit`: from a file to a comparison of class counts."""

import argparse
import sys
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

from inarlc._cli import table, values
from inarlc._cli.advice import as_flag
from inarlc._control import Control, Progress
from inarlc._data.build import build_panel
from inarlc._data.cautions import suspect_codes
from inarlc._data.checks import missing_cure
from inarlc._data.describe import counts_by_wave
from inarlc._data.panel import Panel
from inarlc._errors import ModelError, ProjectError
from inarlc._spec import TIME_UNITS, Shape, Spec, bspline, natural_spline, per_wave, polynomial

_COLUMNS = ("covariates", "categorical", "weights", "exposure", "membership", "strata", "cluster")
_SHAPE_FLAGS = {
    "polynomial": {"degree"},
    "bspline": {"degree", "knots", "df"},
    "natural-spline": {"df"},
    "per-wave": set(),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--classes", type=values.class_counts, default="1-5", metavar="1-5", help="or 3, or 2,4")
    add("--out", type=Path, metavar="FOLDER", help="write the report, tables and figures here")
    add("--check", action="store_true", help="describe the data, and fit nothing")
    add("--quiet", action="store_true", help="show no progress")
    table.add_arguments(parser)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}

    add = parser.add_argument_group("cures").add_argument
    add("--missing", **several, type=float, metavar="CODE", help="codes such as -9 or 999")
    add("--duplicates", choices=("refuse", "sum"), help="two rows for one id and time")
    add("--varying-weights", choices=("refuse", "first"), help="weights that vary in a person")
    add("--time-unit", choices=TIME_UNITS, help="for dates")

    add = parser.add_argument_group("model").add_argument
    add("--shape", choices=tuple(_SHAPE_FLAGS), help="of the curves (a quadratic polynomial)")
    add("--degree", type=int, metavar="N", help="of a polynomial (2) or B-spline (3)")
    add("--knots", **several, type=float, metavar="T", help="interior knots of a B-spline")
    add("--df", type=int, metavar="N", help="terms in a spline")
    add("--dummies", **several, type=values.dummy, metavar="NAME=TIMES", help="both=4,5 late=6..")
    add("--covariates", **several, metavar="COLUMN", help="shift the mean within each class")
    add("--categorical", **several, metavar="COLUMN", help="numbers that are codes")
    add("--weights", metavar="COLUMN", help="sampling weights, one a person")
    add("--exposure", metavar="COLUMN", help="time at risk")
    add("--membership", **several, metavar="COLUMN", help="predictors of the class")
    add("--strata", metavar="COLUMN", help="of the survey")
    add("--cluster", metavar="COLUMN", help="the survey's primary sampling units")
    add("--family", choices=("negbin", "poisson"), help="distribution of the counts (negbin)")
    add("--autocorrelation", action=argparse.BooleanOptionalAction, help="estimate alpha (yes)")
    add("--gaps", choices=("order", "elapsed"), help="correlation across a missed wave (order)")

    add = parser.add_argument_group("estimation").add_argument
    add("--method", choices=("ml", "quasi-em"), help="maximum likelihood (ml), or the paper's")
    add("--starts", type=int, metavar="N", help=f"for each class count ({Spec.starts})")
    add("--seed", type=int, metavar="N", help=f"decides the starts ({Spec.seed})")
    add("--threads", type=int, metavar="N", help="cores to use (all)")


def run(args: argparse.Namespace) -> None:
    shape = _shape(args)
    control = Control(args.threads, None if args.quiet else _progress())
    if args.out and args.check:
        raise ModelError("--check fits nothing, so --out has nothing to write. Leave one out.")
    frame, roles = table.load(args, _say)
    options = {f.name: getattr(args, f.name) for f in fields(Spec) if f.name != "classes"}
    options |= {name: table.spelt(frame, options[name]) for name in _COLUMNS}
    options |= {**roles, "shape": shape}
    spec = Spec.of(**{name: value for name, value in options.items() if value is not None})
    panel = build_panel(frame, spec)
    _warn(panel, spec)
    if args.check:
        print(panel.accounting(), panel.row_accounting(), sep="\n")
        print(counts_by_wave(panel).to_string(index=False, float_format="{:.6g}".format))
        return
    if args.out:
        _make_folder(args.out)  # before the long part

    from inarlc._api.comparison import Comparison
    from inarlc._cli.report import report
    from inarlc._studies.sweep import sweep

    comparison = Comparison(sweep(spec, panel, args.classes, control))
    print(panel.accounting(), *report(comparison, panel), sep="\n\n")
    if args.out:
        comparison.export(args.out)
        _say(f"Wrote the results to {args.out}")


def _shape(args: argparse.Namespace) -> Shape | None:
    given = {n: getattr(args, n) for n in ("degree", "knots", "df") if getattr(args, n) is not None}
    if args.shape is None and not given:
        return None
    kind = args.shape or "polynomial"
    if stray := sorted(set(given) - _SHAPE_FLAGS[kind]):
        suited = " or ".join(name for name, flags in _SHAPE_FLAGS.items() if stray[0] in flags)
        raise ModelError(f"--{stray[0]} goes with --shape {suited}, not {kind}.")
    if kind == "natural-spline":
        if not given:
            raise ModelError("--shape natural-spline needs --df, such as --df 3.")
        return natural_spline(args.df)
    if kind == "polynomial":
        return polynomial(given.get("degree", 2))
    return bspline(**given) if kind == "bspline" else per_wave()


def _warn(panel: Panel, spec: Spec) -> None:
    if panel.time_scale.unit or panel.time_scale.labels:
        _say(f"Times: {panel.time_scale}.")
    for notice in panel.notices:
        _say(f"Note: {notice.message}")
        if notice.code == "suspect_code":
            for cure in missing_cure(spec, suspect_codes(panel)):
                _say(f"  {cure.label}: {as_flag(cure)}")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProjectError(
            f"The folder {folder} cannot be made ({error.strerror}). Give --out another."
        ) from None


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _progress() -> Progress:
    """A line when each class count begins, and every few seconds."""
    last_time, last_step = 0.0, ""

    def show(fraction: float, message: str) -> None:
        nonlocal last_time, last_step
        step = message.partition(":")[0]
        if step != last_step or time.monotonic() - last_time > 5:
            last_time, last_step = time.monotonic(), step
            _say(f"{fraction:4.0%} {message}")

    return show
