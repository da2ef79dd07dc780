"""A known panel, in random layouts and naming styles, is read rightly or met with a question."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_as, unasked
from invented_files import invent

from inarlc import read
from inarlc._data.guessing.guess import guess


def outcome(seed):
    """Whether the file was read "right" or "wrong", or "asked" about."""
    file = invent(seed)
    table = read(io.BytesIO(file.text().encode()))
    if (found := guess(table)).doubt:
        return "asked"
    if not file.counts:
        return "wrong"
    panel = panel_as(found.choices[0], table, accept=["staggered_starts"])
    paths = np.split(panel.count, panel.offsets[1:-1])
    even = file.own_times or np.ptp(np.diff(panel.waves)) < 1e-9
    return "right" if even and sorted(p.tolist() for p in paths) == file.paths else "wrong"


def test_a_panel_is_read_rightly_or_asked_about_and_mostly_read():
    outcomes = {seed: outcome(seed) for seed in range(75)}
    assert [seed for seed, result in outcomes.items() if result == "wrong"] == []
    for layout in ((0, 2), (1, 3)):
        tally = Counter(result for seed, result in outcomes.items() if seed % 5 in layout)
        assert tally["right"] > 0.8 * tally.total()


@pytest.mark.parametrize("name", ["epilepsy", "rand", "survey"])
def test_the_samples_are_read_unasked(name, request):
    table = request.getfixturevalue(name)
    assert unasked(table).roles == {"id": "id", "time": "time", "count": "count"}


def test_a_table_without_repeated_counts_is_never_given_a_layout():
    rng = np.random.default_rng(0)
    for people in (20, 60, 300):
        spans = {
            "sex": (1, 3),
            "age": (18, 80),
            "site": (1, 6),
            "height": (150, 195),
            "falls": (0, 9),
        }
        table = pd.DataFrame({name: rng.integers(*ends, people) for name, ends in spans.items()})
        assert guess(table).doubt and guess(table.assign(id=range(people))).doubt


def test_rows_without_a_time_are_offered_in_their_order(epilepsy):
    table = epilepsy.drop(columns="time")
    found = guess(table)
    assert found.doubt and found.choices[0].roles["time"] == "row order"
    assert panel_as(found.choices[0], table).time.tolist() == epilepsy["time"].tolist()


def test_a_baseline_over_another_period_is_offered_first_as_a_covariate(epilepsy):
    wide = epilepsy.pivot(index=["id", "base"], columns="time", values="count").add_prefix("y")
    found = guess(table := wide.reset_index())
    assert "'base' could be" in found.doubt
    assert found.choices[0].wide["counts"] == ["y1", "y2", "y3", "y4"]
    assert guess(table.assign(base=table["y4"])).choices[0].wide["counts"][0] == "base"


@pytest.mark.parametrize("names", [["pre", "post", "late"], ["Q1021", "Q2021", "Q3055"]])
def test_alike_neighbours_are_offered_where_names_show_no_waves(names):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(4, (30, 3)), columns=names)
    found = guess(counts.assign(id=range(30), age=np.arange(30) % 9 + 50))
    assert found.doubt and found.choices[0].wide["counts"] == names


def test_a_named_time_is_offered_though_it_repeats_within_people(epilepsy):
    found = guess(epilepsy.assign(id=epilepsy["id"] // 4)[["id", "time", "count"]])
    assert found.doubt and found.choices[0].roles["time"] == "time"
