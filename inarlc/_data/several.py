"""A panel of several counts, from the panel of each and that of their sum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._data.panel import Panel
from inarlc._errors import Cure, Notice

_ACCOUNTS = ("people_left_out", "rows_left_out")


def with_counts(whole: Panel, each: dict[str, Panel]) -> Panel:
    """`whole`, holding each count's panel on its own subjects, and with every count's notices."""
    offers: dict[Notice, tuple[Cure, ...]] = {n: () for n in whole.notices if n.code in _ACCOUNTS}
    for name, own in each.items():
        if own.n_observations < whole.n_observations:
            offers[Notice("rows_left_out", f"{own.row_accounting()}.", count=name)] = ()
        for notice in (notice for notice in own.notices if notice.code not in _ACCOUNTS):
            plain = repr(name) in notice.message or all(notice in p.notices for p in each.values())
            named = replace(notice, count=name)
            offers[notice if plain else named] = own.cures(notice)
    counts = {name: _aligned(own, whole) for name, own in each.items()}
    return replace(whole, parts=counts, notices=tuple(offers), offers=offers)


def _aligned(own: Panel, whole: Panel) -> Panel:
    """`own`'s rows under `whole`'s subjects, some of whom may then have none."""
    places = pd.Index(whole.ids).get_indexer(own.ids)
    own = own.take(places >= 0)
    lengths = np.zeros(whole.n_subjects, np.int64)
    lengths[places[places >= 0]] = np.diff(own.offsets)
    return replace(
        whole,
        offsets=np.concatenate([[0], np.cumsum(lengths)]),
        time=own.time,
        count=own.count,
        exposure=own.exposure,
        covariates=own.covariates.astype(whole.covariates.dtypes),
        notices=own.notices,
        offers=own.offers,
        rows_left_out=own.rows_left_out,
    )
