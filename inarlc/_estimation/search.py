"""Many starts, on threads, and the choice among them.

Every decision is taken between rounds, from all of a round's results, and every start has its
own random generator. So the answer does not depend on the number of threads.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation import ml, pairing, quasi
from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Start
from inarlc._estimation.starts import Starter
from inarlc._model.component import FINE, ROUGH
from inarlc._types import Floats

Plan = tuple[str, Callable[[], Floats]]

_ROUNDS = 3  # of variations, at most
_AGREEMENT = 0.01  # log-likelihoods this close are one solution
_HOPELESS = 3.0  # an unfinished start this far behind a finished one leaves the race
_LIFTED = 4  # of a rough race's solutions, the most to finish
_IN_REACH = 8.0  # and how far behind they may be, after a race on a stand-in
_NEARLY_TIED = 1.0  # the same, if only the integral was rough


def search(
    problem: Problem, control: Control, initial: Sequence[Floats] = (), *, afresh: bool = True
) -> tuple[Climb, tuple[Start, ...]]:
    """The best climb, and how every start ended. Unless `afresh`, only `initial` are tried."""
    spec, race = problem.spec, _Race(problem, afresh)
    if race.problem.is_small:
        control = replace(control, threads=1)
    control, finish = control.part(0, 0.95), control.part(0.95, 1)
    given: list[Plan] = [("given", partial(problem.feasible, theta)) for theta in initial]
    if not afresh:
        race.run(given, control, "start")
        return race.result(finish)
    starter = Starter(race.problem)
    varied = spec.method == "ml" and len(starter.curved) > 1 and spec.starts > 1
    first = 0.7 if varied else 1.0

    def rng(*key: int) -> np.random.Generator:
        return np.random.default_rng([spec.seed, *key])

    plans: list[Plan] = []
    for k in range(spec.starts if spec.classes > 1 else min(spec.starts, 2)):
        if spec.classes == 1:
            plans.append(("pooled", partial(starter.one_class, 0.5 * k)))
        elif spec.method == "ml" and k % 2:
            plans.append(("scattered", partial(starter.scattered, spec.classes, rng(0, k))))
        else:
            plans.append(("paper", partial(starter.paper, spec.classes, rng(0, k))))
    race.run(plans + given, control.part(0, first), "start")

    for number in range(1, _ROUNDS + 1 if varied else 0):
        parent = race.best()
        plans = [
            ("variation", partial(starter.variation, parent.theta, rng(number, k)))
            for k in range(_variations(problem))
        ]
        # Later rounds are rare, so each takes most of what is left of the progress bar.
        span = (1 - (1 - first) / 4 ** (number - 1), 1 - (1 - first) / 4**number)
        found = parent.loglik if parent.status == "converged" else -np.inf
        race.run(plans, control.part(*span), "variation", found)
        if race.best().loglik < parent.loglik + race.agreement:
            break
    return race.result(finish)


def _variations(problem: Problem) -> int:
    """How many a round. Local maxima abound in small panels, and among many classes."""
    spec = problem.spec
    if problem.panel.n_observations < 1000:
        return 2 * spec.starts
    return spec.starts if spec.classes > 4 else spec.starts // 2


class _Race:
    """Starts climb on the rough problem. If that is not the real one, the best finish there."""

    def __init__(self, problem: Problem, afresh: bool) -> None:
        self.real, self.problem = problem.under(FINE), problem.rough(afresh)
        self.agreement = _AGREEMENT + 2 * self.problem.noise
        self.is_ml = problem.spec.method == "ml"
        self.method = ml if self.is_ml else quasi
        self.afresh, self.climbs = afresh, list[Climb]()

    def run(
        self, plans: Sequence[Plan], control: Control, noun: str, parent: float = -np.inf
    ) -> None:
        """Give every start a heat, in which most converge. Then finish the promising ones."""

        def heat(plan: Plan) -> Climb:
            climb = Climb(plan[0], np.empty((0, 0)), parent=parent)
            self._advance(climb, self.method.HEAT, plan[1])
            return climb

        self.climbs += control.part(0, 0.9).map(heat, plans, noun)
        leader = max(
            (climb.loglik for climb in self.climbs if self._is_sound(climb)), default=-np.inf
        )
        waiting = sorted((r for r in self.climbs if r.status == "running"), key=lambda r: -r.loglik)
        finalists = [r for r in waiting if r.loglik > leader - _HOPELESS][: max(3, len(plans) // 4)]
        for climb in waiting[len(finalists) :]:
            climb.status = "dropped"
        finish = partial(self._advance, iterations=self.method.MAX_ITERATIONS)
        control.part(0.9, 1).map(finish, finalists, f"finishing slow {noun}")

    def _advance(
        self,
        climb: Climb,
        iterations: int,
        begin: Callable[[], Floats] | None = None,
        problem: Problem | None = None,
        racing: bool = True,
    ) -> None:
        try:
            if begin is not None:
                climb.theta = begin()
            (self.method.race if racing else ml.advance)(problem or self.problem, climb, iterations)
        except (ArithmeticError, np.linalg.LinAlgError):  # It must not cost the other starts.
            climb.loglik = np.nan
        if not (np.isfinite(climb.loglik) and np.isfinite(climb.theta).all()):
            climb.status = "failed"

    def _is_sound(self, climb: Climb) -> bool:
        """Converged. A quasi-EM root with an empty class solves a smaller model, not this one."""
        if climb.status != "converged" or self.is_ml:
            return climb.status == "converged"
        logits = self.problem.params(climb.theta).logits[:, 0]
        return bool(np.exp(logits.min() - logits.max()) * self.problem.panel.n_subjects > 0.1)

    def best(self) -> Climb:
        """The highest sound climb. But under ML, one that is beaten is not the maximum."""
        usable = [climb for climb in self.climbs if climb.status != "failed"]
        if not usable:
            raise FitError("Every start failed. Try fewer classes or a simpler shape.")
        bonus = 10 * _AGREEMENT if self.is_ml else 1e9
        return max(usable, key=lambda climb: climb.loglik + bonus * self._is_sound(climb))

    def result(self, control: Control) -> tuple[Climb, tuple[Start, ...]]:
        # A variation that only climbs back to where it came from confirms nothing.
        new = {climb for climb in self.climbs if climb.loglik > climb.parent + self.agreement}
        if self.problem.panel is not self.real.panel:
            self._lift(self.real.under(ROUGH), _IN_REACH, control.part(0, 0.5))
        if self.problem.noise:
            self._lift(self.real, _NEARLY_TIED, control.part(0.5, 1))
        top = self._polished(self.best())
        best, starts = self._paired(top) if self.afresh else top, []
        if best is not top:  # The paired climb counts in place of the one it came from.
            new = (new - {top}) | {best}
        # A start that found the same curves confirms them, however it paired them.
        for climb in self.climbs:
            loglik = None if climb.status == "failed" else float(climb.loglik)
            near = min(abs(climb.loglik - one.loglik) for one in (best, top)) < _AGREEMENT
            agreed = bool(climb in new and near and climb.status == "converged")
            starts.append(Start(climb.kind, climb.status, loglik, climb.iterations, agreed))
        return best, tuple(starts)

    def _polished(self, climb: Climb) -> Climb:
        if climb.status == "converged" and not self.problem.noise:
            self.method.polish(self.real, climb)
        return climb

    def _paired(self, top: Climb) -> Climb:
        """The nearest maximum whose classes do not swap places, unless `top` is far better."""
        real, climb = self.real, top
        for _ in range(len(real.spec.covariates) + 1):
            if not pairing.is_crossed(real, climb.theta):
                return self._polished(climb) if climb is not top else top
            begin, climb = partial(pairing.paired, real, climb.theta), Climb("paired", top.theta)
            self._advance(climb, self.method.MAX_ITERATIONS, begin, real, not self.problem.noise)
            self.climbs.append(climb)
            if not self._is_sound(climb) or climb.loglik < top.loglik - pairing.allowance(real):
                break
        return top

    def _lift(self, problem: Problem, reach: float, control: Control) -> None:
        """Score each solution on a truer problem, and climb on from those in reach of the best.

        With a fine integral that is the last climb, since taking one up again costs a dear step.
        """
        is_last = problem is self.real
        groups: list[list[Climb]] = []
        usable = [climb for climb in self.climbs if climb.status != "failed"]
        for climb in sorted(usable, key=lambda climb: -climb.loglik):
            near = groups and groups[-1][0].loglik - climb.loglik < self.agreement
            if near and groups[-1][0].status == climb.status:
                groups[-1].append(climb)
            else:
                groups.append([climb])

        def lift(group: list[Climb], iterations: int) -> None:
            lifted = Climb("", problem.feasible(group[0].theta), damping=1e-4)
            self._advance(lifted, iterations, problem=problem, racing=not is_last)
            for climb in group:
                climb.theta, climb.loglik = lifted.theta, lifted.loglik
                climb.iterations += lifted.iterations
                climb.status = climb.status if lifted.status == "running" else lifted.status

        if len(groups) > 1:
            control.part(0, 0.3).map(partial(lift, iterations=0), groups, "scoring solution")
        groups = sorted((g for g in groups if g[0].status != "failed"), key=lambda g: -g[0].loglik)
        best = [g for g in groups[:_LIFTED] if g[0].loglik > groups[0][0].loglik - reach]
        finish = partial(lift, iterations=ml.MAX_ITERATIONS)
        control.part(0.3, 1).map(finish, best, "finishing solution")
