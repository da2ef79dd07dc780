"""The indices that papers report for each class count."""

import numpy as np

from inarlc._analysis.classes.classification import classification, entropy
from inarlc._estimation.solution import Fitted


def reporting_indices(fitted: Fitted) -> dict[str, float]:
    """What referees expect beside BIC. None of it takes part in the choice.

    SABIC is Sclove's, with (n + 2) / 24 for n. ICL adds twice the posterior's entropy to BIC.
    """
    solution, classes, certainty = fitted.solution, fitted.n_classes, entropy(fitted)
    subjects, parameters = solution.n_subjects, solution.n_parameters
    doubt = (1 - certainty) * subjects * np.log(classes) if classes > 1 else 0.0
    table = classification(fitted)
    own = np.diag(table[[f"p{c + 1}" for c in range(classes)]].to_numpy(np.float64))
    return {
        "entropy": certainty,
        "sabic": parameters * np.log((subjects + 2) / 24) - 2 * solution.loglik,
        "icl": parameters * np.log(subjects) - 2 * solution.loglik + 2 * doubt,
        "lowest_probability": np.nanmin(own),
        "smallest_n": table["subjects"].min(),
    }
