"""Dual trajectories: how the classes of two counts go together."""

from typing import TYPE_CHECKING

import pandas as pd

from inarlc._analysis.second_step import joint as analysis
from inarlc._api.base import inside
from inarlc._api.fit import Fit
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._spec import one_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def joint(a: Fit, b: Fit, *, level: float = 0.95) -> "Joint":
    """The joint table of two fits' classes, by maximum likelihood with both sets of curves held.

    Subjects are matched by id. The intervals include the uncertainty of the two fits.

    Args:
        a: A fit to one count. The table joins its export.
        b: A fit to another count, with the same weights and design.
        level: Of the intervals.
    """
    analysis.shared_subjects(inside(a, "a"), inside(b, "b"))  # Refuse before any long work.
    first, second = a._with_intervals(), b._with_intervals()
    return Joint(first, first.evidence.add(analysis.joint(first, second, level=level)))


class Joint:
    """The result of `joint`."""

    def __init__(self, first: Fitted, record: Record) -> None:
        self._first, self._record = first, record

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Who was left out, and whatever makes the table doubtful."""
        return analysis.notices(self._record)

    def table(self) -> pd.DataFrame:
        """`class_a, class_b, share, se, lower, upper, intervals`. The shares add to one."""
        return self._record.table("joint_shares")

    def conditional(self, given: str = "a") -> pd.DataFrame:
        """`class_a, class_b, probability, se, lower, upper`, of a class of one fit.

        Args:
            given: The fit whose class is known, "a" or "b".
        """
        one_of("given", given, ("a", "b"))
        return self._record.table(f"joint_given_{given}")

    def test(self) -> pd.DataFrame:
        """`statistic, df, p_value, n`: the test that the two classes are independent."""
        return self._record.table("joint_test")

    def plot(self) -> "Figure":
        """The chances of b's classes within each of a's."""
        from inarlc._output.charts.findings import joint_chart
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(joint_chart(self._first, self._record))

    def __repr__(self) -> str:
        shares = self.table().pivot(index="class_a", columns="class_b", values="share")
        shares.index = pd.Index(self._first.names)
        shares.columns = pd.Index(self._record.table("joint_classes")["name"]).rename(None)
        [test] = self.test().itertuples()
        lines = [
            f"Joint shares of {test.n:,} subjects",
            shares.to_string(float_format="%.3f"),
            f"Independence: {test.statistic:.2f} on {test.df} df, p = {test.p_value:.3g}",
        ]
        return "\n".join(lines + [notice.message for notice in self.notices])
