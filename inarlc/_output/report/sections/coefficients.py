"""The estimates in a form that can be published: a reader can draw the curves from them."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.estimates import Terms, estimates
from inarlc._analysis.intervals import p_values
from inarlc._analysis.second_step.profiles import p_text
from inarlc._design import Design
from inarlc._design.basis import TimeBasis
from inarlc._estimation.solution import Fitted
from inarlc._model.layout import Block
from inarlc._model.params import Params
from inarlc._output import labels
from inarlc._output.report.document import Table
from inarlc._output.report.formats import number
from inarlc._output.report.tabulate import limits, of_fit, with_method
from inarlc._types import Floats


class _FromFirstTime(TimeBasis):
    """The same curve, with time counted from its start and a piecewise line as its slopes."""

    @property
    def _ends(self) -> list[float]:
        """Those of the straight pieces, if the curve is made of any."""
        is_piecewise = self.shape.kind == "bspline" and self.shape.degree == 1
        return [self.low, *self.knots, self.high] if is_piecewise else []

    @property
    def terms(self) -> list[str]:
        return [f"slope from {a:g} to {b:g}" for a, b in pairwise(self._ends)] or super().terms

    def to_user(self) -> Floats:
        if not self._ends:
            return TimeBasis(self.shape, 0.0, self.high - self.low, self.knots).to_user()
        heights = np.diag([0.0, *np.ones(len(self._ends) - 1)])  # at each end, above the first
        slopes = np.diff(heights, axis=0) / np.diff(self._ends)[:, None]
        return np.vstack([np.eye(len(heights))[0], slopes])


def coefficients(fitted: Fitted) -> pd.DataFrame:
    """`class, term, estimate, se, lower, upper, p_value`: `estimates`, on time from the first.

    The curves' own terms have a p-value. The other parameters have no null value in common.
    """
    params = fitted.params
    designs = dict(zip(fitted.spec.counts, fitted.design.counts, strict=True))
    parts = [_retimed(b, designs[b.count or fitted.spec.counts[0]]) for b in params.layout.parts]
    params = Params(params.table, replace(params.layout, parts=tuple(parts)))
    fitted = replace(fitted, solution=replace(fitted.solution, params=params))
    terms, classes = Terms.of(params), range(1, fitted.n_classes + 1)
    tested = [block.kind == "beta" for block in terms.blocks]
    found = np.r_[np.where(tested, p_values(fitted, terms.rows), np.nan), [np.nan] * len(classes)]
    order = np.argsort([*terms.number, *classes], kind="stable")  # as in `estimates`
    return estimates(fitted).assign(p_value=found[order])


def _retimed(block: Block, design: Design) -> Block:
    if block.kind == "beta":
        design = replace(design, basis=_FromFirstTime(**vars(design.basis)))
        return replace(block, terms=design.terms, to_user=design.to_user)
    if block.kind == "quiet" and design.quiet_basis:
        basis = _FromFirstTime(**vars(design.quiet_basis))
        terms = (block.terms[0], *(f"quiet:{term}" for term in basis.terms))
        return replace(block, terms=terms, to_user=basis.to_user())
    return block


def coefficient_table(fitted: Fitted) -> Table:
    frame = coefficients(fitted)
    fixed = [term for b in fitted.params.layout.parts if b.fixed.all() for term in b.terms]
    rows = frame[(frame["term"] != "share") & ~(frame["term"].isin(fixed) & frame["se"].isna())]
    if "outcome" in rows:
        rows = rows.assign(outcome=rows["outcome"].fillna("").map(fitted.label))
    keys = [name for name in ("outcome", "term") if name in rows]
    # A parameter that all the classes share is printed once.
    alike = rows.groupby([*keys, rows["estimate"].map("{:.9g}".format)])["class"]
    common = alike.transform("size") == fitted.n_classes
    rows = pd.concat([rows[~common], rows[common].drop_duplicates(keys).assign(**{"class": 0})])
    symbols = {term: symbol for term, (symbol, _) in labels.parameters(fitted).items()}
    worded = pd.DataFrame(
        {
            "Class": [fitted.names[c - 1] if c else "All" for c in rows["class"]],
            **{name.capitalize(): rows[name].replace(symbols).tolist() for name in keys},
        }
    )
    worded[["Estimate", "SE", "95% CI", "p"]] = [_cells(row) for _, row in rows.iterrows()]
    if fitted.n_classes == 1:
        del worded["Class"]
    table = of_fit(fitted, "coefficients", "Estimates", frame, _note(fitted), **limits())
    return with_method(fitted, replace(table, worded=worded))


def _cells(row: pd.Series) -> list[str]:
    """A curve's terms have four significant digits, since powers of time magnify any rounding."""
    size = np.fmax(abs(row["estimate"]), row["se"])
    is_term = not math.isnan(row["p_value"]) and size > 0
    decimals = max(3, 3 - math.floor(math.log10(size))) if is_term else 3

    def text(value: float) -> str:
        if decimals > 8:
            return f"{value:.3e}".replace("-", "−")
        return number(value, decimals, tiny=False)

    span = "–" if math.isnan(row["lower"]) else f"{text(row['lower'])} to {text(row['upper'])}"
    return [text(row["estimate"]), text(row["se"]), span, p_text(row["p_value"]) or "–"]


def _note(fitted: Fitted) -> str:
    start = labels.when(fitted, fitted.design.time_range[0])
    scale = labels.linear_scale(fitted)
    if all(design.support for design in fitted.design.counts):
        scale += " of a count above the lowest"
    scale += " per unit of exposure" if fitted.spec.exposure else ""
    scale += ", structural zeros apart" if fitted.spec.zero_inflation else ""
    by_meaning = defaultdict(list)
    for symbol, meaning in labels.parameters(fitted).values():
        by_meaning[meaning].append(symbol)
    sentences = [
        f"The curves' terms give the {scale}, with time counted from {start}.",
        *(
            f"{symbols[0]}{' and the like' if symbols[1:] else ''}: {meaning}."
            for meaning, symbols in by_meaning.items()
        ),
        "A parameter that is fixed, at a bound or not identified has no interval.",
    ]
    return " ".join(sentences)
