"""How a model was chosen, in the terms in which a refit of it remembers that."""

from typing import Any

from inarlc._design.basis import learn_basis
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import OPTIONS
from inarlc._studies.sweep import Sweep

ORIGIN = Kind(
    "origin",
    "inarlc.compare",
    {
        "origin": Sheet(
            "The models that were tried before the refit", "model classes bic aic outcome"
        )
    },
)
"""Its arguments are the search's `answer` and `reason`, and its `scope`."""

_OF_THE_BASE = ("family", "autocorrelation", "random_level", "zero_inflation", "shape")


def origin(sweep: Sweep) -> Record | None:
    """The search whose winner the sweep's one fit is a refit of, if it is."""
    return sweep.fits[min(sweep.fits)].evidence.latest(ORIGIN)


def scope(sweep: Sweep) -> dict[str, Any]:
    """The class `counts` that were compared, the `base` model in words, and how many `rivals`."""
    design, spec = sweep.fits[min(sweep.fits)].design, sweep.request.settled()
    times = design.usual_times
    spec = spec if spec.shape else spec.changed(shape=learn_basis(None, times, times).shape)
    stated = [OPTIONS[name].phrase(getattr(spec, name)) for name in _OF_THE_BASE]
    stated += [] if spec.random_level else ["no random effects"]
    counts, rivals = {*sweep.fits, *sweep.failures}, 0
    if sweep.search is not None:
        tried = sweep.search.tried.query("not parallel")
        counts, rivals = counts | {*tried["classes"]}, tried["model"][~tried["paper"]].nunique()
    base = ", ".join(filter(None, stated))
    return {"counts": sorted(map(int, counts)), "base": base, "rivals": rivals}
