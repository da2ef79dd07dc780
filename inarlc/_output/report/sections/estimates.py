"""How the model was estimated, and its estimates in a form from which a reader can draw it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import REFIT
from inarlc._analysis.estimates import Terms, estimates
from inarlc._analysis.intervals import are_pending, p_values
from inarlc._analysis.second_step.profiles import p_text
from inarlc._design import Design
from inarlc._design.basis import TimeBasis
from inarlc._estimation.solution import Fitted
from inarlc._model.layout import Block
from inarlc._model.params import Params
from inarlc._output import labels
from inarlc._output.report import prose
from inarlc._output.report.document import Finding, Item, Method, Table, plain
from inarlc._output.report.formats import number
from inarlc._output.report.sections.curves import has_events
from inarlc._output.report.tabulate import of_fit
from inarlc._output.small_cells import blanked, withheld
from inarlc._phrases import listed
from inarlc._types import Floats


def estimation(fitted: Fitted) -> Iterator[Item]:
    spec = fitted.spec
    method = f"{'weighted ' if spec.weights else ''}maximum likelihood"
    if spec.method == "quasi-em":
        method = "the quasi-EM algorithm (Henderson and Rathouz, 2018)"
    if len(fitted.solution.starts) > 1:
        method += f", from multiple starting values (seed {spec.seed})"
    elif REFIT in fitted.evidence:
        method += ", starting from the classes of an earlier model"
    yield Method(f"Parameters were estimated by {method}.")
    if spec.weights:
        yield Method(f"Sampling weights ({fitted.label(spec.weights)}) were scaled to a mean of 1.")
    if not are_pending(fitted):
        yield Method(f"Confidence intervals (CI) {_intervals(fitted)}.")
        yield Method("The intervals take the model and its number of classes as given.")
    within = (_within_classes(one, whose) for whose, one in labels.each_count(fitted).items())
    yield Finding(plain(within), "coefficients")
    yield coefficient_table(fitted)


def _intervals(fitted: Fitted) -> str:
    spec, solution = fitted.spec, fitted.solution
    design = {"strata": spec.strata, "clusters": spec.cluster}
    named = [f"{noun} ({fitted.label(column)})" for noun, column in design.items() if column]
    allowing = f", allowing for {listed(named)}" if named else ""
    if (resamples := solution.resamples) is not None:
        failed = f"; a further {resamples.failed} could not be fitted" if resamples.failed else ""
        return (
            f"are percentiles of {len(resamples.tables):,} bootstrap resamples (Efron and "
            f"Tibshirani, 1993){allowing}, whose classes were matched to the original ones{failed}"
        )
    spread = "" if solution.df is None else f", and the t distribution with {solution.df:g} df"
    agreed = "; a pilot bootstrap agreed with them" if solution.keeps_sandwich else ""
    return f"use the sandwich estimator (White, 1982){allowing}{spread}{agreed}"


def _within_classes(fitted: Fitted, whose: str) -> str:
    """One count's correlation, dispersion and random effects."""
    active = [c + 1 for c in range(fitted.n_classes) if has_events(fitted, c)]
    table, parts = blanked(fitted, estimates(fitted)).dropna(subset="estimate"), []
    for term, (symbol, meaning) in labels.parameters(fitted).items():
        rows = table[(table["term"] == term) & table["class"].isin(active)]
        if rows.empty or symbol in (term, "κ"):  # The table of estimates is the place for those.
            continue
        low, high = (number(v, 2, tiny=False) for v in rows["estimate"].agg(["min", "max"]))
        value = f"was {low}" if low == high else f"ranged from {low} to {high}"
        if rows["estimate"].nunique() == 1:
            value = f"was {prose.quoted(rows.iloc[0])}"
        parts.append(f"the {meaning} ({symbol}) {value}")
    where = "within classes" if fitted.n_classes > 1 else ""
    if len(active) < fitted.n_classes:
        where = "in the classes with any events"
    if withheld(fitted):
        where = "in the classes that are shown"
    clauses = filter(None, [where, whose.replace(" of ", "for ", 1), "; ".join(parts)])
    return f"{labels.capital(', '.join(clauses))}." if parts else ""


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
    frame = blanked(fitted, coefficients(fitted))
    fixed = [term for b in fitted.params.layout.parts if b.fixed.all() for term in b.terms]
    rows = frame[(frame["term"] != "share") & ~(frame["term"].isin(fixed) & frame["se"].isna())]
    rows = rows.dropna(subset="estimate")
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
    cells = [_cells(row) for _, row in rows.iterrows()]
    worded = worded.join(pd.DataFrame(cells, columns=["Estimate", "SE", "95% CI", "p"]))
    if fitted.n_classes == 1:
        del worded["Class"]
    return of_fit(fitted, "coefficients", "Estimates", frame, _note(fitted), worded)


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
