"""A known data-generating model: who is sampled, when they are seen and what they count."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._analysis.counts import told_apart
from inarlc._analysis.estimates import Terms
from inarlc._analysis.priors import draw_classes
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._model import inar
from inarlc._model.layout import Block
from inarlc._model.membership import log_prior
from inarlc._model.params import Params
from inarlc._model.rows import with_rows
from inarlc._model.subjects import class_logliks, redraw
from inarlc._spec import Spec, whole_number
from inarlc._types import Bools, Floats, Ints

MAX_ROWS = 10_000_000


@dataclass(frozen=True, eq=False)
class Simulated:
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
        """(template rows, classes) expected counts, and zero where a class is not seen.

        Several counts come one below another.
        """
        each = (
            np.where(own.seen(own.template.time).T, inar.means(own.params, own.rows), 0.0)
            for own in self.by_count().values()
        )
        return np.vstack(list(each))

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

    def by_count(self) -> dict[str, "Truth"]:
        """Each count's own truth, to describe it by. Only such a one has `rows` and `curves`."""
        counts = zip(
            self.spec.by_count().values(),
            self.design.counts,
            self.params.by_count(),
            self.template.counts,
            strict=True,
        )
        return {
            spec.count: replace(
                self,
                spec=spec,
                design=design,
                params=params,
                template=self.template.of_count(spec.count),
                chance=self.chance[np.diff(own.offsets) > 0],
            )
            for spec, design, params, own in counts
        }

    @property
    def labels(self) -> dict[str, str]:
        """The axis titles of one count's "time" and "count"."""
        columns = {"time": self.spec.time, "count": self.spec.count}
        return {axis: self.template.labels.get(name, name) for axis, name in columns.items()}

    def parameters(self) -> pd.DataFrame:
        """`class, term, value`, with the terms of `estimates`, and its `outcome` if it has one."""
        rows = [(block.count, *rest) for block, *rest in self._terms()]
        rows += [(None, c + 1, "share", share) for c, share in enumerate(self.shares)]
        table = pd.DataFrame(rows, columns=["outcome", "class", "term", "value"])
        return told_apart(table, self.spec).sort_values("class", kind="stable", ignore_index=True)

    def processes(self) -> dict[tuple[str | None, str], Floats]:
        """Each class's true parameters but its curve and share, by count and term. NaN if none."""
        found: dict[tuple[str | None, str], Floats] = {}
        for block, number, term, value in self._terms():
            if block.kind != "beta":
                own = found.setdefault((block.count, term), np.full(self.n_classes, np.nan))
                own[number - 1] = value
        return found

    def within_class(self) -> dict[str, Floats]:
        """`processes`, by name."""
        return {f"{t} of {n}" if n else t: values for (n, t), values in self.processes().items()}

    def _terms(self) -> list[tuple[Block, int, str, float]]:
        """Each reported parameter's block, class, name and value."""
        terms = Terms.of(self.params)
        values = terms.values(self.params.table)
        return list(zip(terms.blocks, terms.number, terms.term, values, strict=True))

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

    def sample(self, subjects: int, rng: np.random.Generator) -> Simulated:
        """Subjects as a study would recruit them."""
        origin = rng.choice(len(self.chance), subjects, p=self.chance)
        return self._sample(origin, draw_classes(np.exp(self.log_prior[origin]), rng), rng)

    def balanced_sample(self, each: int, rng: np.random.Generator) -> Simulated:
        """`each` typical members of every class, however rare it is."""
        within = np.maximum(self.mass, 1e-300).T
        origin = np.concatenate([rng.choice(len(p), each, p=p / p.sum()) for p in within])
        return self._sample(origin, np.repeat(np.arange(self.n_classes), each), rng)

    def posterior(self, sample: Simulated) -> Floats:
        """(subjects, classes): class probabilities under the true model."""
        return softmax(self.class_loglik(sample.panel) + self.log_prior[sample.origin], axis=1)

    def _sample(self, origin: Ints, classes: Ints, rng: np.random.Generator) -> Simulated:
        """Each subject is seen only within their class's follow-up, where its curve is known."""
        template = self.template
        overlap = np.logical_or.reduceat(self.seen(template.time), template.offsets[:-1], axis=1)
        unseen = ~overlap[classes, origin]
        for c in np.unique(classes[unseen]):
            chance = np.maximum(self.mass[:, c], 1e-300) * overlap[c]
            again = unseen & (classes == c)
            origin[again] = rng.choice(len(chance), again.sum(), p=chance / chance.sum())
        panel = self.draw(template.take(origin), classes, rng)
        if self.follow_up is not None:
            first, last = panel.time[panel.offsets[:-1]], panel.time[panel.offsets[1:] - 1]
            low, high = self.follow_up[classes].T  # Whoever left before it keeps their last count.
            panel = panel.each(partial(_between, np.minimum(low, last), np.maximum(high, first)))
        return Simulated(replace(panel, ids=np.arange(1, len(origin) + 1)), classes, origin)


def seen_by(spec: Spec, panel: Panel) -> Panel:
    """A simulated panel without the columns that the model `spec` leaves out."""

    def trimmed(spec: Spec, panel: Panel) -> Panel:
        return replace(
            panel,
            exposure=panel.exposure if spec.exposure else np.ones(panel.n_observations),
            weight=panel.weight if spec.weights else np.ones(panel.n_subjects),
            covariates=panel.covariates[list(spec.covariates)],
            predictors=panel.predictors[list(spec.membership)],
            followed_until=panel.followed_until if spec.followed_until else None,
        )

    counts = map(trimmed, spec.by_count().values(), panel.counts)
    return trimmed(spec, panel).with_counts(list(counts))


def _between(low: Floats, high: Floats, panel: Panel) -> Panel:
    """Each subject's rows from their own `low` time to their `high` one."""
    kept = (panel.time >= low[panel.subject]) & (panel.time <= high[panel.subject])
    return panel if kept.all() else with_rows(panel, np.flatnonzero(kept))
