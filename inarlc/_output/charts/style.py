"""The formats and sizes in which figures are printed."""

from numbers import Real

from inarlc._errors import ModelError

FORMATS = ("png", "svg", "pdf")
WIDTHS = {"single": 85.0, "one-and-a-half": 130.0, "double": 175.0}  # journal columns, in mm


def millimetres(width: str | float) -> float:
    if isinstance(width, str) and width in WIDTHS:
        return WIDTHS[width]
    if isinstance(width, Real) and 60 <= float(width) <= 400:
        return float(width)
    raise ModelError(
        f"width must be {', '.join(map(repr, WIDTHS))} or from 60 to 400 millimetres, "
        f"not {width!r}."
    )
