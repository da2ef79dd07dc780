"""A small simulated study with awkward names, for the tests of figures, exports and projects."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import paper

import inarlc
from inarlc._errors import Notice
from inarlc._evidence import Evidence
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Paragraph, plain
from inarlc._studies.sweep import Sweep

PLAIN = {"id": "id", "time": "time", "count": "count", "classes": 1}
HOSTILE = ["Élevé", "=1+1", "<b>x</b>", "$a$", "_low", "![x](y)"]
NAMES = ["_low", "=1+1"]
OPTIONS = {
    "id": "Élevé id",
    "time": "$a$",
    "count": "<b>x</b>",
    "weights": "weight",
    "shape": inarlc.polynomial(1),
    "dummies": {"![x](y)": [3]},
    "membership": ["group"],
    "starts": 4,
}


def study(people=120, seed=1):
    """Two clear classes at five waves. The first three people have no weight."""
    rng = np.random.default_rng(seed)
    person, wave = np.divmod(np.arange(5 * people), 5)
    group = rng.random(people) < 0.5
    high = rng.random(people) < np.where(group, 0.7, 0.3)
    mean = np.where(high[person], 6 + wave, 1.5 - 0.2 * wave)
    weight = np.where(np.arange(people) < 3, np.nan, rng.uniform(0.5, 2, people).round(3))
    return pd.DataFrame(
        {
            "Élevé id": [f"zq{n:04d}" for n in person],
            "$a$": wave + 1,
            "<b>x</b>": rng.negative_binomial(mean, 0.5),
            "weight": weight[person],
            "group": np.where(group, "@b", "a")[person],
            "score": (rng.normal(size=people) + high).round(2)[person],
        }
    )


@cache
def comparison():
    """One and two classes, with a profile, a cross-tabulation and envelopes. Do not change it."""
    found = paper.compare(study(), classes=[1, 2], **OPTIONS)
    found[2].profile(["score"])
    found[2].crosstab("group")
    found[2].envelopes(replications=39)
    found.cross_validate(folds=2)
    return found


def fitted():
    """The two-class fit, with names and evidence of its own."""
    named = comparison()[2].rename(NAMES)._fitted
    return named.reworded(evidence=Evidence(named.evidence))


def unconverged(fitted):
    notice = Notice("not_converged", "The fit did not converge. Try fewer classes.", serious=True)
    return fitted.reworded(solution=replace(fitted.solution, converged=False, notices=(notice,)))


def bundle_of(fitted):
    return Bundle(Analysis(Sweep({fitted.n_classes: fitted}), fitted.n_classes))


def words(paragraphs):
    return " ".join(plain(block.text) for block in paragraphs if isinstance(block, Paragraph))


def reopened(result, tmp_path, **options):
    result.save(tmp_path / "saved.inarlc", **options)
    return inarlc.load(tmp_path / "saved.inarlc")
