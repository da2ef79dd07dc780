"""Codes, words and slips as studies have them, and that each cure leads to the right values.

All values are simulated.
"""

import io

import numpy as np
import pandas as pd
import paper
import pyreadstat
import pytest
from file_forms import panel_of
from questions import answered, asked, notices, refusal

from inarlc import read, to_long
from inarlc.__main__ import main

N = 40
PERSON, WAVE = np.divmod(np.arange(4 * N), 4)
_rng = np.random.default_rng(0)
COUNTS = _rng.poisson(3 * _rng.gamma(3, 1 / 3, N)[PERSON])
SCORE = _rng.normal(size=4 * N).round(2)
DATES = (np.datetime64("2019-01-07") + 11 * PERSON + 91 * WAVE).astype(str)


def long(times=None, **columns):
    time = WAVE + 1 if times is None else np.resize(times, 4 * N)
    return pd.DataFrame({"id": PERSON + 101, "time": time, "count": COUNTS, **columns})


def wide(**series):
    columns = {
        f"{stem}{wave + 1}": np.asarray(values)[wave::4]
        for stem, values in {"falls": COUNTS, **series}.items()
        for wave in range(4)
    }
    return pd.DataFrame({"id": np.arange(N) + 101, **columns})


def typed(table, column, cells):
    """The table with these cells, which are given by their row in a spreadsheet."""
    table = table.astype({column: object})
    table.loc[[row - 2 for row in cells], column] = list(cells.values())
    return table


def saved(table, **options):
    return read(io.BytesIO(table.to_csv(index=False).encode()), **options)


def codes_of(table, **options):
    return {one.code for one in panel_of(table, **options).notices}


@pytest.mark.parametrize(
    ("column", "values", "codes", "options"),
    [
        ("count", COUNTS, [555, 888], {}),
        ("count", COUNTS, [255, 32_767], {}),
        ("bmi", 26 + 3 * SCORE, [99.9, 999.9], {"covariates": ["bmi"]}),
        ("income", 50_000 + 9000 * SCORE, [9_999_998, 9_999_999], {"covariates": ["income"]}),
        ("score", SCORE, [-99, -9], {"covariates": ["score"]}),
        ("smokes", PERSON % 2 + 1, [8, 9], {"covariates": ["smokes"]}),
        ("time", WAVE + 1, [-9, 99], {"time_since_first": True}),
        ("id", PERSON + 101, [-9, -8], {}),
    ],
)
def test_a_code_is_found_in_any_column_with_its_row(column, values, codes, options):
    table = saved(typed(long().assign(**{column: values}), column, {7: codes[0], 12: codes[1]}))
    message, (cure,) = asked(table, "suspect_code", **options)
    assert "in row 7;" in message and list(cure.value) == [column]
    assert sorted(cure.value[column]) == codes
    panel = panel_of(table, missing=cure.value, **options)
    assert panel.count.tolist() == np.delete(COUNTS, [5, 10]).tolist()
    assert not {"suspect_code", "lone_time"} & {one.code for one in panel.notices}


@pytest.mark.parametrize("code", [50, 66, 95, 100])
def test_any_number_that_heaps_up_beyond_the_tail_is_asked_about(code):
    table = saved(typed(long(), "count", dict.fromkeys([3, 20, 41, 77, 90, 131], code)))
    assert asked(table, "suspect_code")[1][0].value == {"count": [code]}


@pytest.mark.parametrize(
    ("values", "code"), [(3000 * (PERSON + 9), 99_999), (18 + PERSON * 1.5, 0)]
)
def test_a_code_that_is_not_far_from_the_true_values_is_asked_about(values, code):
    table = long(x=np.where(PERSON % 7 == 3, code, values))
    assert asked(table, "suspect_code", covariates=["x"])[1][0].value == {"x": [code]}


