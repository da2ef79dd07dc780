"""Comparing families and shapes as well as class counts."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from inarlc._analysis.second_step.attrition import ask_planned_end
from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._data.build import build_panel
from inarlc._errors import FitError, ModelError
from inarlc._spec import Shape, Spec
from inarlc._studies import alternatives
from inarlc._studies.sweep import USUAL_CLASSES

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Alternatives:
    """Several models over a range of class counts. `result["NB-INAR"]` is a `Comparison`."""

    def __init__(self, found: alternatives.Compared) -> None:
        self._found, self._table = found, found.table

    def __repr__(self) -> str:
        return f"<Alternatives: {'; '.join(self)}. {self.reason}>"

    def __iter__(self) -> Iterator[str]:
        """The names of the models that have a fit."""
        return iter(self._found.sweeps)

    def __getitem__(self, model: str) -> Comparison:
        if model not in list(self):
            why = self._found.failures.get(str(model), f"Choose from {', '.join(map(repr, self))}.")
            raise ModelError(f"There is no fit of {model!r}. {why}")
        return Comparison(self._found.sweeps[model])

    @property
    def best(self) -> Fit:
        """The fit that the rule of the search prefers."""
        for model in self._table["model"][self._table["best"]]:
            return self[model].best
        raise FitError(self.reason)

    @property
    def reason(self) -> str:
        """What the comparison shows, and why any fit is missing from it."""
        return self._found.reason

    def table(self) -> pd.DataFrame:
        """One row a fit: `model`, the columns of `Comparison.table`, `doubtful` and `best`."""
        return self._table.copy()

    def bic(self) -> pd.DataFrame:
        """BIC, with a row for each model and a column for each class count."""
        return self._table.pivot(index="model", columns="classes", values="bic").loc[list(self)]

    def plot(self) -> "Figure":
        """BIC by class count, with a line for each model."""
        from inarlc._output.charts.models import bic_lines
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(bic_lines(self._table))


def compare_families(
    data: pd.DataFrame,
    *,
    families: Iterable[str] | str = alternatives.USUAL,
    classes: Iterable[int] | int = USUAL_CLASSES,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Alternatives:
    """Fit the usual count mixtures side by side, each exactly as it is stated.

    Args:
        data: A long table, with one row for each subject and time.
        families: Some of "Poisson", "ZIP", "Negative binomial", "NB-INAR" and "NB-INAR with
            random levels", or "all". The first three take a subject's counts as independent.
        classes: The class counts to fit under each.
        threads: All cores by default.
        progress: Called with the fraction done and a few words.
        options: Those of `fit`, less the ones in which the families differ.
    """
    names = alternatives.family_names(families)
    _refuse(options, "compare_families", *alternatives.set_by(names))
    spec, control = Spec.of(**options), Control.of(threads, progress)
    specs, panel = alternatives.families(spec, names), build_panel(data, spec)
    ask_planned_end(spec, panel)
    return Alternatives(alternatives.compare(alternatives.FAMILIES, specs, panel, classes, control))


def compare_shapes(
    data: pd.DataFrame,
    *,
    shapes: Iterable[Shape] | None = None,
    classes: Iterable[int] | int = USUAL_CLASSES,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Alternatives:
    """Fit one model under several shapes.

    Args:
        data: A long table, with one row for each subject and time.
        shapes: By default constant, linear, quadratic, cubic and natural splines with 3 and 5 df,
            as far as the number of distinct times allows, and `shape` if it is given.
        classes: The class counts to fit under each.
        threads: All cores by default.
        progress: Called with the fraction done and a few words.
        options: Those of `fit`. Any that are unset take the paper's values.
    """
    if shapes is not None:
        _refuse(options, "With shapes=, compare_shapes", "shape")
    spec, control = Spec.of(**options), Control.of(threads, progress)
    panel = build_panel(data, spec)
    specs = alternatives.shapes(spec, panel, shapes)
    ask_planned_end(spec, panel)
    return Alternatives(alternatives.compare(alternatives.SHAPES, specs, panel, classes, control))


def _refuse(options: dict[str, Any], function: str, *names: str) -> None:
    for name in names:
        if name in options:
            raise ModelError(f"{function} sets {name} itself. Leave that option out.")
