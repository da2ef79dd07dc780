"""Populations, class separation and simulation studies."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from inarlc._analysis.classes.separation import Separation
from inarlc._analysis.populations.population import Population, truth_of
from inarlc._control import Control, Progress
from inarlc._errors import Notice
from inarlc._output.charts.studies import study_chart
from inarlc._output.study import StudyTables
from inarlc._phrases import counted
from inarlc._spec.words import describe
from inarlc._studies.simulation import summary
from inarlc._studies.simulation.plan import make_plan
from inarlc._studies.simulation.run import Results, new_study, run

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def study(
    population: Population,
    *,
    subjects: int | Iterable[int],
    replications: int = 200,
    bic_classes: Iterable[int] | None = None,
    seed: int = 0,
    folder: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **model: Any,
) -> "Study":
    """Simulate samples of each size in `subjects`, refit them and compare with the truth.

    bic_classes
        Class counts to compare in every replication, to see how often BIC finds the true one.
    folder
        Where each replication is written as it ends. The same call resumes from there, as does
        one with more sizes or replications.
    scheduler
        A Dask client or scheduler address. Without one, this computer's cores do the work.
    model
        Options of `fit` in which the fitted model differs from the true one, such as classes,
        shape, family or starts. Columns can be left out, but not added.

    A replication depends only on `seed`, its sample size and its number.
    """
    plan = make_plan(truth_of(population), model, seed, bic_classes)
    results = new_study(plan, subjects, replications)
    run(results, Control.of(threads, progress), folder, scheduler)
    return Study(results)


class Study:
    """The result of `study`. A column ending in `_error` is a Monte Carlo standard error."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def separation(self) -> Separation | None:
        """The population's CSI, or None if it has one class."""
        return self._results.separation

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Failed fits, poor coverage and whatever else qualifies the tables."""
        return summary.notices(self._results)

    def settings(self) -> pd.DataFrame:
        """`setting, value`: what was simulated and fitted, and whether the study was stopped."""
        return StudyTables.of(self._results).settings

    def table(self) -> pd.DataFrame:
        """A row a sample size: fits that failed, the EED (`apc` and `pdi`) and coverage."""
        return summary.table(self._results)

    def parameters(self) -> pd.DataFrame:
        """Bias, RMSE and the coverage of 95% intervals, by sample size, true class and term."""
        return summary.parameters(self._results)

    def runs(self) -> pd.DataFrame:
        """A row a replication, with the reason for any failure."""
        return summary.runs(self._results)

    def smallest(self, eed: float, *, index: str = "pdi") -> int | None:
        """The smallest size tried whose EED, by "pdi" or "apc", reaches `eed`, or else None."""
        return summary.smallest(self._results, eed, index)

    def plot(self, kind: str = "eed") -> "Figure":
        """A Plotly figure of "eed", "bias" or "coverage"."""
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(study_chart(self._results, kind))

    def summary(self) -> str:
        plan, found = self._results.plan, self.separation
        classes, starts = counted(plan.spec.classes, "class"), counted(plan.spec.starts, "start")
        model = f"{classes}; {describe(plan.spec, plan.design.shape)}; {starts}"
        lines = [f"Population: {plan.truth.description}", f"Fitted: {model}"]
        if found:
            lines.append(
                f"Separation index: APC {found.apc:.3f} ({found.apc_error:.3f}), "
                f"PDI {found.pdi:.3f} ({found.pdi_error:.3f})"
            )
        table = self.table()
        for name in ("apc", "pdi", "coverage", "bic_correct"):
            if name in table:
                pairs = zip(table[name], table.pop(f"{name}_error"), strict=True)
                table[name] = [f"{a:.3f} ({b:.3f})".replace("nan", "-") for a, b in pairs]
        lines += ["", table.to_string(index=False, float_format="%.3f", na_rep="-"), ""]
        lines.append("apc and pdi are the EED. Monte Carlo standard errors are in brackets.")
        return "\n".join(lines + [notice.message for notice in self.notices])

    def __repr__(self) -> str:
        return self.summary()