def test_a_high_count_and_a_high_dose_are_not():
    table = long(dose=np.array([0, 1, 2, 3, 5, 10, 20, 200])[PERSON % 8])
    table.loc[3, "count"] = 4 * COUNTS.max()
    assert not codes_of(table, covariates=["dose"], numeric=["dose"])


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ([20193, 20194, 20201, 20202], [2019.5, 2019.75, 2020, 2020.25]),
        ([2019.1, 2019.2, 2020.1, 2020.2], [2019, 2019.5, 2020, 2020.5]),
        ([96, 98, 0, 2], [1996, 1998, 2000, 2002]),
        ([15112019, 15122019, 15012020, 15022020], [0, 1, 2, 3]),
        ([111519, 121519, 11520, 21520], [0, 1, 2, 3]),
        ([191115, 191215, 200115, 200215], [0, 1, 2, 3]),
        ([1, 2, 3, 99], [1, 2, 3, 4]),
    ],
)
def test_numbers_that_stand_for_other_times_are_asked_about(written, meant):
    cure = asked(saved(long(written)), "calendar_times")[1][0]
    panel = panel_of(saved(long(written), recode=cure.value))
    assert panel.time.tolist() == meant * N and panel.count.tolist() == COUNTS.tolist()


@pytest.mark.parametrize(
    ("form", "options"), [("period {}", {}), ("{}", {"time_since_first": True})]
)
def test_months_as_numbers_are_asked_about_in_labels_and_since_the_first_visit(form, options):
    table = long([form.format(month) for month in (2019.11, 2019.12, 2020.01, 2020.02)])
    (cure,) = asked(saved(table), "calendar_times", **options)[1]
    assert panel_of(saved(table, recode=cure.value), **options).time.tolist() == [0, 1, 2, 3] * N


def test_dates_whose_short_year_may_come_first_are_asked_about():
    dates = pd.to_datetime(DATES)
    assert "year first" in str(refusal(saved(long(dates.strftime("%y-%m-%d")))))
    expected = panel_of(long(dates), time_since_first=True).time
    ordinary = saved(long(dates.strftime("%d-%m-%y")))
    assert panel_of(ordinary, time_since_first=True).time.tolist() == expected.tolist()


@pytest.mark.parametrize("times", [[1, 2, 3, 90], [0, 24, 48, 96], [2019, 2019.5, 2020, 2020.5]])
def test_a_late_visit_and_half_years_are_not(times):
    assert panel_of(long(times)).waves.tolist() == times


