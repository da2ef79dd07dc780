"""Whether the classes overlap so much that the sandwich's intervals are too narrow."""

import numpy as np

from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted

# Set by simulation; docs/checks.md has the rule, and docs/validation.md how it does.
_APART, _BLURRED = 0.95, 0.7  # reliabilities
_CLEAR_MEMBERS, _SHARE_MEMBERS = 4, 8


def separation_notices(fitted: Fitted) -> tuple[Notice, ...]:
    """For a fit that was told to use the sandwich: the classes with too few clear members for it.

    A class's reliability is the part of the variance of its membership that the counts explain.
    A small sample claims more than it has, so its members are discounted steeply. In a large one,
    it is the share's standard error that shows how little is known.
    """
    if fitted.spec.intervals != "sandwich" or fitted.n_classes == 1:
        return ()
    posterior, panel, solution = fitted.probabilities, fitted.panel, fitted.solution
    share = np.average(posterior, axis=0, weights=panel.weight)
    explained = np.average((posterior - share) ** 2, axis=0, weights=panel.weight)
    with np.errstate(divide="ignore", invalid="ignore"):
        reliability = explained / (share * (1 - share))
        clear = panel.effective_size * share * reliability**4
        by_share = share**2 * (1 - share) / solution.share_se**2
    few = (clear < _CLEAR_MEMBERS) & (reliability < _APART)
    vague = (by_share < _SHARE_MEMBERS) & (reliability < _BLURRED)
    if not (numbers := (np.flatnonzero(few | vague) + 1).tolist()):
        return ()
    finding = f"{{Classes}} {'are' if numbers[1:] else 'is'} poorly separated for this sample size."
    advice = (
        "In simulations like this, 95% intervals held the truth only about three times in four. "
        "Treat them as too narrow, and use the bootstrap's intervals instead."
    )
    return (Notice("low_separation", finding, advice=advice, classes=tuple(numbers)),)
