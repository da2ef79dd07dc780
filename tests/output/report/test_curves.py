"""A curve in words."""

import numpy as np
import pytest

from inarlc._output.report.sections.curves import told


@pytest.mark.parametrize(
    ("means", "error", "expected"),
    [
        ([4.82, 4.4, 4, 3.6, 3.29], 0.5, "fell from 4.82 at 1 to 3.29 at 5"),
        ([4.82, 4.4, 4, 3.6, 3.29], 2, "did not clearly change (4.82 at 1, and 3.29 at 5)"),
        ([4.82, 4.4, 4, 3.6, 3.29], np.nan, "was 4.82 at 1 and 3.29 at 5"),
        ([3, 3.1, 3, 3.1, 3.05], 0.2, "changed little (3.00 at 1, and 3.05 at 5)"),
        ([3, 3.1, 3, 3.1, 3.05], 1, "did not clearly change (3.00 at 1, and 3.05 at 5)"),
        ([1, 2, 1.95, 3, 4], 0.01, "rose from 1.00 at 1 to 4.00 at 5"),
        ([1, 3, 5, 4.5, 4], 1.5, "rose from 1.00 at 1 to 4.00 at 5"),
        ([1e-9] * 5, 0, "was zero throughout"),
        ([1, 3, 1, 3, 1], 0.5, "varied between 1.00 at 1 and 3.00 at 2"),
        (
            [1e-5, 1, 2.3, 1, 1e-30],
            0.5,
            "rose from near zero at 1 to a peak of 2.30 at 3, then fell to near zero at 5",
        ),
    ],
)
def test_a_curve_is_told_by_the_changes_whose_intervals_exclude_zero(means, error, expected):
    def limits(start, end):
        return means[end] - means[start] - error, means[end] - means[start] + error

    assert told(np.array(means, float), [f"at {n}" for n in range(1, 6)], limits) == expected