def test_a_code_does_not_pass_for_a_cluster():
    table = long(psu=np.where(PERSON < 3, -9, PERSON // 4))
    assert asked(table, "suspect_code", cluster="psu")[1][0].value == {"psu": [-9]}


def test_true_values_are_not_taken_for_codes():
    table = long([0, 1, 2, 9], dose=np.array([0, 3, 9])[PERSON % 3], change=PERSON % 19 - 9)
    assert "suspect_code" not in codes_of(table, covariates=["dose", "change"], numeric=["dose"])


def test_a_weights_code_is_not_reported_once_it_is_missing():
    table = long(w=np.where(np.arange(4 * N) == 4, 999, 1 + PERSON / N))
    assert codes_of(table, weights="w", missing={"w": [999]}) == {"missing_codes"}


def test_a_surveys_nine_negative_codes_have_one_cure():
    table = saved(typed(long(), "count", {row: 1 - row for row in range(2, 11)}))
    (cure,) = refusal(table).cures
    assert panel_of(table, missing=cure.value).count.tolist() == COUNTS[9:].tolist()


def test_a_shared_code_is_not_a_number_of_days_since_the_first_date():
    table = long(pd.to_datetime([0, 1, 2, 99], unit="D"))
    assert panel_of(table, missing=[99]).waves.tolist() == [0, 1, 2, 99]


def test_lost_rows_are_not_hidden_by_somebody_who_has_no_counts():
    table = long(x=np.where(np.isin(np.arange(4 * N), [0, 5]), np.nan, SCORE))
    table.loc[1:3, "count"] = np.nan
    assert "2 without a value of x" in notices(panel_of(table, covariates=["x"]))["rows_left_out"]


def test_ids_that_differ_only_in_case_can_be_one_person():
    table = long().assign(id=[f"P{person}" for person in PERSON])
    table.loc[6:7, "id"] = "p1"
    assert "('P1', 'p1')" in asked(table, "alike_ids")[0]
    assert np.diff(answered(table, "alike_ids").offsets).tolist() == [4] * N


@pytest.mark.parametrize(("early", "late"), [("{}", "{:03}"), ("P{}", "P-{:02}")])
def test_ids_that_are_written_otherwise_at_later_waves_can_be_one_person(early, late):
    ids = [(late if wave > 1 else early).format(p) for p, wave in zip(PERSON, WAVE, strict=True)]
    panel = answered(saved(long().assign(id=ids)), "alike_ids")
    assert np.diff(panel.offsets).tolist() == [4] * N


@pytest.mark.parametrize("word", ["~3", "2 or 3", "too many to count"])
def test_a_word_that_tells_of_size_is_not_offered_as_missing_with_the_rest(word):
    error = refusal(saved(typed(long(), "count", {6: word, 9: "refused"})))
    assert f"Treating {word!r} as missing would drop" in str(error)
    assert [cure.value for cure in error.cures] == [{"count": ["refused"]}]


def test_a_dash_among_counts_is_asked_about_beside_another_word():
    table, told = typed(long(), "count", {6: "-", 9: "refused"}), {"count": ["refused"]}
    message, (cure,) = asked(saved(table), "blank_or_zero", missing=told)
    assert "'-'" in message and "biases" in message
    assert panel_of(saved(table, recode=cure.value), missing=told).count[4] == 0


@pytest.mark.parametrize("values", [60 + PERSON, PERSON % 2, 30 * SCORE])
def test_words_in_a_numeric_covariate_are_cured_however_many_values_it_has(values):
    table = typed(long(x=values), "x", {6: "unknown", 9: "100+"})
    recode, missing = asked(saved(table), "numbers_as_categories", covariates=["x"])[1]
    options = {"missing": missing.value, "covariates": ["x"], "numeric": ["x"]}
    panel = panel_of(saved(table, recode=recode.value), **options)
    assert panel.covariates["x"].tolist() == [*values[:4], *values[5:7], 100, *values[8:]]


def test_a_rare_category_beside_none_is_no_stray_word():
    table = long(drug=np.where(PERSON < 2, "statin", "none"))
    assert not codes_of(table, covariates=["drug"])


def test_a_baseline_among_numbers_is_offered_as_0_unless_they_are_years():
    table = long(["baseline", "3", "6", "12"])
    (cure,) = refusal(saved(table)).cures
    assert panel_of(saved(table, recode=cure.value)).time.tolist() == [0, 3, 6, 12] * N
    years = refusal(saved(long(["baseline", "2004", "2006", "2008"])))
    assert "recode" not in [cure.option for cure in years.cures]


def test_an_unscheduled_visit_among_labels_is_named_with_its_row():
    table = saved(typed(long([f"Week {n}" for n in (0, 4, 8, 12)]), "time", {7: "Unscheduled"}))
    error = refusal(table)
    assert "'Unscheduled' in 1 row (id 102 in row 7)" in str(error)
    assert panel_of(table, missing=error.cures[0].value).waves.tolist() == [0, 4, 8, 12]


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["Day 1", "Day 365", "Day 730", "Day 1,095"], [1, 365, 730, 1095]),
        (["year 0,5", "year 1", "year 1,5", "year 2"], [0.5, 1, 1.5, 2]),
        (["2019m7", "2019m10", "2020m1", "2020M04"], [2019.5, 2019.75, 2020, 2020.25]),
    ],
)
def test_numbers_in_labels(labels, times):
    assert panel_of(saved(long(labels))).time.tolist() == times * N


