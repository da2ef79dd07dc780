"""Simulation studies, and what can be said of a population before one is run."""

import hashlib
import os
from collections.abc import Iterable
from copy import deepcopy
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.separation import Separation, quick_separation
from inarlc._analysis.populations.population import Population, truth_of
from inarlc._analysis.populations.sample_table import fit_options
from inarlc._control import Control, Progress
from inarlc._errors import ModelError, Notice, Stopped
from inarlc._output.charts.chart import Chart
from inarlc._output.charts.studies import population_chart, study_chart, study_kinds
from inarlc._output.export.study import study_zip
from inarlc._output.study import StudyTables
from inarlc._phrases import counted
from inarlc._spec import one_of
from inarlc._studies.simulation.plan import OPTIONS, Plan, make_plan
from inarlc._studies.simulation.run import new_study, run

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
    resume: "Study | None" = None,
    scheduler: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **model: Any,
) -> "Study":
    """Simulate samples from a population, fit one model to each and compare it with the truth.

    A study never searches among models, and its intervals are the sandwich's. If it is stopped
    through `watch`, it returns the replications that have finished.

    Args:
        population: The truth, from `Population`, `scenario` or `Fit.population`.
        subjects: The sample size, or several.
        replications: The number of samples of each size.
        bic_classes: Class counts to compare in every sample, to see how often BIC finds the truth.
        seed: With a sample's size and number, it decides that sample.
        folder: Where each replication is written as it ends. The same call resumes from there, as
            does one with more sizes or replications.
        resume: An earlier study. If it had this population, model and seed, its replications are
            not run again.
        scheduler: A Dask client or scheduler address. Without one, this computer does the work.
        threads: How many to use. All cores by default.
        progress: Called with the fraction done and a few words.
        **model: Options of `fit` in which the fitted model differs from the true one, such as
            classes, shape, family or starts. Columns can be left out, but not added.
    """
    plan = make_plan(truth_of(population), model, seed, bic_classes)
    results, control = new_study(plan, subjects, replications), Control.of(threads, progress)
    if resume is not None:
        if not isinstance(resume, Study):
            raise ModelError(f"resume takes a Study, not a {type(resume).__name__}.")
        results.add(resume._tables.journal.kept_for(plan))

    def so_far() -> Study:
        request = _request(population, plan, results.sizes, results.replications)
        return Study(StudyTables.of(results, request))

    try:
        run(results, control, folder, scheduler)
    except Stopped:
        if len(results.pending) == len(results.tasks):
            raise
    except KeyboardInterrupt:
        if control.stage is not None:
            control.stage(so_far())
        raise
    return so_far()


def _request(
    population: Population, plan: Plan, sizes: Iterable[int], replications: int
) -> dict[str, Any]:
    """A study's settings in plain values. A fit's population is known by a digest."""
    table = np.round(plan.truth.params.table, 8) + 0.0
    model = {name: getattr(plan.spec, name) for name in OPTIONS}
    return {
        "population": population.arguments or {"fit": hashlib.sha256(table.tobytes()).hexdigest()},
        "true_classes": population.n_classes,
        "subjects": list(sizes),
        "replications": replications,
        "bic_classes": list(plan.bic_classes),
        "seed": plan.seed,
        "model": {name: value for name, value in model.items() if isinstance(value, str | int)},
    }


