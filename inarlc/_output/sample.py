"""What a report says about the data. It names nobody, so a project without data can keep it."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._analysis.checks.residuals import Grid
from inarlc._analysis.second_step.joining import unjoined
from inarlc._data.panel import Panel
from inarlc._data.source import Source, source_of
from inarlc._errors import Notice
from inarlc._estimation.covariance import sampling_units
from inarlc._estimation.solution import Fitted
from inarlc._phrases import as_sum

# Cautions whose words quote no id and no person's value. All others are reworded.
_ANONYMOUS = {
    *("missing_codes", "first_weight", "first_predictor", "duplicates_summed", "pile_up"),
    *("no_counts_above_one", "missed_waves", "few_waves", "people_left_out", "rows_left_out"),
    *("labelled_code", "calendar_times", "copies_dropped", "uneven_steps", "seen_once"),
    *("staggered_starts", "numbered_waves"),
}
_REWORDED = {
    "reading": "Part of the file was skipped or interpreted: checking the data says which.",
    "numbers_as_categories": "A variable mixes numbers with words, and was taken as categories.",
    "summary_rows": "Some ids look like totals or remarks, and were analysed as people.",
    "alike_ids": "Some ids differ only in case, and were analysed as different people.",
    "lone_time": "A time lies far from all the others, and may be a mistake.",
    "suspect_code": "Some values stand apart from the rest, and may be codes for no answer.",
    "tiny_exposure": "Some counts are positive at almost no exposure, and can distort a class.",
    "unequal_weights": "The weights are very unequal, so BIC will tend to favour too many classes.",
}
_UNKNOWN = "Checking the data gives a further caution, which may name people."


@dataclass(frozen=True, eq=False)
class Sample:
    accounting: pd.DataFrame  # status, subjects, rows; "analysed" comes first
    waves: pd.DataFrame  # time, observations, mean, sd, zeros
    pooled: bool  # whether a row of `waves` pools several times
    median_observations: float  # a subject
    effective_size: float  # Kish's
    source: Source | None
    survey: str | None  # `survey_digest`; None too if an older project did not keep it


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

    def average(values: np.ndarray) -> np.ndarray:
        means = np.bincount(grid.wave, weight * values) / np.bincount(grid.wave, weight)
        return np.where(seen > 1, means, np.nan)  # the mean of one count is that count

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


def survey_digest(panel: Panel) -> str | None:
    """Equal for the same grouping of subjects into strata and clusters, whatever their names."""
    if panel.stratum is None and panel.cluster is None:
        return None
    cluster, stratum = sampling_units(panel)
    groups = [pd.factorize(codes)[0] for codes in (cluster, stratum[cluster])]
    return hashlib.blake2b(np.array(groups, "<i8").tobytes(), digest_size=12).hexdigest()


def public_notices(fitted: Fitted) -> tuple[Notice, ...]:
    """The fit's notices, with those about the data reworded if they might quote a person."""
    about_data = () if fitted.data is None else [n.code for n in fitted.data.notices]
    return tuple(
        Notice(notice.code, _REWORDED.get(notice.code, _UNKNOWN), notice.serious)
        if notice.code in about_data and notice.code not in _ANONYMOUS
        else notice
        for notice in fitted.notices
    )
