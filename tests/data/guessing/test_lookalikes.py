"""Files that resemble a plain layout, but are not quite it. All values are simulated."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from file_forms import panel_as, panel_of, unasked

from inarlc import DataError, read, to_long
from inarlc.__main__ import main
from inarlc._data.guessing.guess import guess

N = 30
_rng = np.random.default_rng(0)
COUNTS = _rng.poisson(4 * _rng.gamma(3, 1 / 3, (N, 1)), (N, 4))
UNRELATED = _rng.poisson(4 * _rng.gamma(3, 1 / 3, (N, 1)), (N, 4))
PRESSURE, SCALE = _rng.integers(100, 170, (N, 4)), _rng.integers(0, 5, (N, 4))


def saved(table, **options):
    return read(io.BytesIO(table.to_csv(index=False, **options).encode()))


def wide(names, id="id", **before):
    columns = dict(zip(names, COUNTS.T, strict=True))
    return pd.DataFrame({id: np.arange(N) + 301, **before, **columns})


def long(waves=(1, 2, 3, 4), **columns):
    keys = {"id": np.repeat(np.arange(N) + 1, 4), "wave": np.tile(waves, N)}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def assert_read(layout, table, times):
    panel = panel_as(layout, table)
    assert (panel.waves.tolist(), panel.count.tolist()) == (times, COUNTS.ravel().tolist())


@pytest.mark.parametrize(
    ("names", "times"),
    [
        *(
            ([year.replace(",", mark) for year in ("1,998", "1,999", "2,000", "2,001")], None)
            for mark in ",. '"
        ),
        (["X1998", "X1999", "X2000", "X2001"], None),
        (["V0", "V3", "V6", "V12"], [0, 3, 6, 12]),
        (["y 0,5", "y 1", "y 1,5", "y 2"], [0.5, 1, 1.5, 2]),
        (["Baseline falls", *(f"Falls at {n} months" for n in (3, 6, 9))], [0, 3, 6, 9]),
    ],
)
def test_times_in_names(names, times):
    table = saved(wide(names, id="Name"), sep=";")
    assert_read(unasked(table), table, times or [1998, 1999, 2000, 2001])


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["Screening", "Day 7", "Day 14", "Day 28"], [0, 7, 14, 28]),
        (["basal", "mes_1", "mes_3", "mes_6"], [0, 1, 3, 6]),
        (["Jan", "Feb", "Mär", "Apr"], [1, 2, 3, 4]),
        (["falls1", "falls2", "fals3", "falls4"], [1, 2, 3, 4]),
        (["falls"] * 4, [1, 2, 3, 4]),
        (["Baseline", "6 weeks", "6 months", "1 year"], [0, 1.38, 6, 12]),
        (["wk1", "wk2", "wk4", "M3"], [1, 2, 4, 13.04]),
        (["Q12", "Q27", "Q43", "Q58"], [1, 2, 3, 4]),
    ],
)
def test_waves_that_the_names_do_not_settle_are_asked_about(names, times):
    table = saved(wide("abcd").set_axis(["id", *names], axis=1))
    found = guess(table)
    assert found.doubt
    assert_read(found.choices[0], table, times)


def test_a_like_neighbour_is_asked_about_even_if_it_does_not_go_with_the_waves():
    table = saved(wide(["y1", "y2", "y3", "y4"], kids=np.roll(COUNTS[:, 0], 7)))
    assert "'kids' could be further waves" in guess(table).doubt
    assert guess(saved(table, header=False)).doubt
    assert unasked(saved(table.drop(columns="kids"), header=False)).wide["id"] == "V1"


@pytest.mark.parametrize("rows", [np.arange(N), pd.date_range("2021-03-01", periods=N)])
def test_a_column_for_each_person_is_not_read_as_waves(rows):
    table = wide(["P1", "P2", "P3", "P4"], id="day").assign(day=rows)
    assert "The rows seem to be times" in guess(saved(table)).doubt


def test_somebody_entered_twice_is_not_hidden_by_numbering_the_rows():
    table = wide(["y1", "y2", "y3", "y4"], id="code")
    with pytest.raises(DataError, match="id 301"):
        panel_of(to_long(pd.concat([table, table[:1].assign(y1=33)])), id="code")


@pytest.mark.parametrize("parts", [("hhid", "pn"), ("site", "id")])
def test_people_who_share_part_of_an_id_but_no_dates_are_not_merged(parts):
    person = np.repeat(np.arange(N), 4)
    dates = np.datetime64("2020-01-01") + person + np.tile(40 * np.arange(4), N)
    columns = (person // 3 + 1, person % 3 + 1, dates, COUNTS.ravel())
    table = saved(pd.DataFrame(dict(zip((*parts, "date", "falls"), columns, strict=True))))
    found = guess(table)
    assert parts in [c.roles["id"] for c in found.choices[: None if found.doubt else 1]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("level", [1, 2.5])
def test_a_first_wave_under_any_name_is_offered_even_if_it_is_higher(seed, level):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.poisson(3, (40, 3)), columns=["Week 2", "Week 4", "Week 8"])
    table.insert(0, "Pre-treatment", rng.poisson(3 * level, 40))
    found = guess(table.reset_index(names="id"))
    assert found.doubt and found.choices[0].wide["times"] == [0, 2, 4, 8]
    ages = table.assign(**{"Pre-treatment": rng.integers(40, 80, 40)}).reset_index(names="id")
    assert unasked(ages).wide["times"] == [2, 4, 8]


@pytest.mark.parametrize(
    "months",
    [
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
        "ene feb mar abr may jun jul ago sep oct nov dic",
    ],
)
def test_twelve_like_columns_are_waves_and_their_total_is_not(months):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(rng.gamma(2, 2, (N, 1)), (N, 12)), columns=months.split())
    table = counts.assign(razem=counts.sum(axis=1)).reset_index(names="id")
    assert guess(table).choices[0].wide["counts"] == months.split()


def test_a_bare_baseline_is_a_wave_only_if_its_values_allow():
    names = ["wk2", "wk4", "wk6", "wk8"]
    graded = wide(names, baseline=["mild", "severe"] * (N // 2))
    assert_read(unasked(graded), graded, [2, 4, 6, 8])
    found = guess(wide(names, base=COUNTS.sum(axis=1)))
    assert found.doubt and [c.wide["counts"] for c in found.choices] == [names, ["base", *names]]


def test_a_count_is_not_taken_for_a_missing_time():
    table = long(fits=COUNTS, span=np.tile([8, 2, 2, 2], (N, 1))).drop(columns="wave")
    found = guess(table.assign(noise=np.arange(4 * N) % 4 == 0).rename(columns={"fits": "falls"}))
    assert found.doubt and found.choices[0].roles["time"] == "row order"


@pytest.mark.parametrize(
    "columns",
    [
        {"sbp": PRESSURE, "cigs": COUNTS},
        {"cigs": COUNTS, "mood": SCALE},
        {"cigs": COUNTS, "n_days": PRESSURE // 5},
        {"population": UNRELATED * 10**6, "cigs": COUNTS},
    ],
)
def test_values_tell_a_count_from_a_measurement(columns):
    assert unasked(long(**columns)).roles["count"] == "cigs"


def test_a_name_does_not_silently_beat_as_good_a_count(tmp_path, capsys):
    assert guess(long(cigs=COUNTS, symptoms=SCALE)).doubt
    assert guess(long(n=PRESSURE, deaths=COUNTS)).doubt
    assert guess(long(cigs=UNRELATED, count=COUNTS)).remark is None
    long(cigs=UNRELATED, visits=COUNTS).to_csv(file := tmp_path / "two.csv", index=False)
    assert main(["fit", str(file), "--check"]) == 0
    assert "'cigs' could be one too" in "".join(capsys.readouterr())


def test_a_count_that_is_mostly_one_word_is_still_the_count():
    table = saved(long(gp=np.where(COUNTS < 5, "<5", COUNTS.astype(str)), mood=SCALE))
    with pytest.raises(DataError, match=r"'<5' as missing .* biases"):
        panel_as(unasked(table), table)


@pytest.mark.parametrize("style", ["{} (Arm 1: Drug)", "{} visit_arm_1"])
def test_redcaps_labels(style):
    events = [style.format(event) for event in ("Baseline", "Month 1", "Month 2", "Month 6")]
    table = saved(long(events, falls=COUNTS))
    assert_read(unasked(table), table, [0, 1, 2, 6])


def test_remarks_around_text_separated_by_spaces():
    body = long(falls=COUNTS).to_csv(index=False, sep=" ")
    table = read(io.BytesIO(f"# made 2020 01 03\n{body}\nEnd of the data file.\n".encode()))
    assert_read(unasked(table), table, [1, 2, 3, 4])


def test_aligned_rows_with_more_words_than_numbers():
    table = long(falls=np.where(SCALE, COUNTS, np.nan)).assign(sex="F", arm="drug", site="North")
    table["id"] = "P" + table["id"].astype(str)
    text = table.to_string(index=False, na_rep="", float_format="%.0f")
    pd.testing.assert_frame_equal(read(io.BytesIO(text.encode())), table)


def test_a_business_calendar_is_said_to_stay_a_number(tmp_path):
    file = tmp_path / "days.dta"
    pyreadstat.write_dta(long(falls=COUNTS), file, variable_format={"wave": "%tbwork"})
    panel = panel_of(read(file), time="wave", count="falls")
    assert "stays a number" in panel.notices[0].message


@pytest.mark.parametrize(
    ("events", "times"),
    [
        (["Baseline", "6 weeks", "6 months", "1 year"], [0, 1.38, 6, 12]),
        (["intake", "3_month_follow_up", "6_month_follow_up", "1_year_follow_up"], [0, 3, 6, 12]),
    ],
)
def test_labels_in_several_units_are_offered_in_one(events, times):
    file = io.BytesIO(long(events, falls=COUNTS).to_csv(index=False).encode())
    layout = unasked(table := read(file))
    with pytest.raises(DataError, match="cannot be put in order") as caught:
        panel_as(layout, table)
    assert_read(layout, read(file, recode=caught.value.cures[0].value), times)


def test_enrolment_is_time_0():
    events = ["enrollment_arm_1", "1_year_arm_1", "2_years_arm_1", "3_years_arm_1"]
    assert_read(unasked(table := saved(long(events, falls=COUNTS))), table, [0, 1, 2, 3])


@pytest.mark.parametrize(
    "events",
    [
        ["enrollment", "baseline", "month 1", "month 2"],
        ["baseline", "6 months", "12 months", "1 year"],
        ["2 weeks before", "1 week before", "1 month after", "2 months after"],
    ],
)
def test_labels_that_could_be_misplaced_are_refused(events):
    with pytest.raises(DataError, match="cannot be put in order") as caught:
        panel_of(saved(long(events, count=COUNTS)), time="wave")
    assert not caught.value.cures


@pytest.mark.parametrize(
    ("name", "years", "parts", "times"),
    [
        ("quarter", [2019, 2019, 2020, 2020], [3, 4, 1, 2], [0, 3, 6, 9]),
        ("Qtr", [2019, 2020, 2020, 2021], ["Q4", "Q1", "Q4", "Q1"], [0, 3, 12, 15]),
        ("month", [2019, 2019, 2020, 2020], ["Nov", "Dec", "Jan", "Mar"], [0, 1, 2, 4]),
        ("week", [2020, 2020, 2021, 2021], [52, 53, 1, 2], [0, 1, 2, 3]),
        ("quarter", [1, 1, 2, 2], [1, 3, 1, 3], [1, 1.5, 2, 2.5]),
    ],
)
def test_a_year_and_its_part_are_one_time(name, years, parts, times):
    table = long(parts, year=np.tile(years, N), falls=COUNTS).rename(columns={"wave": name})
    for rows in (table, table.sample(frac=1, random_state=0)):
        assert_read(unasked(rows := saved(rows)), rows, times)
    assert panel_of(table, time=[name, "year"], count="falls").waves.tolist() == times


def test_a_time_in_two_columns_is_checked_and_can_be_typed(tmp_path, capsys):
    table = long([3, 4, 1, 9], year=np.tile([2019, 2019, 2020, 2020], N), count=COUNTS)
    with pytest.raises(DataError, match="named as its quarter, month or week"):
        panel_of(table, time=["year", "wave"])
    table.rename(columns={"wave": "quarter"}).to_csv(file := tmp_path / "a.csv", index=False)
    command = ["fit", str(file), "--time", "year,quarter", "--check"]
    assert main(command) == 2 and re.search("has 9 .* from 1 to 4", capsys.readouterr().err)
    assert main([*command, "--missing", "quarter=9"]) == 0


@pytest.mark.parametrize("parts", [("site", "family", "member"), ("dorf", "haus", "nr")])
def test_an_id_of_three_columns_is_read_or_offered(parts):
    person = np.arange(N)
    ids = pd.DataFrame(dict(zip(parts, (person // 6, person // 2 % 3, person % 2), strict=True)))
    rows = ids.loc[person.repeat(4)].assign(wave=np.tile([1, 2, 3, 4], N), falls=COUNTS.ravel())
    columns = ids.join(wide(["y0", "y3", "y6", "y9"]).drop(columns="id"))
    for table, times in ((rows, [1, 2, 3, 4]), (columns, [0, 3, 6, 9])):
        found = guess(table := saved(table))
        assert found.doubt is None or parts[0] == "dorf"
        assert_read(found.choices[0], table, times)
    with pytest.raises(DataError, match="tell them apart") as caught:
        panel_of(rows, id=parts[1], time="wave", count="falls")
    assert caught.value.cures[0].value == list(parts)


@pytest.mark.parametrize("items", [SCALE, PRESSURE])
def test_numbered_items_do_not_make_a_long_file_wide(items):
    table = long(cigs=COUNTS, **{f"x{n}": np.roll(items, n) for n in (1, 2, 3)})
    table = table.rename(columns={"wave": "meting"})
    assert unasked(table).roles == {"id": "id", "time": "meting", "count": "cigs"}
    assert guess(table.drop(columns="meting")).doubt


def test_a_wide_files_refusal_names_its_own_columns():
    table = saved(wide(["y1", "y2", "y3", "y4"]).assign(y2=np.r_[-9, COUNTS[1:, 1]]))
    with pytest.raises(
        DataError, match=r"'y1' to 'y4' has -9 .* No count can be negative"
    ) as caught:
        panel_of(to_long(table))
    (cure,) = caught.value.cures
    (notice, *_) = panel_of(to_long(table), missing=cure.value).notices
    assert cure.label == "Treat -9 in 'y1' to 'y4' as missing"
    assert notice.message.endswith("1 cell of 'y1' to 'y4'.")


def test_months_of_follow_up_are_not_months_of_the_year():
    year = 2019 + (np.arange(N)[:, None] % 12 + [3, 6, 9, 12]) // 12
    table = long([3, 6, 9, 12], year=year, falls=COUNTS).rename(columns={"wave": "month"})
    assert_read(unasked(table), table, [3, 6, 9, 12])


def test_years_in_its_names_do_not_make_a_series_the_count():
    table = wide(["cigs1", "cigs2", "cigs3", "cigs4"])
    table[["kids2001", "kids2003", "kids2005", "kids2007"]] = UNRELATED
    assert guess(table).doubt == "Several series could be the counts."


def test_a_count_is_not_constant_within_everybody():
    same = COUNTS[:, [0, 0, 0, 0]]
    assert guess(long(count=same)).doubt
    assert guess(pd.DataFrame(same, columns=["y1", "y2", "y3", "y4"])).doubt
    assert unasked(long(visits=same, cigs=COUNTS)).roles["count"] == "cigs"


def test_many_copied_rows_do_not_hide_the_time():
    table = long(k=COUNTS).rename(columns={"id": "kod", "wave": "occ"})
    table = pd.concat([table, table[:40]])
    with pytest.raises(DataError, match=r"again in 40 rows .* entered twice"):
        panel_as(unasked(table), table)


def test_a_large_file_in_order_of_time_is_judged_by_whole_people():
    wave, person = np.divmod(np.arange(24_000), 6000)
    counts = np.random.default_rng(0).poisson(2, len(wave))
    table = pd.DataFrame({"site": person // 300, "id": person % 300, "wave": wave, "y": counts})
    assert unasked(table).roles == {"id": ("site", "id"), "time": "wave", "count": "y"}


def test_a_few_peoples_ages_are_not_the_time():
    person, wave = np.divmod(np.arange(32), 4)
    age = np.array([41, 67, 23, 58, 35, 72, 29, 50])[person]
    table = pd.DataFrame({"fase": wave, "y": COUNTS[:8].ravel(), "tier": person + 1, "age": age})
    found = guess(table)
    assert found.choices[0].roles["id"] == "tier"
    assert {"id": "tier", "time": "fase", "count": "y"} in [c.roles for c in found.choices]


def test_housemates_with_their_own_times_are_not_one_person():
    person, wave = np.divmod(np.arange(4 * N), 4)
    ids = {"cluster": person // 6, "hhid": person // 2 % 3, "pn": person % 2}
    table = pd.DataFrame({**ids, "fuwk": wave + 4 * (person % 2), "k": COUNTS.ravel()})
    found = guess(table)
    assert found.choices[0].roles == {"id": tuple(ids), "time": "fuwk", "count": "k"}


def test_waves_named_t1_and_t2_are_not_passed_over_for_a_household_s_members():
    person = np.arange(N)
    table = pd.DataFrame(COUNTS, columns=[f"t{wave}_hosp" for wave in (1, 2, 3, 4)])
    table = pd.DataFrame({"nucleo": person // 2, "orden": person % 2 + 1, **table})
    found = guess(table.assign(visits_before=UNRELATED[:, 0]))
    assert found.choices[0].wide["counts"][:4] == list(table.columns[2:])


def test_items_are_not_waves_where_people_recur_with_their_traits():
    rng = np.random.default_rng(1)
    person = rng.permutation(np.repeat(np.arange(N), 3))
    traits = {name: rng.integers(1, 6, N)[person] for name in ("centre", "educ")}
    items = {f"dx{k}": rng.integers(0, 5, len(person)) for k in range(1, 6)}
    own = {"meting": rng.permutation(len(person)) // 2, "k": rng.poisson(3, len(person))}
    assert guess(pd.DataFrame({"tier": person, **traits, **own, **items})).doubt


@pytest.mark.parametrize("parts", [("school_id", "pupil"), ("nucleo", "orden"), ("hhid", "pn")])
def test_a_survey_of_households_is_no_panel(parts):
    rng = np.random.default_rng(2)
    table = long(age=rng.integers(18, 80, (N, 4)), region=SCALE[:, [0] * 4], falls=UNRELATED)
    table = table.rename(columns=dict(zip(("id", "wave"), parts, strict=True)))
    assert guess(table).doubt
    assert guess(table.drop(columns="age").assign(sex=rng.integers(1, 3, 4 * N))).doubt


def test_a_time_series_is_no_panel_of_years():
    year, month = np.divmod(np.arange(4 * N), 12)
    assert guess(pd.DataFrame({"year": 2001 + year, "month": month + 1, "n": COUNTS.ravel()})).doubt


@pytest.mark.parametrize(
    "other",
    [
        30_000 + 2000 * UNRELATED,  # an income
        UNRELATED[:, :1] // 3 + (SCALE == 0).cumsum(axis=1),  # children
        UNRELATED.cumsum(axis=1),
        np.where(SCALE == 2, 99, SCALE),
    ],
)
def test_a_count_is_told_from_whole_numbers_before_it(other):
    assert unasked(long(other=other, cigs=COUNTS)).roles["count"] == "cigs"


def test_two_counts_are_asked_about_whichever_comes_first():
    for names in (["docvis", "hospvis"], ["hospvis", "docvis"]):
        found = guess(long(docvis=COUNTS, hospvis=UNRELATED)[["id", "wave", *names]])
        assert found.doubt and {c.roles["count"] for c in found.choices} == set(names)


def test_dummies_for_years_are_no_series():
    years = {
        f"d{year}": np.tile(np.arange(4) == place, (N, 1)) * 1
        for place, year in enumerate(range(81, 85))
    }
    table = long(range(81, 85), deaths=COUNTS, **years).rename(columns={"id": "st", "wave": "yy"})
    assert unasked(table).roles == {"id": "st", "time": "yy", "count": "deaths"}


def test_the_items_of_one_questionnaire_are_asked_about():
    table = pd.DataFrame(
        {"id": range(4 * N), **{f"bfi{n}": np.roll(SCALE, n).ravel() + 1 for n in range(1, 6)}}
    )
    assert "items of a scale" in guess(table).doubt


def test_of_true_times_the_best_named_and_plainest_is_taken():
    dates = np.datetime64("2020-01-01") + np.arange(N)[:, None] + 200 * np.arange(4)
    table = long(date=dates, falls=COUNTS).reset_index(names="row")
    assert unasked(table).roles["time"] == "wave"
    assert unasked(table.rename(columns={"wave": "fase"})).roles["time"] == "date"


def test_rows_whose_time_is_a_code_are_not_added_up():
    table = long(count=COUNTS)
    table.loc[2:3, "wave"] = 99
    with pytest.raises(DataError, match="a code for no answer") as caught:
        panel_of(table, time="wave")
    assert [cure.option for cure in caught.value.cures] == ["missing", "accept"]


def test_the_cure_for_inf_can_be_typed(tmp_path, capsys):
    (file := tmp_path / "inf.csv").write_text("id,y1,y2,y3\n1,inf,2,3\n2,4,5,0\n3,1,0,2\n")
    assert main(["fit", str(file), "--check"]) == 2
    assert "--missing count=inf" in capsys.readouterr().err
    assert main(["fit", str(file), "--check", "--missing", "count=inf"]) == 0
    assert "17 events" in "".join(capsys.readouterr())


def test_the_cure_for_a_dash_can_be_typed(tmp_path, capsys):
    table = long(falls=np.where(COUNTS > 9, "10+", np.where(COUNTS, COUNTS.astype(str), "-")))
    table.to_csv(file := tmp_path / "dash.csv", index=False)
    assert main(["fit", str(file), "--check"]) == 2
    flags = re.search(r"--recode [^\n]*", capsys.readouterr().err)[0]
    assert main(["fit", str(file), "--check", *shlex.split(flags)]) == 0
    assert f"{np.minimum(COUNTS, 10).sum():,} events" in "".join(capsys.readouterr())


@pytest.mark.parametrize("mean", [8, 20, 40])
def test_high_counts_do_not_lose_to_a_skewed_code(mean):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        status = rng.choice(6, (N, 4), p=[0.5, 0.2, 0.1, 0.1, 0.07, 0.03]) + 1
        found = guess(long(cigs=rng.poisson(mean, (N, 4)), status=status))
        assert found.choices[0].roles["count"] == "cigs"


def test_autocorrelated_counts_are_no_scale():
    rng = np.random.default_rng(0)
    mean = rng.choice([2, 8], 200)
    waves = [rng.poisson(mean)]
    for _ in range(4):
        waves.append(rng.binomial(waves[-1], 0.7) + rng.poisson(0.3 * mean))
    table = pd.DataFrame({f"fights{place + 1}": wave for place, wave in enumerate(waves)})
    assert unasked(table).wide["counts"] == list(table.columns)


def test_rare_events_are_no_dummies():
    table = pd.DataFrame({"id": [1, 2, 3], "y1": [0, 0, 2], "y2": [0, 3, 0], "y3": [1, 0, 0]})
    for rows in (table, table.reindex(range(40), fill_value=0).assign(id=range(40))):
        assert to_long(rows)["count"].sum() == 6


def test_a_named_count_that_cannot_be_one_is_asked_about():
    assert guess(long(count=np.tile([1, 2, 3, 4], N), seizures=COUNTS)).doubt
    assert guess(long(seizures=0 * COUNTS, sbp=PRESSURE)).doubt


@pytest.mark.parametrize(("part", "step"), [("month", "MS"), ("day", "D")])
def test_a_part_of_the_date_that_starts_again_is_not_taken_as_the_time(part, step):
    dates = pd.date_range("2020-04-25", periods=12, freq=step)
    table = pd.DataFrame({"id": np.arange(120) // 12, part: np.tile(getattr(dates, part), 10)})
    table = table.assign(date=np.tile(dates, 10), fits=COUNTS.ravel())
    found = guess(table)
    assert "date" in [c.roles["time"] for c in found.choices[: None if found.doubt else 1]]


def test_a_column_that_the_id_or_the_time_lacks_is_named():
    table = long(twin=np.ones((N, 4), int), count=COUNTS)
    table = pd.concat([table, table[:16].assign(twin=2, count=UNRELATED[:4].ravel())])
    with pytest.raises(DataError, match="'twin'") as caught:
        panel_of(table, time="wave")
    assert panel_of(table, time="wave", id=caught.value.cures[0].value).n_subjects == N + 4
    table = long([1, 2, 1, 2], week=np.tile([1, 1, 2, 2], N), count=COUNTS)
    with pytest.raises(DataError, match="differ in 'week'") as caught:
        panel_of(table.rename(columns={"wave": "day"}), time="day")
    assert caught.value.cures[0].value == "row order"


def test_odd_columns_do_not_stop_the_guess():
    table = long(y=COUNTS)
    for more in ({"date": None}, {"visit": pd.Categorical([None] * len(table))}):
        assert unasked(table.assign(**more)).roles["time"] == "wave"
    assert guess(table.assign(**{"row order": range(len(table))})).choices[0].roles["id"] == "id"
    with pytest.raises(DataError, match="No series"):
        to_long(pd.DataFrame())


def test_arrows_dates_and_durations_are_times():
    days = pd.to_timedelta(np.tile([0, 100, 200, 300], N), "D")
    for values, kind in ((days, "duration[ns]"), (pd.Timestamp("2020") + days, "date32")):
        table = long(count=COUNTS).assign(time=pd.Series(values).astype(f"{kind}[pyarrow]"))
        assert panel_of(table, time_unit="days").waves.tolist() == [0, 100, 200, 300]


def test_two_years_are_a_header():
    table = read(io.BytesIO(b"town,2019,2020\nAyr,3,5\nEly,0,2\nRye,7,4\n"))
    assert to_long(table)["time"].tolist() == [2019, 2020] * 3


def test_a_few_very_long_series_keep_their_id():
    person, time = np.divmod(np.arange(130_000), 13_000)
    counts = np.random.default_rng(0).poisson(3, len(time))
    assert unasked(pd.DataFrame({"id": person, "time": time, "y": counts})).roles["id"] == "id"


def test_a_last_time_of_9_is_no_code():
    table = long([0, 1, 9, 9], count=COUNTS).drop_duplicates(["id", "wave"])
    panel = panel_of(table[(table["wave"] < 9) | (table["id"] < 10)], time="wave")
    assert "suspect_code" not in [notice.code for notice in panel.notices]


def test_two_catalogue_numbers_do_not_make_a_long_file_wide():
    table = long(ple0055=UNRELATED, ple0072=COUNTS).rename(columns={"id": "nr", "wave": "syear"})
    assert all(choice.wide is None for choice in guess(table).choices[:2])
    assert guess(table[::4].drop(columns="syear")).doubt


def test_a_groups_unnamed_waves_may_be_its_members():
    table = long(falls=COUNTS).rename(columns={"id": "school"})
    assert unasked(table).roles["id"] == "school"
    assert guess(table.rename(columns={"wave": "pupil"})).doubt
    assert unasked(table.rename(columns={"school": "tag", "wave": "k"})).roles["id"] == "tag"


def test_a_first_wave_among_the_traits_is_offered_and_a_number_of_the_copy_is_not():
    table = wide(["intake", "wk4", "wk8", "wk12"]).assign(sex=np.arange(N) % 2, age=PRESSURE[:, 0])
    found = guess(table := table[["id", "intake", "sex", "age", "wk4", "wk8", "wk12"]])
    assert found.doubt
    assert_read(found.choices[0], table, [0, 4, 8, 12])
    copies = pd.concat(wide(["y1", "y2", "y3", "y4"]).assign(copy=m) for m in range(6))
    with pytest.raises(DataError, match="same counts 6 times"):
        panel_as(unasked(copies), copies)


def test_a_school_year_is_no_part_of_the_id():
    table = long([1, 2, 1, 2], school_year=np.tile([1, 1, 2, 2], N), falls=COUNTS)
    found = guess(table.rename(columns={"wave": "session"}))
    assert found.doubt or found.choices[0].roles["id"] == "id"


def test_labels_in_another_language_can_be_numbered_as_they_come():
    file = io.BytesIO(long(["gen", "feb", "mag", "giu"], count=COUNTS).to_csv().encode())
    with pytest.raises(DataError, match="cannot be put in order") as caught:
        panel_of(read(file), time="wave")
    panel = panel_of(read(file, recode=caught.value.cures[0].value), time="wave")
    assert panel.count.tolist() == COUNTS.ravel().tolist()


def test_items_without_zeros_are_asked_about_though_their_letter_suits_a_count():
    items = {f"N{n}": np.roll(SCALE, n).ravel() + 1 for n in range(1, 6)}
    assert "items of a scale" in guess(pd.DataFrame({"id": range(4 * N), **items})).doubt


def test_a_wave_among_the_traits_is_offered_though_the_others_are_only_numbered():
    table = wide(["intake", "y1", "y2", "y3"]).assign(sex=np.arange(N) % 2, age=PRESSURE[:, 0])
    found = guess(table := table[["id", "intake", "sex", "age", "y1", "y2", "y3"]])
    assert "'intake' could be further waves" in found.doubt
    assert_read(found.choices[0], table, [0, 1, 2, 3])