def test_the_order_of_day_and_month_holds_for_dates_beside_a_word():
    table = typed(long([f"01/0{month}/2020" for month in (2, 3, 4, 5)]), "time", {7: "not done"})
    told = {"time": ["not done"]}
    assert [cure.option for cure in refusal(saved(table), missing=told).cures] == ["day_first"] * 2
    panels = [panel_of(saved(table, day_first=first), missing=told) for first in (True, False)]
    assert [str(panel.time_scale) for panel in panels] == [
        "months since 2020-02-01",
        "days since 2020-01-02",
    ]


@pytest.mark.parametrize("since_first", [False, True])
@pytest.mark.parametrize("rows", [[7], range(3, 39, 4)])
def test_a_date_that_stands_for_unknown_is_the_one_that_is_blamed(rows, since_first):
    table = saved(typed(long(DATES), "time", dict.fromkeys(rows, "1900-01-01")))
    _, (cure,) = asked(table, "lone_time", time_since_first=since_first)
    assert cure.value == {"time": ["1900-01-01"]}
    panel = panel_of(table, missing=cure.value, time_since_first=True)
    assert (panel.n_observations, panel.waves.tolist()) == (4 * N - len(rows), [0, 13, 26, 39])


def test_a_slip_in_a_year_that_has_its_own_column():
    table = long(quarter=WAVE + 1, year=2019).drop(columns="time")
    table = saved(typed(table, "year", {7: 2091}))
    assert "id 102 in row 7" in asked(table, "lone_time", time=["year", "quarter"])[0]


def test_numbered_waves_whose_labels_are_unevenly_spaced(tmp_path):
    def labelled(*labels):
        names = {"time": dict(enumerate(labels, 1))}
        pyreadstat.write_sav(long(), tmp_path / "a.sav", variable_value_labels=names)
        return tmp_path / "a.sav"

    assert not codes_of(read(labelled("Baseline", "6 months", "12 months", "18 months")))
    file = labelled("Baseline", "1 month", "6 months", "2 years")
    _, (cure,) = asked(read(file), "numbered_waves")
    panel = panel_of(read(file, recode=cure.value))
    assert panel.time_ticks == {0: "Baseline", 1: "1 month", 6: "6 months", 24: "2 years"}


def test_what_varies_within_a_person_is_shown_as_the_file_has_it():
    table = saved(typed(long(site="North"), "site", {8: "South"}))
    error = refusal(table, strata="site")
    assert "id 102 has 'North' and 'South', in rows 6 and 8" in str(error)


def test_every_series_of_a_wide_file_goes_by_its_own_columns(tmp_path, capsys):
    table = wide(age=60 + PERSON + WAVE, days=90 + WAVE)
    table = typed(typed(typed(table, "age2", {6: -3}), "falls3", {9: 999}), "days4", {4: 999})
    table.to_csv(file := tmp_path / "wide.csv", index=False)
    counts, ages = ([f"{stem}{wave}" for wave in (1, 2, 3, 4)] for stem in ("falls", "age"))
    command = ["fit", str(file), "--check", "--id", "id", "--counts", *counts, "--times", *ages]
    assert main([*command, "--exposure", "days", "--accept", "suspect_code"]) == 0
    said = capsys.readouterr().err
    assert "'age1' to 'age4' has -3 in 1 cell (id 105 in row 6, column 'age2')" in said
    assert "'falls1' to 'falls4' has 999 in 1 cell (id 108 in row 9, column 'falls3')" in said
    assert "'days1' to 'days4' has 999 in 1 cell (id 103 in row 4, column 'days4')" in said
    assert main([*command, "--missing", "falls3=999"]) == 2
    assert "Give the codes for 'count'" in capsys.readouterr().err


def test_the_summary_of_a_wide_file_has_its_own_names():
    table = wide(age=60 + WAVE)
    counts, ages = table.columns[1:5], table.columns[5:]
    frame = to_long(table, id="id", counts=counts, times=ages)
    fit = paper.fit(frame, id="id", time="time", count="count", classes=1)
    assert fit.summary().startswith("Trajectories of falls over age:")
