"""Whether a covariate or a dummy matters at all, changes with time, or differs between classes."""

import pandas as pd

from inarlc._analysis import effects
from inarlc._control import Control
from inarlc._estimation.solution import Fitted


def effect_tests(fitted: Fitted, control: Control | None = None) -> pd.DataFrame:
    """`variable, hypothesis, wald, df, p_value, test, statistic`."""
    table = effects.effect_tests(fitted)
    return table.assign(test="Wald", statistic=table["wald"])
