"""The request for a fit: frozen, checked, and made of plain values."""

from inarlc._spec.option import Group, Kind, Option
from inarlc._spec.per_count import PerCount
from inarlc._spec.reading import TIME_UNITS
from inarlc._spec.request import MAX_CLASSES, OPTIONS, Spec
from inarlc._spec.terms import (
    MAX_TERMS,
    Between,
    Dummy,
    Shape,
    between,
    bspline,
    natural_spline,
    per_wave,
    polynomial,
    shape_from_json,
)
from inarlc._spec.values import one_of, several, whole_number

__all__ = [
    "MAX_CLASSES",
    "MAX_TERMS",
    "OPTIONS",
    "TIME_UNITS",
    "Between",
    "Dummy",
    "Group",
    "Kind",
    "Option",
    "PerCount",
    "Shape",
    "Spec",
    "between",
    "bspline",
    "natural_spline",
    "one_of",
    "per_wave",
    "polynomial",
    "several",
    "shape_from_json",
    "whole_number",
]
