"""The works that a document cites."""

import re

# Each is found by its first author's name and its year, as in "Bolck et al. (2004)".
_WORKS = (
    "Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on "
    "Automatic Control, 19(6), 716–723.",
    "Bakk, Z. and Kuha, J. (2018). Two-step estimation of models between latent classes and "
    "external variables. Psychometrika, 83(4), 871–892.",
    "Biernacki, C., Celeux, G. and Govaert, G. (2000). Assessing a mixture model for clustering "
    "with the integrated completed likelihood. IEEE Transactions on Pattern Analysis and Machine "
    "Intelligence, 22(7), 719–725.",
    "Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating latent structure models with "
    "categorical variables: one-step versus three-step estimators. Political Analysis, 12(1), "
    "3–27.",
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical "
    "Society, Series B, 34(2), 187–220.",
    "Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman & Hall.",
    "Henderson, N. C. and Rathouz, P. J. (2018). AR(1) latent class models for longitudinal count "
    "data. Statistics in Medicine, 37, 4441–4456.",
    "Lambert, D. (1992). Zero-inflated Poisson regression, with an application to defects in "
    "manufacturing. Technometrics, 34(1), 1–14.",
    "McCullagh, P. (1980). Regression models for ordinal data. Journal of the Royal Statistical "
    "Society, Series B, 42(2), 109–142.",
    "Rao, J. N. K. and Scott, A. J. (1984). On chi-squared tests for multiway contingency tables "
    "with cell proportions estimated from survey data. The Annals of Statistics, 12(1), 46–60.",
    "Schwarz, G. (1978). Estimating the dimension of a model. The Annals of Statistics, 6(2), "
    "461–464.",
    "Sclove, S. L. (1987). Application of model-selection criteria to some problems in "
    "multivariate analysis. Psychometrika, 52(3), 333–343.",
    "van de Schoot, R., Sijbrandij, M., Winter, S. D., Depaoli, S. and Vermunt, J. K. (2017). The "
    "GRoLTS-checklist: guidelines for reporting on latent trajectory studies. Structural Equation "
    "Modeling, 24(3), 451–467.",
    "White, H. (1982). Maximum likelihood estimation of misspecified models. Econometrica, 50(1), "
    "1–25.",
)


def cited_in(text: str) -> list[str]:
    """The references for a text, in alphabetical order."""

    def is_cited(work: str) -> bool:
        author, year = work.partition(",")[0], work.partition("(")[2][:4]
        return bool(re.search(rf"{author}( et al\.| and \w+)?,? \(?{year}", text))

    return list(filter(is_cited, _WORKS))
