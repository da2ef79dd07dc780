"""What the reported terms mean, apart from those of the curve."""

from inarlc._model.params import Params

_MEANINGS = {
    "alpha": ("α", "correlation between successive counts"),
    "log_phi": ("φ", "variance of a count over its mean"),
    "power": ("P", "power of the mean by which the variance grows"),
    "sigma": ("σ", "standard deviation of the random intercept"),
    "kappa": ("κ", "power of a subject's level by which overdispersion grows"),
    "tau": ("τ", "standard deviation of the random slope, over half the span of time"),
    "rho": ("ρ", "correlation between the random intercept and slope"),
    "quiet": ("π", "probability of a structural zero"),
    "cuts": (None, "cut point between two counts, on the scale of log odds"),
    "dropout": (None, "probability of dropping out at a wave"),
    "dropout_slope": (None, "change in the log odds of dropping out with log(1 + last count)"),
}
_RANK_CORRELATION = "rank correlation between successive counts on the latent scale"


def meanings(params: Params) -> dict[str, tuple[str, str]]:
    """Each term's symbol, which is its name if it has none, and its meaning."""
    found: dict[str, tuple[str, str]] = {}
    is_ordinal = all(own.support for own in params.by_count())
    for block in (block for block in params.layout.parts if block.kind in _MEANINGS):
        symbol, meaning = _MEANINGS[block.kind]
        if block.kind == "quiet" and block.terms[0].startswith("quiet:"):
            symbol, meaning = None, "term in the log odds of a structural zero"
        if block.kind == "alpha" and is_ordinal:
            meaning = _RANK_CORRELATION
        if block.kind == "log_phi" and block.name.replace("log_phi", "power") in params:
            meaning += ", at a mean of 1"
        found |= {term: (symbol or term, meaning) for term in block.terms}
    return found
