"""The front door with nothing left to the data, for tests of one stated model."""

from functools import partial

import inarlc

STATED = {"model": "paper", "intervals": "sandwich"}
fit = partial(inarlc.fit, **STATED)
compare = partial(inarlc.compare, **STATED)
compare_families = partial(inarlc.compare_families, intervals="sandwich")
compare_shapes = partial(inarlc.compare_shapes, intervals="sandwich")
