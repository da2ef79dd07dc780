"""`inarlc fit`: from a file to a comparison of class counts."""

import argparse
from pathlib import Path

import inarlc
from inarlc._cli import options, report, shapes, table, values
from inarlc._data.build import build_panel
from inarlc._data.describe import counts_by_wave
from inarlc._errors import ModelError
from inarlc._output.export.folder import check_folder
from inarlc._spec import OPTIONS, Group, Spec, several

# The file's flags name the columns, and --classes takes a range.
_OPTIONS = [
    n for n, option in OPTIONS.items() if option.group is not Group.ROLES and n != "classes"
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    counts = "or 3, or 2,4 (as many as BIC asks for)"
    add("--classes", type=values.class_counts, metavar="1-5", help=counts)
    add("--out", type=Path, metavar="FOLDER", help="write the report, tables and figures here")
    add("--bootstrap", type=int, nargs="?", const=199, metavar="N", help="use N resamples (199)")
    add("--continuum", action="store_true", help="hold the classes against one curve with levels")
    add("--check", action="store_true", help="describe the data, and fit nothing")
    add("--quiet", action="store_true", help="show no progress")
    add("--threads", type=int, metavar="N", help="cores to use (all)")
    table.add_arguments(parser)
    options.add_options(parser, _OPTIONS)


def run(args: argparse.Namespace) -> None:
    shapes.shape_of(args)  # A wrong one is refused before the file is read.
    if args.out and args.check:
        raise ModelError("--check fits nothing, so --out has nothing to write. Leave one out.")
    frame, roles = table.load(args, report.say)
    given = options.given_options(args, _OPTIONS, several(roles["count"]), frame)
    spec = Spec.of(**roles, **given)
    panel = build_panel(frame, spec)
    if panel.time_scale.unit or panel.time_scale.labels:
        report.say(f"Times: {panel.time_scale}.")
    for notice in panel.notices:
        report.say("\n".join([f"Note: {notice.message}", *options.offers(notice.cures)]))
    if args.check:
        print(panel.accounting(), panel.row_accounting(), sep="\n")
        for name in spec.counts:
            own = panel.of_count(name)
            of = f" of {name}" if len(spec.counts) > 1 else ""
            print(f"{own.n_events:,} events{of}")
            print(counts_by_wave(own).to_string(index=False, float_format="{:.6g}".format))
        return
    if args.out:
        check_folder(args.out)  # before the long part

    classes = args.classes
    for shape in (one.shape for one in spec.by_count().values()):
        if isinstance(shape, tuple) and len(shape) in (classes or [len(shape)]):
            classes = [len(shape)]  # Each class has a degree of its own.
    progress = (lambda *_: None) if args.quiet else report.progress()
    with inarlc.watch(progress=progress, threads=args.threads):
        comparison = inarlc.compare(frame, classes=classes, **roles, **given)
        print(panel.accounting(), *report.choice(comparison, panel), sep="\n\n", flush=True)
        if args.continuum:
            print("", *comparison.continuum()["conclusion"], sep="\n")
        if args.bootstrap is not None:
            comparison = comparison.bootstrap(replications=args.bootstrap, seed=spec.seed)
        print("", *report.conclusion(comparison), sep="\n\n")
        if args.out:
            comparison.export(args.out)
            report.say(f"Wrote the results to {args.out}")
