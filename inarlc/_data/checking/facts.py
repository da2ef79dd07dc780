"""Plain facts about data that can be fitted as they are."""

from collections.abc import Iterator

import numpy as np

from inarlc._data.checking.observations import Observations
from inarlc._data.values.places import Places
from inarlc._errors import Notice
from inarlc._phrases import people
from inarlc._spec import Spec
from inarlc._types import Floats

# The notices about data whose words quote no id and no person's value.
ANONYMOUS = frozenset(
    {"people_left_out", "rows_left_out", "first_weight", "first_predictor", "zeros_filled"}
    | {"duplicates_summed", "copies_dropped", "few_waves", "seen_once", "no_events"}
    | {"numbered_waves", "staggered_starts", "absent_zeros", "labels_contradict", "running_total"}
)


def facts(seen: Observations, weight: Floats, spec: Spec, places: Places) -> Iterator[Notice]:
    """`weight` is each person's, with a mean of 1."""
    if not seen.count.any():
        yield Notice("no_events", f"{places.called(spec.count)} is always 0.")
    limit = float(f"{np.median(seen.exposure) / 100:.1g}") if spec.exposure else 0
    if (tiny := (seen.exposure < limit) & (seen.count > 0)).any():
        yield Notice(
            "tiny_exposure",
            f"{places.called(spec.count)} is positive at almost no exposure "
            f"({places.called(spec.exposure)} below {limit:g}, down to "
            f"{seen.exposure[tiny].min():.2g}) in {places.where(seen.rows[tiny], spec.exposure)}.",
        )
    if (effective := len(weight) / np.mean(weight**2)) < len(weight) / 2:
        yield Notice(
            "unequal_weights",
            f"The weights in {spec.weights!r} are very unequal (the largest is "
            f"{weight.max():,.1f} times the mean): {people(len(weight))} give an effective sample "
            f"size of {effective:,.0f}.",
        )
    times = np.diff(seen.starts, append=len(seen.time))
    if (most := int(times.max())) < 3:
        yield Notice(
            "few_waves",
            f"Nobody is seen more than {'once' if most == 1 else 'twice'}. With fewer than three "
            "waves, classes, autocorrelation and dispersion can hardly be told apart.",
        )
    elif (once := int((times == 1).sum())) >= len(times) / 10:
        yield Notice(
            "seen_once",
            f"{people(once)} of {len(times):,} {'is' if once == 1 else 'are'} seen only once. They "
            "are analysed, but one count shows no change, so their classes are uncertain.",
        )
