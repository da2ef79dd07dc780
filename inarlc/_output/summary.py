"""A fit as plain text."""

from inarlc._analysis import intervals
from inarlc._analysis.estimates import aic, bic, estimates
from inarlc._estimation.solution import Fitted, starts_sentence
from inarlc._output.sample import exclusions
from inarlc._phrases import counted, listed
from inarlc._spec.words import describe


def fit_summary(fitted: Fitted) -> str:
    spec, solution = fitted.spec, fitted.solution
    method = "maximum likelihood" if spec.method == "ml" else "quasi-EM"
    table = estimates(fitted)
    table["class"] = [fitted.names[c - 1] for c in table["class"]]
    if "outcome" in table:
        table["outcome"] = table["outcome"].fillna("")
    # `to_long` calls its columns "count" and "time", and keeps the file's names as their labels.
    time, *counts = (
        fitted.label(name) if name in ("time", "count") else name
        for name in (spec.time, *spec.counts)
    )
    lines = [
        f"Trajectories of {listed(counts)} over {time}: "
        f"{counted(fitted.n_classes, 'class')}; " + describe(spec, fitted.design.shape),
        f"{solution.n_subjects:,} subjects, {solution.n_observations:,} observations",
        *filter(None, [exclusions(fitted)]),
        f"Fitted by {method}: {'converged' if solution.converged else 'NOT CONVERGED'}. "
        + starts_sentence(solution.starts),
        f"Log-likelihood {solution.loglik:,.3f}, {solution.n_parameters} parameters, "
        f"BIC {bic(solution):,.1f}, AIC {aic(solution):,.1f}",
        *(f"{'Warning' if n.serious else 'Note'}: {n.message}" for n in fitted.notices),
        "",
        table.to_string(index=False, float_format="{:.5g}".format, na_rep=""),
        "",
        f"Standard errors and 95% intervals: {intervals.method(fitted)}.",
    ]
    return "\n".join(lines)
