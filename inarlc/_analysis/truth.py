"""A known data-generating model: who is sampled, when they are seen and what they count."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._analysis.priors import draw_classes
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._model.params import Params
from inarlc._spec import OPTIONS, Group, Kind, Spec, several, whole_number
from inarlc._types import Bools, Floats, Ints

MAX_ROWS = 10_000_000
COLUMNS = ("id", "time", "count", "true_class")
COLUMN_OPTIONS = tuple(
    name
    for name, option in OPTIONS.items()
    if option.kind in (Kind.COLUMN, Kind.COLUMNS) and option.group is not Group.ROLES
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Simulated subjects."""

    panel: Panel
    classes: Ints  # (subjects,) true, from 0
    origin: Ints  # (subjects,) whom each one copies in the template


@dataclass(frozen=True, eq=False)
class Truth:
    """A simulated subject copies the times, exposures, covariates and weight of a subject of
    `template`, then gets a class and counts of their own. The template's counts are not used.
    """

    description: str
    spec: Spec  # the model that a study fits unless told otherwise
    design: Design
    params: Params
    template: Panel
    chance: Floats  # (template subjects,) of being copied
    names: tuple[str, ...]
    labels: dict[str, str]  # "time" and "count" to axis titles
    # (classes, 2): the first and last time at which a class is seen. None sets no limit.
    follow_up: Floats | None = field(default=None, kw_only=True)

    @property
    def n_classes(self) -> int:
        return self.params.n_classes

    @cached_property
    def rows(self) -> inar.Rows:
        return inar.rows_of(self.template, self.design)

    @cached_property
    def log_prior(self) -> Floats:
        """(template subjects, classes)"""
        return log_prior(self.params, self.design.membership_matrix(self.template.predictors))

    @cached_property
    def mass(self) -> Floats:
        """(template subjects, classes): the part of the population that each stands for."""
        mass = (self.chance * self.template.weight)[:, None] * np.exp(self.log_prior)
        return mass / mass.sum()

    @property
    def shares(self) -> Floats:
        return self.mass.sum(axis=0)

    @property
    def mean_rows(self) -> float:
        """Observations a subject, on average."""
        return float(self.chance @ np.diff(self.template.offsets))

    @cached_property
    def means(self) -> Floats:
        """(template rows, classes) expected counts, and zero where a class is not seen."""
        return np.where(self.seen(self.template.time).T, inar.means(self.params, self.rows), 0.0)

    def seen(self, times: Floats) -> Bools:
        """(classes, times): whether each time lies in the class's own follow-up."""
        if self.follow_up is None:
            return np.ones((self.n_classes, len(times)), bool)
        return (times >= self.follow_up[:, :1]) & (times <= self.follow_up[:, 1:])

    def curves(self, times: Floats) -> Floats:
        """(classes, times): means per unit of exposure, with covariates at their averages.

        They are NaN beyond a class's follow-up.
        """
        curves = np.exp(self.params.beta @ self.design.curve(times).T)
        return np.where(self.seen(times), curves, np.nan)

    def parameters(self) -> pd.DataFrame:
        """`class, term, value`, with the terms of `estimates`."""
        columns = dict(
            zip(self.design.terms, self.design.to_user @ self.params.beta.T, strict=True)
        )
        terms = [*columns.items(), *self.within_class().items(), ("share", self.shares)]
        rows = [(c + 1, term, values[c]) for c in range(self.n_classes) for term, values in terms]
        return pd.DataFrame(rows, columns=["class", "term", "value"])

    def within_class(self) -> dict[str, Floats]:
        """The true α and φ of each class."""
        return {"alpha": self.params.alpha, "phi": self.params.phi}

    def draw(self, panel: Panel, classes: Ints, rng: np.random.Generator) -> Panel:
        """These subjects, with new counts."""
        rows = inar.rows_of(panel, self.design)
        return replace(panel, count=inar.draw(self.params, rows, classes, rng))

    def class_loglik(self, panel: Panel) -> Floats:
        return inar.class_loglik(self.params, inar.rows_of(panel, self.design))

    def checked_size(self, subjects: int, least: int = 1) -> int:
        subjects = whole_number("subjects", subjects, least)
        if subjects * self.mean_rows > MAX_ROWS:
            raise ModelError(
                f"{subjects:,} subjects would make more than {MAX_ROWS:,} rows. "
                f"Ask for at most {int(MAX_ROWS / self.mean_rows):,}."
            )
        return subjects

    def sample(self, subjects: int, rng: np.random.Generator) -> Sample:
        """Subjects as a study would recruit them."""
        origin = rng.choice(len(self.chance), subjects, p=self.chance)
        return self._sample(origin, draw_classes(np.exp(self.log_prior[origin]), rng), rng)

    def balanced_sample(self, each: int, rng: np.random.Generator) -> Sample:
        """`each` typical members of every class, however rare it is."""
        within = np.maximum(self.mass, 1e-300).T
        origin = np.concatenate([rng.choice(len(p), each, p=p / p.sum()) for p in within])
        return self._sample(origin, np.repeat(np.arange(self.n_classes), each), rng)

    def posterior(self, sample: Sample) -> Floats:
        """(subjects, classes): class probabilities under the true model."""
        return softmax(self.class_loglik(sample.panel) + self.log_prior[sample.origin], axis=1)

    def _sample(self, origin: Ints, classes: Ints, rng: np.random.Generator) -> Sample:
        """Each subject is seen only within their class's follow-up, where its curve is known."""
        template = self.template
        overlap = np.logical_or.reduceat(self.seen(template.time), template.offsets[:-1], axis=1)
        unseen = ~overlap[classes, origin]
        for c in np.unique(classes[unseen]):
            chance, again = (
                np.maximum(self.mass[:, c], 1e-300) * overlap[c],
                unseen & (classes == c),
            )
            origin[again] = rng.choice(len(chance), again.sum(), p=chance / chance.sum())
        panel = self.draw(template.take(origin), classes, rng)
        kept = self.seen(panel.time)[classes[panel.subject], np.arange(panel.n_observations)]
        kept[panel.offsets[:-1]] |= ~np.logical_or.reduceat(kept, panel.offsets[:-1])
        panel = replace(_only(panel, kept), ids=np.arange(1, len(origin) + 1))
        return Sample(panel, classes, origin)

    def frame(self, sample: Sample) -> pd.DataFrame:
        """The sample as a long table. A column of the user's gives way to our four names."""
        panel, subject = sample.panel, sample.panel.subject
        ours = (panel.ids[subject], panel.time, panel.count, sample.classes[subject] + 1)
        columns: dict[str, object] = dict(zip(COLUMNS, ours, strict=True))
        for name, values in self._extras(panel).items():
            columns[self._column(name)] = values
        return pd.DataFrame(columns)

    def fit_options(self) -> dict[str, Any]:
        """The options of `inarlc.fit`, but for classes, that fit this model to `frame`."""
        options = {name: name for name in COLUMNS[:3]}
        for name, option in OPTIONS.items():
            value = getattr(self.spec, name)
            if name in ("classes", "starts", "seed") or option.group in (
                Group.ROLES,
                Group.CLEANING,
            ):
                continue
            if option.kind is Kind.COLUMN:
                value = value and self._column(value)
            elif option.kind is Kind.COLUMNS:
                value = tuple(map(self._column, value))
            options[name] = value
        return options

    def _column(self, name: str) -> str:
        taken = [*COLUMNS, *(one for o in COLUMN_OPTIONS for one in several(getattr(self.spec, o)))]
        if name in COLUMNS:
            while name in taken:
                name += "_"
        return name

    def _extras(self, panel: Panel) -> dict[str, object]:
        extras: dict[str, object] = {}
        if self.spec.weights is not None:
            extras[self.spec.weights] = panel.weight[panel.subject]
        if self.spec.exposure is not None:
            extras[self.spec.exposure] = panel.exposure
        extras |= {
            str(n): column.array.take(panel.subject) for n, column in panel.predictors.items()
        }
        return extras | {str(n): column.array for n, column in panel.covariates.items()}


def seen_by(spec: Spec, panel: Panel) -> Panel:
    """A simulated panel without the columns that the model `spec` leaves out."""
    return replace(
        panel,
        exposure=panel.exposure if spec.exposure else np.ones(panel.n_observations),
        weight=panel.weight if spec.weights else np.ones(panel.n_subjects),
        covariates=panel.covariates[list(spec.covariates)],
        predictors=panel.predictors[list(spec.membership)],
    )


def _only(panel: Panel, rows: Bools) -> Panel:
    """The panel with only these rows, of which every subject has some."""
    if rows.all():
        return panel
    return replace(
        panel,
        offsets=np.r_[0, np.cumsum(rows)][panel.offsets],
        time=panel.time[rows],
        count=panel.count[rows],
        exposure=panel.exposure[rows],
        covariates=panel.covariates[rows].reset_index(drop=True),
    )
