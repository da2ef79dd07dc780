"""Running a study's replications, here or on a cluster, and keeping those that end."""

import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from inarlc._analysis.classes.separation import Separation, quick_separation
from inarlc._control import Control
from inarlc._errors import ModelError
from inarlc._spec import several, whole_number
from inarlc._studies.simulation.cluster import run_on_cluster
from inarlc._studies.simulation.plan import Plan
from inarlc._studies.simulation.replication import Replication, replicate
from inarlc._studies.simulation.store import Store


@dataclass(eq=False)
class Results:
    """A study as far as it has got."""

    plan: Plan
    sizes: tuple[int, ...]
    replications: int
    done: dict[tuple[int, int], Replication] = field(default_factory=dict)  # by size and number
    separation: Separation | None = None  # None for one class

    @property
    def tasks(self) -> list[tuple[int, int]]:
        """Every size in turn, so that a study stopped early says something about each."""
        return [(size, n) for n in range(1, self.replications + 1) for size in self.sizes]

    @property
    def pending(self) -> list[tuple[int, int]]:
        return [task for task in self.tasks if task not in self.done]

    def records(self, *sizes: int) -> list[Replication]:
        """The finished replications of these sizes, in order."""
        wanted = product(sizes, range(1, self.replications + 1))
        return [self.done[task] for task in wanted if task in self.done]

    def add(self, records: Iterable[Replication]) -> None:
        self.done.update({(one["subjects"], one["replication"]): one for one in records})


def new_study(plan: Plan, subjects: int | Iterable[int], replications: int) -> Results:
    least = max(10, plan.spec.classes, *plan.bic_classes)
    sizes = tuple(sorted({plan.truth.checked_size(size, least) for size in several(subjects)}))
    if not sizes:
        raise ModelError("Give at least one sample size, as in subjects=[200, 500].")
    return Results(plan, sizes, whole_number("replications", replications, 1, 100_000))


def run(
    study: Results,
    control: Control,
    folder: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
) -> None:
    """Run what `study` and `folder` lack. However this ends, `study` holds what was finished."""
    store = None if folder is None else Store(folder, study.plan)
    if store:
        study.add(store.read())
    pending, total, lock = study.pending, len(study.tasks), threading.Lock()
    if store and pending:
        store.prepare()
    if study.separation is None and study.plan.truth.n_classes > 1:
        control.report(0, "Simulating the separation index")
        study.separation = quick_separation(study.plan.truth, control)
    before = len(study.done)

    def keep(record: Replication) -> None:
        with lock:
            study.add([record])
            if store:
                store.append(record)

    def report(words: str = "") -> None:
        finished = len(study.done) - before
        count = f"Replication {total - len(pending) + finished:,} of {total:,}"
        control.report(finished / len(pending), words or count)

    if scheduler is None:
        replace(control, progress=lambda *_: report()).map(
            lambda task: keep(replicate(study.plan, *task, control.alone())), pending, ""
        )
    elif pending:
        run_on_cluster(scheduler, study.plan, pending, keep, control, report)
