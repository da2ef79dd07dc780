"""A fit's classes as the start of a rival model."""

import paper
import pytest
from numpy.testing import assert_allclose
from reference_fits import LINEAR

import inarlc
from inarlc._design import learn_design
from inarlc._estimation.carry import carried
from inarlc._model import inar

LEVELS, ORDINAL = {"random_level": True}, {"family": "ordinal"}


@pytest.mark.parametrize(
    ("source", "change"),
    [
        ({}, LEVELS),
        (LEVELS, {"random_slope": True, "shared": ["tau"]}),
        ({}, {"zero_inflation": True}),
        ({}, {"shape": inarlc.per_wave()}),
        ({}, ORDINAL | LEVELS),
        (ORDINAL, {"random_slope": True}),
        (ORDINAL | LEVELS, {"family": "negbin", "random_level": False}),
    ],
)
def test_classes_keep_their_curves_and_shares(epilepsy, source, change):
    data = epilepsy.assign(count=epilepsy["count"].clip(upper=12))
    old = paper.fit(data, classes=2, starts=1, shared=["alpha"], **source, **LINEAR)._fitted
    spec = old.spec.changed(**change)
    design = learn_design(spec, old.panel)
    new, times = carried(old, spec, design), [1, 2, 3, 4]
    expected = inar.curves(old.params, old.design, times)
    assert_allclose(inar.curves(new, design, times), expected, rtol=0.1)
    assert_allclose(new.logits, old.params.logits)
