"""Latent class trajectories for repeated counts, with negative binomial AR(1) errors."""

from inarlc import _runtime  # noqa: F401  (It must come before numba.)
from inarlc._analysis.classes.discrimination import apc, c_statistic, pdi
from inarlc._analysis.classes.separation import Separation, separation
from inarlc._analysis.populations.population import Population, simulate
from inarlc._analysis.populations.scenarios import scenario
from inarlc._api.alternatives import Alternatives, compare_families, compare_shapes
from inarlc._api.comparison import Comparison
from inarlc._api.envelopes import Envelopes
from inarlc._api.fit import Fit
from inarlc._api.functions import compare, fit
from inarlc._api.joint import Joint, joint
from inarlc._api.project import load
from inarlc._api.simulation import Study, study
from inarlc._control import watch
from inarlc._data.describe import Description, describe
from inarlc._data.read import read
from inarlc._data.wide import to_long
from inarlc._errors import DataError, FitError, InarlcError, ModelError, Notice, ProjectError
from inarlc._spec import between, bspline, natural_spline, per_wave, polynomial

__all__ = [
    "Alternatives",
    "Comparison",
    "DataError",
    "Description",
    "Envelopes",
    "Fit",
    "FitError",
    "InarlcError",
    "Joint",
    "ModelError",
    "Notice",
    "Population",
    "ProjectError",
    "Separation",
    "Study",
    "apc",
    "between",
    "bspline",
    "c_statistic",
    "compare",
    "compare_families",
    "compare_shapes",
    "describe",
    "fit",
    "joint",
    "load",
    "natural_spline",
    "pdi",
    "per_wave",
    "polynomial",
    "read",
    "scenario",
    "separation",
    "simulate",
    "study",
    "to_long",
    "watch",
]
