"""A file of events is counted by person and period, as pandas would count it. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_of
from questions import refusal

from inarlc._data.guessing.guess import guess

_rng = np.random.default_rng(0)
PEOPLE = np.arange(1, 31)
EVENTS = pd.DataFrame(
    {
        "id": np.r_[PEOPLE, _rng.choice(PEOPLE, 170)],
        "time": pd.Timestamp("2015-02-11") + pd.to_timedelta(_rng.integers(0, 1750, 200), "D"),
        "kind": _rng.choice(["theft", "drugs"], 200),
    }
).assign(sex=lambda t: np.where(t["id"] % 2, "f", "m"), year=lambda t: t["time"].dt.year)


def counted(events, **options):
    return panel_of(events, count="row count", **options)


def by_pandas(events, people=PEOPLE, period="Y"):
    periods = pd.period_range(events["time"].min(), events["time"].max(), freq=period)
    table = pd.crosstab(events["id"], events["time"].dt.to_period(period))
    return table.reindex(index=people, columns=periods, fill_value=0).to_numpy()


@pytest.mark.parametrize(
    ("options", "period"), [({}, "Y"), ({"time": "year"}, "Y"), ({"time_unit": "months"}, "M")]
)
def test_events_are_counted_in_calendar_periods(options, period):
    panel = counted(EVENTS, covariates=["sex"], **options)
    assert panel.count.tolist() == by_pandas(EVENTS, period=period).ravel().tolist()
    assert (panel.covariates["sex"] == "f").tolist() == (panel.ids[panel.subject] % 2 == 1).tolist()
    assert panel.row_accounting().startswith("200 rows = ")


def test_ages_at_events_are_counted_in_whole_years():
    ages = EVENTS.assign(time=EVENTS["year"] - 2000 + EVENTS["time"].dt.day_of_year / 400)
    panel = counted(ages)
    assert panel.waves.tolist() == [15, 16, 17, 18, 19]
    assert panel.count.tolist() == by_pandas(EVENTS).ravel().tolist()


def test_somebody_without_a_dated_row_has_only_zeros():
    panel = counted(pd.concat([EVENTS, pd.DataFrame({"id": [31], "sex": ["f"]})]), time="year")
    assert panel.count.tolist() == by_pandas(EVENTS, [*PEOPLE, 31]).ravel().tolist()
    assert panel.accounting() == "31 in the file = 31 analysed"


def test_a_kind_of_event_keeps_everybody_and_a_kind_of_person_does_not():
    events = EVENTS.assign(kind=EVENTS["kind"].mask(EVENTS["id"] == 1, "drugs"))
    panel = counted(events, where={"kind": "theft", "sex": "f"})
    thefts = events.query("kind == 'theft'")
    assert panel.count.tolist() == by_pandas(thefts, PEOPLE[::2]).ravel().tolist()
    assert panel.subject_column("sex").values.tolist() == ["f"] * 15


def test_zeros_stay_within_each_persons_follow_up():
    years = EVENTS.groupby("id")["year"]
    events = EVENTS.assign(entry=years.transform("min"), exit=years.transform("max") + 1)
    options = {"time": "year", "followed_from": "entry", "followed_until": "exit"}
    panel = counted(events, **options)
    assert (
        np.diff(panel.offsets).tolist()
        == (np.minimum(years.max() + 1, 2019) - years.min() + 1).tolist()
    )
    assert "outside the person's follow-up" in str(
        refusal(events.assign(entry=2017), count="row count", **options)
    )


def test_a_covariate_of_the_events_cannot_describe_the_periods_without_any():
    once = EVENTS.drop_duplicates(["id", "year"])
    assert "'kind' varies" in str(
        refusal(once, time="year", count="row count", covariates=["kind"])
    )


def test_a_code_for_no_answer_is_not_filled_with_zero():
    table = pd.DataFrame({"id": [1, 1, 2, 2], "time": [1, 2, 1, 3], "count": [2, -9, np.nan, 4]})
    panel = panel_of(table, fill_zeros=True, missing=[-9])
    assert (panel.time.tolist(), panel.count.tolist()) == ([1, 3, 1, 2, 3], [2, 0, 0, 0, 4])


@pytest.mark.parametrize("columns", [["id", "time"], ["id", "year"], ["id", "year", "kind"]])
def test_counting_the_rows_is_the_first_reading_that_is_offered(columns):
    rng = np.random.default_rng(0)
    table = EVENTS.sample(
        frac=2, replace=True, weights=rng.gamma(1, 1, 31)[EVENTS["id"]], random_state=0
    )
    found = guess(table.sort_values(["id", "time"])[columns])
    assert found.doubt
    assert found.choices[0].roles == {"id": "id", "time": columns[1], "count": "row count"}


def test_events_in_no_order_are_offered_by_their_named_time():
    rng = np.random.default_rng(0)
    person = np.repeat(PEOPLE, rng.geometric(0.1, 30))
    ages, kinds = rng.integers(12, 20, len(person)), rng.integers(1, 5, len(person))
    found = guess(pd.DataFrame({"id": person, "age": ages, "kind": kinds}))
    assert found.choices[0].roles == {"id": "id", "time": "age", "count": "row count"}


def test_a_year_that_is_left_out_is_not_filled_with_zeros():
    assert counted(EVENTS[:30], time="year", exclude={"year": 2017}).waves.tolist() == [
        2015,
        2016,
        2018,
        2019,
    ]


def test_events_without_a_date_are_accounted_for_as_such():
    panel = counted(EVENTS.assign(time=EVENTS["time"].mask(EVENTS.index > 189)))
    assert (panel.n_events, panel.rows_left_out["without a time"]) == (190, 10)


def test_zeros_on_each_persons_own_time_start_at_their_first_period():
    table = pd.DataFrame({"id": [1, 1, 2, 2], "time": [1, 4, 3, 4], "count": [2, 1, 3, 5]})
    panel = panel_of(table, fill_zeros=True, time_since_first=True)
    assert panel.time.tolist() == [0, 1, 2, 3, 0, 1] and panel.count.tolist() == [2, 0, 0, 1, 3, 5]