class Study:
    """The result of `study`. A column ending in `_error` is a Monte Carlo standard error."""

    def __init__(self, tables: StudyTables) -> None:
        self._tables = tables
        self._charts: dict[str, Chart] = {}

    @property
    def separation(self) -> Separation | None:
        """The population's CSI, or None if it has one class."""
        return self._tables.separation

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Failed fits, poor coverage and whatever else qualifies the tables."""
        return self._tables.notices

    @property
    def doubt(self) -> str:
        """The few words that every figure of a doubtful study carries; empty for a sound one."""
        return self._tables.warning

    @property
    def request(self) -> dict[str, Any]:
        """The population's arguments, the sizes, the seed and the fitted model, as plain values."""
        return deepcopy(self._tables.request)

    def settings(self) -> pd.DataFrame:
        """`setting, value`: what was simulated and fitted, and whether the study was stopped."""
        return self._tables.settings.copy()

    def table(self) -> pd.DataFrame:
        """A row a sample size: fits that failed, the EED (`apc` and `pdi`) and coverage."""
        return self._tables.summary.copy()

    def parameters(self) -> pd.DataFrame:
        """Bias, RMSE and the coverage of 95% intervals, by sample size, true class and term."""
        return self._tables.parameters.copy()

    def runs(self) -> pd.DataFrame:
        """A row a replication, with the reason for any failure."""
        return self._tables.runs.copy()

    def smallest(self, eed: float, *, index: str = "pdi") -> int | None:
        """The smallest size tried that reaches an expected discrimination, or else None.

        Args:
            eed: The EED to reach, above 0 and at most 1.
            index: "pdi" or "apc".
        """
        one_of("index", index, ("pdi", "apc"))
        if not isinstance(eed, Real) or not 0 < eed <= 1:
            raise ModelError(f"The EED to reach must be above 0 and at most 1, not {eed!r}.")
        table = self._tables.summary
        return min(table["subjects"][table[index] >= eed].tolist(), default=None)

    def answer(self, eed: float) -> str:
        """Which sample size reaches a PDI, in words.

        Args:
            eed: The PDI to reach, above 0 and at most 1.
        """
        if self.separation is None:
            raise ModelError("One class has no discrimination. See the bias and coverage instead.")
        if size := self.smallest(eed):
            words = f"{size:,} subjects is the smallest size tried that reaches a PDI of {eed:.2f}."
        elif eed > self.separation.pdi:
            words = f"No sample size can reach a PDI of {eed:.2f}. More waves might."
        else:
            words = f"No size tried reaches a PDI of {eed:.2f}. Try more subjects."
        table = self._tables.summary
        close = ((table["pdi"] - eed).abs() < 2 * table["pdi_error"]).any()
        return words + " It is a close call: run more samples to be sure." * bool(close)

    def charts(self) -> list[str]:
        """The kinds of figure that this study can draw."""
        return study_kinds(self._tables)

    def chart(self, kind: str = "eed") -> Chart:
        """The description of a figure, from which `plot` draws.

        Args:
            kind: "eed", "bias" or "coverage".
        """
        if kind not in self._charts:
            self._charts[kind] = study_chart(self._tables, kind)
        return self._charts[kind]

    def plot(self, kind: str = "eed") -> "Figure":
        """A Plotly figure.

        Args:
            kind: "eed", "bias" or "coverage".
        """
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(self.chart(kind))

    def to_zip(self) -> bytes:
        """The tables and figures, as the bytes of a zip file."""
        return study_zip(self._tables)

    def summary(self) -> str:
        """What was simulated and fitted, the table and the notices, as text."""
        said, index = dict(self._tables.settings.to_numpy()), self.separation
        classes, starts = said["fitted classes"], said["starts"]
        lines = [
            f"Population: {said['population']}",
            f"Fitted: {counted(int(classes), 'class')}; {said['fitted model']}; "
            + counted(int(starts), "start"),
        ]
        if index:
            lines.append(
                f"Separation index: APC {index.apc:.3f} ({index.apc_error:.3f}), "
                f"PDI {index.pdi:.3f} ({index.pdi_error:.3f})"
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


class Outline:
    """What is known of a population before a study of it is run."""

    model_options = OPTIONS  # those in which a study's model may differ from the truth

    def __init__(self, population: Population, doubt: str = "") -> None:
        self.population, self._truth, self._doubt = population, truth_of(population), doubt
        self.spec = self._truth.spec
        # These fit the true model to a simulated panel, and leave its intervals to the data.
        self.options = {k: v for k, v in fit_options(self.spec).items() if k != "intervals"}

    @cached_property
    def separation(self) -> Separation | None:
        """The index that a study would report."""
        return quick_separation(self._truth) if self.population.n_classes > 1 else None

    @cached_property
    def chart(self) -> Chart:
        return population_chart(self._truth, self._doubt)

    def check_size(self, subjects: int) -> None:
        self._truth.checked_size(subjects)

    def request(
        self,
        subjects: Iterable[int],
        replications: int,
        bic_classes: Iterable[int] | None,
        seed: int,
        **model: Any,
    ) -> dict[str, Any]:
        """`Study.request` of the study that these arguments would give."""
        plan = make_plan(self._truth, model, seed, bic_classes)
        return _request(self.population, plan, sorted(subjects), replications)
