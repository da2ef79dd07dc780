"""What a report says about the data. It names nobody, so a project without data can keep it."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._analysis.grid import Grid
from inarlc._analysis.second_step.joining import unjoined
from inarlc._data.base.source import Source, source_of
from inarlc._data.checking.facts import ANONYMOUS
from inarlc._data.panel import Panel
from inarlc._errors import Notice
from inarlc._estimation.covariance import sampling_units
from inarlc._estimation.solution import Fitted
from inarlc._output.small_cells import is_small
from inarlc._phrases import as_sum
from inarlc._spec import Spec

BY_VALUE = ("missing", "where", "exclude")  # options with pairs of a column and a value

# Cautions whose words quote no id and no person's value. All others are reworded.
_ANONYMOUS = ANONYMOUS | {"missing_codes"}
_REWORDED = {
    "reading": "Part of the file was skipped or interpreted: checking the data says which.",
    "numbers_as_categories": "A variable mixes numbers with words, and was taken as categories.",
    "summary_rows": "Some ids look like totals or remarks, and were analysed as people.",
    "alike_ids": "Some ids look alike, and were analysed as different people.",
    "lone_time": "A time lies far from all the others, and may be a mistake.",
    "suspect_code": "Some values stand apart from the rest, and may be codes for no answer.",
    "tiny_exposure": "Some counts are positive at almost no exposure, and can distort a class.",
    "unequal_weights": "The weights are very unequal, so BIC will tend to favour too many classes.",
}
_OTHER = "Checking the data gives the caution {!r}, whose words may name people."


@dataclass(frozen=True, eq=False)
class Sample:
    accounting: pd.DataFrame  # status, subjects, rows; "analysed" comes first
    waves: pd.DataFrame  # time, observations, mean, sd, zeros
    pooled: bool  # whether a row of `waves` pools several times
    median_observations: float  # a subject
    effective_size: float  # Kish's
    source: Source | None
    survey: str | None  # `survey_digest`; None too if an older project did not keep it

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of subjects and observations that were analysed."""
        return int(self.accounting["subjects"].iloc[0]), int(self.accounting["rows"].iloc[0])


def sample_of(fitted: Fitted) -> Sample:
    return fitted.recall("sample", lambda: _describe(fitted.panel, source_of(unjoined(fitted))))


def exclusions(fitted: Fitted) -> str:
    """Everybody in the file as a sum, or nothing if all were analysed. It needs no data."""
    if (panel := fitted.data) is not None:
        return panel.accounting() if len(panel.excluded) else ""
    lost = sample_of(fitted).accounting.iloc[1:]
    left_out = {why: int(n) for why, n in zip(lost["status"], lost["subjects"], strict=True) if n}
    return as_sum(fitted.solution.n_subjects, left_out, "in the file") if left_out else ""


def _describe(panel: Panel, source: Source | None) -> Sample:
    people = panel.excluded["reason"].value_counts()
    rows = [("analysed", panel.n_subjects, panel.n_observations)]
    rows += [(why, people.get(why, 0), n) for why, n in panel.rows_left_out.items()]
    grid = Grid.of(panel)
    weight = panel.weight[panel.subject]
    seen = np.bincount(grid.wave)
    subjects = np.bincount(np.unique(panel.subject * grid.waves + grid.wave) % grid.waves)

    def average(values: np.ndarray) -> np.ndarray:
        means = np.bincount(grid.wave, weight * values) / np.bincount(grid.wave, weight)
        return np.where(is_small(subjects), np.nan, means)

    mean = average(panel.count)
    variance = average((panel.count - mean[grid.wave]) ** 2) * seen / np.maximum(seen - 1, 1)
    waves = {"time": grid.times, "observations": seen, "mean": mean, "sd": np.sqrt(variance)}
    return Sample(
        accounting=pd.DataFrame(rows, columns=["status", "subjects", "rows"]),
        waves=pd.DataFrame(waves | {"zeros": average(panel.count == 0)}),
        pooled=len(grid.times) < len(panel.waves),
        median_observations=float(np.median(np.diff(panel.offsets))),
        effective_size=panel.effective_size,
        source=source,
        survey=survey_digest(panel),
    )


@cached("class_counts")
def class_counts(fitted: Fitted) -> pd.DataFrame:
    """`class, mean, sd`: of one count over all times, counting subjects by their weights and class
    probabilities. A small class has none, nor has a project that did not keep them.
    """
    table = pd.DataFrame({"class": range(1, fitted.n_classes + 1), "mean": np.nan, "sd": np.nan})
    if (panel := fitted.data) is None:
        return table
    chances = fitted.probabilities
    for place in np.flatnonzero(~is_small(chances.sum(axis=0))):
        weight = (panel.weight * chances[:, place])[panel.subject]
        table.loc[place, "mean"] = np.average(panel.count, weights=weight)
        table.loc[place, "sd"] = np.sqrt(np.cov(panel.count, aweights=weight))
    return table


def survey_digest(panel: Panel) -> str | None:
    """Equal for the same grouping of subjects into strata and clusters, whatever their names."""
    if panel.stratum is None and panel.cluster is None:
        return None
    cluster, stratum = sampling_units(panel)
    groups = [pd.factorize(codes)[0] for codes in (cluster, stratum[cluster])]
    return hashlib.blake2b(np.array(groups, "<i8").tobytes(), digest_size=12).hexdigest()


def named_ids(spec: Spec) -> list[str]:
    """The ids that its options name, as text."""
    entries = (entry for name in BY_VALUE for entry in getattr(spec, name))
    values = (one[1] for one in entries if isinstance(one, tuple) and one[0] in spec.id_columns)
    return [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]


def lists_ids(source: Source | None, spec: Spec) -> bool:
    """Whether the options that the file was read with name some ids."""
    return bool(source and source.read.get("recode", {}).keys() & spec.id_columns)


def public_notices(fitted: Fitted) -> tuple[Notice, ...]:
    """The fit's notices, with those about the data reworded if they might quote a person."""
    if fitted.data is None:
        return fitted.notices
    about_data = {*_REWORDED, *(notice.code for notice in fitted.data.notices)}
    ids = named_ids(fitted.spec)

    def may_quote(notice: Notice) -> bool:
        quotes_id = any(one in notice.message.replace(",", "") for one in ids)
        return notice.code in about_data and (quotes_id or notice.code not in _ANONYMOUS)

    return tuple(
        Notice(notice.code, _REWORDED.get(notice.code, _OTHER.format(notice.code)), notice.serious)
        if may_quote(notice)
        else notice
        for notice in fitted.notices
    )
