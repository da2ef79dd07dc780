"""The tables that validate.py writes into docs/validation.md."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import inarlc

METHODS = {"ml": "ML", "quasi-em": "Quasi-EM"}


def table(rows: Iterable[Iterable[object]], *headings: str) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def percent(value: float, places: int = 0) -> str:
    return "–" if np.isnan(value) else f"{100 * value:.{places}f}"


def blocks(indices: pd.DataFrame, summary: pd.DataFrame) -> dict:
    paper, normal = (summary[summary["study"] == name] for name in ("paper", "poisson-normal"))
    return {
        "indices": separation(indices),
        "study": side_by_side(paper),
        "poisson-normal": side_by_side(normal),
    }


def separation(indices: pd.DataFrame) -> str:
    rows = [
        [row.setting, row.label, *(f"{value:.3f}".replace("nan", "–") for value in values)]
        for row in indices.itertuples()
        for values in [(row.apc, row.paper_apc, row.pdi, row.paper_pdi)]
    ]
    error = indices[["apc_error", "pdi_error"]].max(axis=None)
    text = table(rows, "Setting", "Population", "APC", "Paper", "PDI", "Paper")
    return f"{text}\n\nThe largest Monte Carlo standard error is {error:.4f}."


def side_by_side(summary: pd.DataFrame) -> str:
    def coverage(row: pd.Series) -> str:
        mean = percent(row["coverage"])
        return f"**{mean}**" if row["coverage"] < 0.9 else mean

    cells = {
        "EED (PDI)": lambda row: f"{row['pdi']:.3f}",
        "Curve error": lambda row: f"{row['curve_distance']:.2f}",
        "Coverage, %": coverage,
        "Curves and shares, %": lambda row: percent(row["coverage_curves"]),
        "Lowest, %": lambda row: percent(row["lowest_coverage"]),
        "Not converged": lambda row: str(row["not_converged"]),
    }
    if (summary["coverage"] - summary["coverage_curves"]).abs().max() < 1e-9:
        del cells["Curves and shares, %"]
    rows = []
    for (setting, subjects), pair in summary.groupby(["setting", "subjects"]):
        both = [pair[pair["method"] == method].iloc[0] for method in METHODS]
        values = [" / ".join(map(cell, both)) for cell in cells.values()]
        rows.append([setting, f"{both[0]['csi_pdi']:.3f}", f"{subjects:,}", *values])
    return (
        f"{table(rows, 'Setting', 'CSI (PDI)', 'Subjects', *cells)}\n\n"
        f"Of {summary['replications'].sum():,} fits, {summary['failed'].sum()} failed. Monte Carlo "
        f"standard errors are at most {summary['pdi_error'].max():.3f} for the EED and "
        f"{percent(summary['coverage_error'].max(), 1)} points for mean coverage."
    )


def survey_blocks(comparison: inarlc.Comparison) -> dict:
    fit, found = comparison[4], comparison.table()
    rows = [
        [
            row.classes,
            f"{row.loglik:,.2f}",
            f"{row.bic:,.1f}",
            f"{row.bic_design:,.1f}",
            "yes" if row.converged else "**no**",
            f"{row.agreed} of {row.finished}",
        ]
        for row in found.itertuples()
    ]
    fits = table(
        rows,
        "Classes",
        "Log-likelihood",
        "BIC",
        "Design-adjusted BIC",
        "Converged",
        "Finished starts that agreed",
    )
    index = inarlc.separation(fit.population())
    warned = any(notice.code == "low_separation" for notice in fit.notices)
    counts = fit.crosstab("true_class", proportions="row")
    counts = counts.pivot(index="level", columns="class", values="proportion")
    crossed = [[level, *map(percent, row)] for level, row in counts.iterrows()]
    verdicts = fit.verdicts().set_index("check")["message"]
    return {
        "survey": (
            f"{fits}\n\n{comparison.reason} The four-class fit's separation index is "
            f"{index.pdi:.3f} by PDI and {index.apc:.3f} by APC, and it "
            f"{'carries' if warned else 'does not carry'} the warning above."
        ),
        "survey-checks": (
            f"- Autocorrelation: {verdicts['acf']}\n- Dispersion: {verdicts['dispersion']}\n\n"
            + table(crossed, "True class", *(f"Class {c}, %" for c in counts))
        ),
    }
