"""Reproduces the paper's simulations and analysis, and rewrites the files in docs/validation.

Every fit is kept in the --runs folder, so the command resumes after Ctrl-C. Empty that folder to
start afresh.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
import validation_figures as figures
from validation_tables import ROOT, SETTINGS, STATED

import inarlc
from inarlc._output.charts.paper import to_image

KEPT = ROOT / "docs" / "validation"
STARTS = 8
POISSON_NORMAL_PDI = [0.957, 0.842, 0.765, 0.633]


def designs() -> list[dict]:
    """Each study's population, its published indices, and what to run."""
    both, sizes, found = ("ml", "quasi-em"), [200, 500, 2000], []
    for number, (name, alpha, phi, apc, pdi) in enumerate(SETTINGS, 1):
        population = inarlc.scenario(name, alpha=alpha, phi=phi)
        label = f"Scenario {name}, α {alpha:g}, φ {phi:g}"
        found.append(("paper", number, label, population, apc, pdi, sizes, 200, both))
    for number, pdi in enumerate(POISSON_NORMAL_PDI, 1):
        population, label = inarlc.scenario(f"poisson-normal-{number}"), "Poisson-Normal"
        found.append(("poisson-normal", number, label, population, None, pdi, sizes[1:], 50, both))
    names = "study setting label population paper_apc paper_pdi sizes replications methods"
    return [dict(zip(names.split(), one, strict=True)) for one in found]


def run_studies(args: argparse.Namespace) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The indices by setting; the summary by setting, method and size; and every parameter."""
    indices, summaries, parameters = [], [], []
    for design in designs():
        population = design["population"]
        key = {name: design[name] for name in ("study", "setting", "label")}
        index = inarlc.separation(population, subjects=400_000)
        published = {name: design[name] for name in ("paper_apc", "paper_pdi")}
        indices.append({**key, **vars(index), **published})
        for method in design["methods"]:
            study = inarlc.study(
                population,
                subjects=design["sizes"],
                replications=design["replications"],
                method=method,
                starts=STARTS,
                seed=design["setting"],
                folder=args.runs / f"{design['study']}-{design['setting']}-{method}",
                threads=args.threads,
                scheduler=args.scheduler,
            )
            each = study.parameters().query("kind != 'mean'").assign(**key, method=method)
            parameters.append(each)
            extra = more_columns(study, each, population.n_classes)
            summary = study.table().join(extra, on="subjects")
            summaries.append(
                summary.assign(**key, method=method, csi_apc=index.apc, csi_pdi=index.pdi)
            )
            print(*key.values(), method, f"({time.process_time():.0f} CPU seconds)", flush=True)
    return pd.DataFrame(indices), *(
        pd.concat(x, ignore_index=True) for x in (summaries, parameters)
    )


def more_columns(study: inarlc.Study, parameters: pd.DataFrame, classes: int) -> pd.DataFrame:
    extra = study.runs().groupby("subjects")[["apparent_pdi"]].mean()
    papers = parameters[parameters["kind"].isin(["coefficient", "share"])]
    extra["coverage_curves"] = papers.groupby("subjects")["coverage"].mean()
    totals = parameters.groupby("subjects")[["no_interval", "fits"]].sum()
    return extra.assign(no_interval=totals["no_interval"] / totals["fits"], classes=classes)


def survey_analysis(args: argparse.Namespace) -> inarlc.Comparison:
    data = inarlc.read(ROOT / "sample_data" / "survey_9626.csv")
    path = args.runs / "survey.inarlc"
    if not path.exists():
        inarlc.compare(
            data,
            id="id",
            time="time",
            count="count",
            weights="weight",
            classes=range(3, 7),
            shape=inarlc.bspline(3),
            dummies={"both": [4, 5], "late": inarlc.between(6, None)},
            threads=args.threads,
            **STATED,
        ).save(path)
    return inarlc.load(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=Path, default=ROOT / "build" / "validation", help="(build/validation)")
    add("--threads", type=int, help="cores to use (all)")
    add("--scheduler", help="the address of a Dask scheduler, for the simulations")
    args = parser.parse_args()

    indices, summary, parameters = run_studies(args)
    comparison = survey_analysis(args)
    KEPT.mkdir(exist_ok=True)
    first = ["study", "setting", "label", "classes", "method"]
    summary[[*first, *summary.columns.drop(first)]].round(4).to_csv(
        KEPT / "summary.csv", index=False
    )
    for name, chart in figures.charts(summary, parameters, comparison[4]).items():
        (KEPT / f"{name}.png").write_bytes(to_image(chart))
    print(
        indices.round(4).to_string(), comparison.table().to_string(), comparison.reason, sep="\n\n"
    )


if __name__ == "__main__":
    main()
