"""What a comparison shows: the recommended fit, why, what else was tried, and the one sentence."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import Outcome, verdicts
from inarlc._analysis.criteria import CLOSE_BIC, criterion, criterion_name
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._phrases import counted, listed
from inarlc._studies import ranking
from inarlc._studies.indices import reporting_indices
from inarlc._studies.origin import ORIGIN, origin, scope
from inarlc._studies.rivals import model_name
from inarlc._studies.sweep import Sweep

_NO_FIT = "No fit can be recommended: none converged without an empty or duplicate class."
_MISFITS = {  # by check: what the model fails to match, and what that puts in doubt
    "observed_means": ("the class means over time", "the shapes of the curves"),
    "acf": ("the correlation between a subject's counts", "the number of classes"),
    "dispersion": ("the spread of the counts", "the number of classes"),
    "frequencies": ("how often each count occurs", "the number of classes"),
}


class Recommendation(NamedTuple):
    classes: int | None
    reason: str
    notices: tuple[Notice, ...]


def all_fits(sweep: Sweep) -> pd.DataFrame:
    """A row for every fit of every model that competed, with `ranking.COLUMNS`."""
    if sweep.search is not None:
        return sweep.search.tried[~sweep.search.tried["parallel"]]
    name = model_name(sweep.request)
    return ranking.ranked(ranking.row(name, sweep.fits[n], 0) for n in sorted(sweep.fits))


def comparison_table(sweep: Sweep) -> pd.DataFrame:
    """One row for every class count."""
    chosen = recommend(sweep).classes
    rows = {count: {"converged": False, "notices": why} for count, why in sweep.failures.items()}
    rows |= {count: _row(sweep, fitted) for count, fitted in sweep.fits.items()}
    columns = (
        "classes loglik parameters bic bic_observations aic entropy smallest_share converged "
        "starts finished agreed recommended notices bic_design model sabic icl "
        "lowest_probability smallest_n"
    )
    table = pd.DataFrame(
        [rows[n] | {"classes": n, "recommended": n == chosen} for n in sorted(rows)],
        columns=columns.split(),
    )
    whole = ("parameters", "starts", "finished", "agreed", "smallest_n")
    return table.astype(dict.fromkeys(whole, "Int64"))


def _row(sweep: Sweep, fitted: Fitted) -> dict[str, Any]:
    solution = fitted.solution
    penalty = solution.n_parameters * np.log(solution.n_observations)
    return {
        **ranking.row(model_name(fitted.spec, sweep.request), fitted, 0),
        **reporting_indices(fitted),
        "bic_observations": penalty - 2 * solution.loglik,
        "smallest_share": solution.shares.min(),
        "converged": solution.converged,
        "starts": len(solution.starts),
        "finished": sum(start.finished for start in solution.starts),
        "agreed": sum(start.agreed for start in solution.starts),
        "notices": ", ".join(dict.fromkeys(n.code for n in solution.notices if n.serious)),
    }


def tried_table(sweep: Sweep) -> pd.DataFrame:
    """`model, classes, bic, aic, outcome`: each model's best fit, and why it lost.

    Both criteria are adjusted for the design. The chosen model comes first.
    """
    table = all_fits(sweep)
    best, chosen = ranking.champions(table), _chosen(table)
    rows = [
        (
            one["model"],
            one["classes"],
            one["bic_design"],
            one["aic_design"],
            ranking.outcome(one, chosen),
        )
        for _, one in best.sort_values("chosen", ascending=False, kind="stable").iterrows()
    ]
    unsound = table[~table["model"].isin(best["model"])].drop_duplicates("model")
    rows += [(one.model, None, None, None, f"Its fit {one.flaw}.") for one in unsound.itertuples()]
    if sweep.search is not None:
        outcome = "Not tried yet." if sweep.search.provisional else "Not tried: stopped."
        rows += [(name, None, None, None, outcome) for name in sweep.search.untried]
    found = pd.DataFrame(rows, columns=["model", "classes", "bic", "aic", "outcome"])
    return found.astype({"classes": "Int64", "bic": float, "aic": float})


def _chosen(table: pd.DataFrame) -> Any:
    return table[table["chosen"]].iloc[0] if table["chosen"].any() else None


def recommend(sweep: Sweep) -> Recommendation:
    """The fit that `ranking.winner` chose, with the reason and any doubts about the choice."""
    table = all_fits(sweep)
    if (chosen := _chosen(table)) is None:
        notice = Notice("no_recommendation", _NO_FIT, True, "Try fewer classes or a simpler shape.")
        return Recommendation(None, notice.message, (notice,))
    own = table[table["model"] == chosen["model"]]
    name = criterion_name(criterion(table))
    sentences = [*_among_counts(table, chosen, name), *_among_models(table, chosen, name)]
    notices = [*_doubts(sweep, own, chosen, name), *_range_notices(sweep, own, chosen)]
    sentences += [n.finding for n in notices if n.code in ("bic_disagrees", "lower_bic_unsound")]
    reason = " ".join(sentences)
    alone = f"{_the_fit(chosen['classes'])} is the only sound one here, so nothing was compared."
    if before := origin(sweep):
        alone = f"{before.arguments['reason']} That fit was then changed, with no new comparison."
    return Recommendation(int(chosen["classes"]), reason or alone, tuple(notices))


def _the_fit(classes: int) -> str:
    return f"The fit with {counted(classes, 'class')}"


def _fit_name(one: pd.Series) -> str:
    classes = counted(one["classes"], "class")
    return f"{one['model']} with {classes}" if one["paper"] else f"{classes} with {one['model']}"


def _among_counts(table: pd.DataFrame, chosen: pd.Series, name: str) -> Iterator[str]:
    own = table[table["model"] == chosen["model"]]
    others = own[(own["flaw"] == "") & ~own["chosen"]].sort_values("bic_design")
    if others.empty:
        return
    lead = others["bic_design"].iloc[0] - chosen["bic_design"]
    among = " of the sound fits" if own["bic_design"].min() < chosen["bic_design"] else ""
    start = _the_fit(chosen["classes"])
    if len(own) < len(table):
        start = f"With {chosen['model']}, t{start[1:]}"
    yield (
        f"{start} has the lowest {name}{among}, {lead:,.1f} below the next best, "
        f"which has {counted(others['classes'].iloc[0], 'class')}."
    )
    if lead < CLOSE_BIC:
        yield "That is too close to call."


def _among_models(table: pd.DataFrame, chosen: pd.Series, name: str) -> Iterator[str]:
    """Why the base model lost, and so did any other that BIC alone would prefer."""
    others = ranking.champions(table).query("not chosen and not dropped")
    nearest = others.head(1)
    if not chosen["paper"]:
        nearest = nearest[nearest["bic_design"] < chosen["bic_design"]]
    for _, one in others[others.index.isin(nearest.index) | others["paper"]].iterrows():
        yield f"For {_fit_name(one)}, {ranking.outcome(one, chosen).replace('BIC', name, 1)}"


def _doubts(sweep: Sweep, own: pd.DataFrame, chosen: pd.Series, name: str) -> Iterator[Notice]:
    sound = own[own["flaw"] == ""]
    if (unadjusted := sound["classes"][sound["bic"].idxmin()]) != chosen["classes"]:
        yield Notice(
            "bic_disagrees",
            f"The unadjusted BIC prefers {counted(unadjusted, 'class')}.",
            advice=f"The design-adjusted one, which prefers {chosen['classes']}, allows for the "
            "weights and clusters. Without that BIC tends to add classes, and with it a small "
            "class can be missed.",
        )
    if (lowest := own.loc[own["bic_design"].idxmin()])["flaw"]:
        finding = f"{_the_fit(lowest['classes'])} has a lower {name}, but it {lowest['flaw']}."
        yield Notice("lower_bic_unsound", finding, True, "The choice is in doubt.")
    if sweep.search is not None and sweep.search.untried and not sweep.search.provisional:
        yield Notice(
            "search_stopped",
            f"The search was stopped, and did not finish: {'; '.join(sweep.search.untried)}.",
            serious=True,
            advice="Those may explain the classes away. Run it again, to the end.",
        )


def _range_notices(sweep: Sweep, own: pd.DataFrame, chosen: pd.Series) -> Iterator[Notice]:
    fits = list(own.itertuples())
    if len(fits) > 1 and fits[-1].bic_design < fits[-2].bic_design:
        yield Notice(
            "bic_still_falling",
            f"BIC is still falling at {counted(fits[-1].classes, 'class')}, the most that were "
            "fitted.",
            serious=True,
            advice="Try more, and check the diagnostics: a model that fits badly keeps asking for "
            "classes.",
        )
    if len(fits) > 1 and chosen["classes"] == fits[0].classes > 1:
        fewest = counted(fits[0].classes, "class")
        finding = f"BIC is lowest at {fewest}, the fewest that were fitted."
        yield Notice("bic_lowest_at_start", finding, advice="Try fewer too.")
    for smaller, more in pairwise(fits):
        if more.loglik < smaller.loglik - 0.1:
            yield Notice(
                "loglik_fell",
                f"{_the_fit(more.classes)} has a lower likelihood than the one with "
                f"{smaller.classes}, so it is not the maximum.",
                advice="Use more starts, with maximum likelihood.",
            )
    for why in dict.fromkeys(sweep.failures.values()):
        *fewer, most = sorted(count for count in sweep.failures if sweep.failures[count] == why)
        counts = listed([*fewer, counted(most, "class")], "or")
        yield Notice("not_fitted", f"There is no fit with {counts}.", advice=why)


def answer(sweep: Sweep, checked: Fitted | None = None) -> str:
    """One sentence that claims no more than the data show.

    `checked` is the recommended fit with its checks worked out. Without it they go unmentioned.
    """
    table = all_fits(sweep)
    if (chosen := _chosen(table)) is None:
        return _NO_FIT
    misfit = "" if checked is None else _misfit(checked)
    if before := origin(sweep):
        return f"{before.arguments['answer']} (as found before this refit){misfit}."
    return f"{_finding(sweep, table, chosen)}{_edge(table, chosen)}{misfit}."


def as_origin(sweep: Sweep) -> Record:
    """What a refit of the search's winner keeps of that search."""
    words = {"answer": answer(sweep).removesuffix("."), "reason": recommend(sweep).reason}
    return ORIGIN.record(tried_table(sweep), **words, scope=scope(sweep))


