"""A known data-generating model: who is sampled, when they are seen and what they count."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._analysis.estimates import Terms
from inarlc._analysis.priors import draw_classes
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._model.params import Params
from inarlc._model.subjects import class_logliks, redraw
from inarlc._spec import OPTIONS, Group, Kind, Spec, several, whole_number
from inarlc._types import Bools, Floats, Ints

MAX_ROWS = 10_000_000
COLUMNS = ("id", "time", "count", "true_class")
MODEL_OPTIONS = {
    name: option
    for name, option in OPTIONS.items()
    if option.group not in (Group.ROLES, Group.CLEANING)
}
COLUMN_OPTIONS = tuple(n for n, o in MODEL_OPTIONS.items() if o.kind in (Kind.COLUMN, Kind.COLUMNS))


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
        return np.where(self.seen(times), inar.curves(self.params, self.design, times), np.nan)

    def parameters(self) -> pd.DataFrame:
        """`class, term, value`, with the terms of `estimates`."""
        terms = Terms.of(self.params)
        rows = [*zip(terms.number, terms.term, terms.values(self.params.table), strict=True)]
        rows += [(c + 1, "share", share) for c, share in enumerate(self.shares)]
        table = pd.DataFrame(rows, columns=["class", "term", "value"])
        return table.sort_values("class", kind="stable", ignore_index=True)

    def within_class(self) -> dict[str, Floats]:
        """Each true parameter but the curves and shares, by class. NaN where a class has none."""
        found: dict[str, Floats] = {}
        for number, term, value in self.parameters().itertuples(index=False):
            if term not in (*self.design.terms, "share"):
                found.setdefault(term, np.full(self.n_classes, np.nan))[number - 1] = value
        return found

    def draw(self, panel: Panel, classes: Ints, rng: np.random.Generator) -> Panel:
        """These subjects, with all that the model describes drawn anew."""
        return redraw(self.params, self.design, panel, classes, rng)

    def class_loglik(self, panel: Panel) -> Floats:
        return class_logliks(self.params, self.design, panel)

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
            chance = np.maximum(self.mass[:, c], 1e-300) * overlap[c]
            again = unseen & (classes == c)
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
        spec, options = self.spec, {}
        for name, option in MODEL_OPTIONS.items():
            value = getattr(spec, name)
            if option.kind is Kind.COLUMN:
                value = value and self._column(value)
            elif option.kind is Kind.COLUMNS:
                value = tuple(map(self._column, value))
            elif option.kind is Kind.TERMS:
                renamed = {spec.time: "time"} | {one: self._column(one) for one in spec.covariates}
                value = tuple(renamed.get(one, one) for one in value)
            if name not in ("classes", "starts", "seed"):
                options[name] = value
        return {name: name for name in COLUMNS[:3]} | options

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
