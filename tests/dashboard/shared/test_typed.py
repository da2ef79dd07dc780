"""Numbers and times as people type them."""

import pytest

import inarlc
from inarlc._dashboard.shared import typed


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("4, 5", (4, 5)),
        ("-1 0.5", (-1, 0.5)),
        ("4-6", inarlc.between(4, 6)),
        ("-3 to -1", inarlc.between(-3, -1)),
        ("From 2004", inarlc.between(2004, None)),
        ("up to 3", inarlc.between(None, 3)),
    ],
)
def test_a_dummys_times_are_read_and_written(text, times):
    assert typed.read_times(text, "d") == times
    assert typed.read_times(typed.write_times(times), "d") == times


def test_a_dummys_times_may_be_labels_or_dates():
    assert typed.read_times("before, month 6, 7", "d") == ("before", "month 6", 7)
    for text in ("2020-03-01 to 2020-06-01", "from month 6"):
        assert typed.write_times(typed.read_times(text, "d")) == text


@pytest.mark.parametrize(
    ("text", "large", "numbers"),
    [
        ("50,100", True, (50, 100)),
        ("200, 1,500; 20,000", True, (200, 1500, 20000)),
        ("1,500", False, (1, 500)),
        ("−9 .5,1e3", False, (-9, 0.5, 1000)),
    ],
)
def test_typed_lists(text, large, numbers):
    assert typed.read_numbers(text, "They", large=large) == numbers


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_0", "4 five"])
def test_a_typed_list_holds_only_numbers(text):
    with pytest.raises(inarlc.ModelError, match="They must be numbers"):
        typed.read_numbers(text, "They")