def _edge(table: pd.DataFrame, chosen: pd.Series) -> str:
    """A count at an end of the range is only a bound."""
    fewest, most = table["classes"].min(), table["classes"].max()
    sides = {"fewer": chosen["classes"] == fewest > 1, "more": chosen["classes"] == most}
    return "".join(
        f" ({side} classes might fit better)" for side in sides if sides[side] and fewest < most
    )


def _finding(sweep: Sweep, table: pd.DataFrame, chosen: pd.Series) -> str:
    spec, search = sweep.fits[chosen["classes"]].spec, sweep.search
    number, classes = chosen["classes"], counted(chosen["classes"], "class")
    differ = "level and slope" if spec.random_slope else "level"
    if table["classes"].nunique() == 1:
        if search is None:
            return f"Only {_fit_name(chosen)} was fitted, so nothing was compared"
        return f"With the number of classes set to {number}, the data favour {chosen['model']}"
    if search is None or search.untried:
        others = "no other model was tried" if search is None else "the search is unfinished"
        best = f"is the best fit{' so far' if search else ''}"
        return f"{_capital(_fit_name(chosen))} {best}, but {others}"
    rival = ranking.champions(table[~table["dropped"]]).iloc[0]
    if rival["bic_design"] <= chosen["bic_design"] - CLOSE_BIC and rival["classes"] != number:
        return (
            f"The best-supported fit is {_fit_name(chosen)}, but the data cannot tell it from "
            f"{_fit_name(rival)}, which BIC alone would choose"
        )
    if number == 1:
        around = f", around which subjects differ in {differ}," if spec.random_level else ""
        return (
            f"There is no evidence of distinct classes: one curve{around} describes these data "
            "best, though classes that overlap much could look the same"
        )
    never = ", one of them with no events" if spec.never_class else ""
    for parallel in search.tried[search.tried["parallel"]].to_dict("records"):
        if (differ_in_shape := ranking.shapes_differ(chosen.to_dict(), parallel)) is None:
            return f"The data show {classes} that differ in level, and perhaps in shape{never}"
        if not differ_in_shape:
            spread = f"an uneven spread of levels that {classes} describe"
            return f"The data show one kind of path, with {spread}{never}"
    among = "each" if not never else "the others" if number > 2 else "the other"
    within = f", and within {among}, subjects differ in {differ}" if spec.random_level else ""
    return f"The data show {number} kinds of path{never}{within}"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _misfit(checked: Fitted) -> str:
    table = verdicts(checked)
    failed = set(table["check"][table["verdict"] == Outcome.MATTERS])
    if not failed:
        return ""
    what, doubted = zip(*(pair for check, pair in _MISFITS.items() if check in failed), strict=True)
    return (
        f"; the model does not match {listed(what)}, which puts "
        f"{listed(dict.fromkeys(doubted))} in doubt"
    )
