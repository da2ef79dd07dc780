"""Many starts, on threads, and the choice among them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation import ml, quasi
from inarlc._estimation.problem import Problem
from inarlc._estimation.run import Run
from inarlc._estimation.solution import Start
from inarlc._estimation.starts import Starter
from inarlc._spec import Spec
from inarlc._types import Floats

AGREEMENT = 0.01


def search(
    problem: Problem, spec: Spec, control: Control, initial: Sequence[Floats]
) -> tuple[Run, tuple[Start, ...]]:
    method = ml if spec.method == "ml" else quasi
    starter = Starter(problem)
    plans: list[tuple[str, Callable[[], Floats]]]
    if spec.classes == 1:
        plans = [("pooled", partial(starter.one_class, a)) for a in (0.0, 0.5)[: spec.starts]]
    else:
        plans = [
            ("paper", partial(starter.paper, spec.classes, np.random.default_rng([spec.seed, k])))
            for k in range(spec.starts)
        ]
    plans += [("given", partial(problem.feasible, theta)) for theta in initial]

    def work(plan: tuple[str, Callable[[], Floats]]) -> Run:
        run = Run(plan[0], plan[1]())
        method.advance(problem, run)
        return run

    runs = control.map(work, plans, "start")
    usable = [run for run in runs if np.isfinite(run.loglik)]
    if not usable:
        raise FitError("No start gave an estimate.")
    best = max(usable, key=lambda run: (run.status == "converged", run.loglik))
    if best.status == "converged":
        method.polish(problem, best)
    return best, tuple(
        Start(
            r.kind,
            r.status,
            r.loglik,
            r.iterations,
            r.status == "converged" and abs(r.loglik - best.loglik) < AGREEMENT,
        )
        for r in runs
    )
