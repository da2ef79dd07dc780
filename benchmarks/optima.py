"""Whether the default search finds the best solution, and whether every fit finishes.

    python benchmarks/optima.py [--toronto toronto_wide.csv] [--gss gss_tv.csv] [CASE ...]

The two files are not ours to distribute. Without them, their parts are left out.
"""

import argparse
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from cases import LINEAR, PAPER, STATED, sample, toronto
from scipy.optimize import least_squares

import inarlc
from inarlc._control import Control
from inarlc._estimation import ml, quasi
from inarlc._estimation.estimate import estimate, prepare

CUBIC = STATED | {"shape": inarlc.polynomial(3)}


def race(_: argparse.Namespace) -> None:
    """The defaults, under ten seeds, against 200 starts that all run to the end."""
    data = sample("survey_9626")
    for classes in (5, 6):
        with patch.object(ml, "HEAT", ml.MAX_ITERATIONS):
            full = inarlc.fit(data, classes=classes, starts=200, seed=100, **PAPER)
        short = [
            full.loglik - inarlc.fit(data, classes=classes, seed=seed, **PAPER).loglik
            for seed in range(10)
        ]
        ended = full.starts()["status"].value_counts().to_dict()
        print(f"{classes} classes: best {full.loglik:.2f} {ended}; short by {np.round(short, 2)}")


def routes(_: argparse.Namespace) -> None:
    """Whether polishing the quasi-EM's solution ever beats the default search."""
    gains = []
    for seed in range(24):
        data = inarlc.simulate(inarlc.scenario("I", alpha=0.4, phi=3.0), subjects=500, seed=seed)
        root = inarlc.fit(data, classes=4, method="quasi-em", **LINEAR)._fitted
        default = inarlc.fit(data, classes=4, **LINEAR)._fitted
        both = estimate(default.spec, default.panel, initial=[root.params])
        gains.append(both.solution.loglik - default.solution.loglik)
    print(f"higher by over 0.01 in {sum(g > 0.01 for g in gains)} of 24; at most {max(gains):.2f}")


def _files(paths: argparse.Namespace) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    files: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        name: (sample(name), LINEAR) for name in ("epilepsy", "rand_hie", "scenario1_500")
    }
    files["survey_9626"] = sample("survey_9626"), PAPER
    if paths.gss:
        files["gss_tv"] = inarlc.read(paths.gss), LINEAR | {"weights": "weight"}
    if paths.toronto:
        files["toronto"] = toronto(paths.toronto), CUBIC
        files["toronto, with exposure"] = toronto(paths.toronto), CUBIC | {"exposure": "R"}
    return files


def _finish(paths: argparse.Namespace, classes: range, models: dict[str, dict[str, Any]]) -> None:
    for name, (data, own) in _files(paths).items():
        for model, more in models.items():
            began = time.perf_counter()
            table = inarlc.compare(data, classes=classes, **own, **more).table()
            assert np.isfinite(table["loglik"]).all()
            cells = (
                f"{row.loglik:.3f}{'' if row.converged else '*'}" for row in table.itertuples()
            )
            print(f"{name}, {model}, {time.perf_counter() - began:.1f} s:", *cells, flush=True)
    print("* did not converge")


def finishing(paths: argparse.Namespace) -> None:
    """Every file at 1 to 6 classes, under both methods."""
    _finish(paths, range(1, 7), {method: {"method": method} for method in ("ml", "quasi-em")})


def options(paths: argparse.Namespace) -> None:
    """Every file at 1 to 4 classes, under each option that changes the counts' distribution."""
    zip_model = {"zero_inflation": True, "family": "poisson", "autocorrelation": False}
    models = {"levels": {"random_level": True}, "ZIP": zip_model, "soft": {"correlation": "soft"}}
    _finish(paths, range(1, 5), models)


def damping(paths: argparse.Namespace) -> None:
    """Damped quasi-EM on two classes of the Toronto data, from the ML solution."""
    if not paths.toronto:
        return
    fitted = inarlc.fit(toronto(paths.toronto), classes=2, **CUBIC)._fitted
    problem, start = prepare(fitted.spec, fitted.panel, Control()), fitted.params.table
    for part in (1.0, 0.5, 0.1, 0.02):
        theta, residuals = start, []
        for _ in range(int(300 / part)):
            new, loglik, residual = quasi.step(problem, theta)
            theta = problem.feasible(theta + part * (new - theta))
            residuals.append(residual)
        print(f"steps of {part}: smallest max |mean G| {min(residuals):.3f}, ends at {loglik:.0f}")

    def move(flat: np.ndarray) -> np.ndarray:
        theta = flat.reshape(start.shape)
        return (quasi.step(problem, problem.feasible(theta))[0] - theta).ravel()

    nearest = least_squares(move, start.ravel()).x.reshape(start.shape)
    _, loglik, residual = quasi.step(problem, problem.feasible(nearest))
    print(f"a root finder stops at max |mean G| {residual:.3g}, log-likelihood {loglik:.0f}")
    for shape in (inarlc.polynomial(2), inarlc.natural_spline(3), inarlc.natural_spline(4)):
        model = STATED | {"shape": shape, "method": "quasi-em"}
        table = inarlc.compare(toronto(paths.toronto), classes=[2, 3], **model).table()
        print(f"{shape}, 2 and 3 classes: converged {table['converged'].tolist()}")


if __name__ == "__main__":
    CASES = {case.__name__: case for case in (race, routes, finishing, options, damping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--toronto", type=Path)
    parser.add_argument("--gss", type=Path)
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        print(f"== {name}", flush=True)
        CASES[name](arguments)
