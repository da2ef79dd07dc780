"""Refits from a fit's own classes."""

import paper
import pytest
from evidence_data import LINEAR

import inarlc


def test_a_refit_that_loses_people_says_so(epilepsy):
    data = epilepsy.assign(age=epilepsy["age"].where(epilepsy["id"] > 10))
    fit = paper.fit(data, classes=1, **LINEAR)
    [lost] = [n for n in fit.refit(covariates="age").notices if n.code == "refit_left_out"]
    assert "10 people of the 59" in lost.message
    assert "refit_left_out" not in {n.code for n in fit.refit(covariates="base").notices}
    with pytest.raises(inarlc.ModelError, match="keeps its model"):
        fit.refit(model="auto")
