"""Each file in cases/ stands for a kind that invites a wrong reading."""

import io
import re
import shlex
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_as, panel_of, unasked
from folders import TESTS
from questions import answered, asked, notices, sizes

import inarlc
from inarlc import DataError, read, to_long
from inarlc.__main__ import main
from inarlc._data.guessing.guess import guess

CASES = TESTS / "cases"
FALLS = {"time": "wave", "count": "falls"}


def unaided(name, **options):
    table = read(CASES / name)
    return panel_as(unasked(table), table, **options)


def refusal(name, **options):
    with pytest.raises(DataError) as caught:
        unaided(name, **options)
    return caught.value


def cured(name, cure, **options):
    if cure.option in signature(read).parameters:
        return panel_of(read(CASES / name, **{cure.option: cure.value}), **FALLS, **options)
    return unaided(name, **options, **{cure.option: cure.value})


@pytest.mark.parametrize(
    ("name", "id", "time", "count", "people"),
    [
        ("wide_title.csv", "id", "wave", "falls", 24),
        ("repeated_unused_header.csv", "id", "wave", "falls", 24),
        ("two_part_id.csv", ("hhid", "pn"), "wave", "visits", 24),
        ("constant_age.csv", "id", "fuwk", "nfits", 24),
        ("eid_today.csv", "eid", "today", "drinks", 6),
        ("redcap_events.csv", "record_id", "redcap_event_name", "falls", 24),
    ],
)
def test_long_files(name, id, time, count, people):
    assert unasked(read(CASES / name)).roles == {"id": id, "time": time, "count": count}
    plain = pd.read_csv(CASES / name, skiprows=3 * (name == "wide_title.csv"))
    panel = unaided(name, accept=["staggered_starts"])
    assert (panel.n_subjects, panel.count.tolist()) == (people, plain[count].tolist())


@pytest.mark.parametrize(
    ("name", "times", "first"),
    [
        ("two_row_header.xlsx", [2019, 2020, 2021], [3, 1, 2]),
        ("preamble.txt", [1, 2, 3, 4], [7, 8, 10, 14]),
        ("two_part_id_wide.csv", [1, 2, 3], [4, 2, 2]),
        ("redcap_events.csv", [0, 3, 6, 12], [5, 2, 3, 2]),
        ("letter_waves.csv", [1, 2, 3, 4], [6, 8, 12, 8]),
        ("mplus_star.dat", [1, 2, 3, 4], [5, 6, 4]),
        ("baseline_alone.csv", [0, 3, 6, 12], [4, 3, 2, 2]),
        ("baseline_word.csv", [0, 3, 6, 9, 12], [7, 5, 10, 8, 4]),
        ("baseline_uneven.csv", [0, 1, 6, 24], [7, 3, 6, 7]),
        ("fixed_width_blanks.dat", [1, 2, 3, 4], [4, 2, 9, 7]),
    ],
)
def test_waves_and_the_first_persons_counts(name, times, first):
    panel = unaided(name)
    assert (panel.n_subjects, panel.waves.tolist()) == (24, times)
    assert panel.count[: panel.offsets[1]].tolist() == first


def test_what_else_those_files_hold():
    assert "note (2)" in read(CASES / "repeated_unused_header.csv")
    for header in (None, [1, 2]):
        long = to_long(read(CASES / "two_row_header.xlsx", header=header))
        assert long["Days at risk"].tolist()[:3] == [348, 283, 259]
    uneven = read(CASES / "baseline_uneven.csv")
    assert to_long(uneven, counts=uneven.columns[1:])["time"].tolist()[:4] == [0, 1, 6, 24]
    blanks = read(CASES / "fixed_width_blanks.dat")
    pd.testing.assert_frame_equal(blanks, pd.read_fwf(CASES / "fixed_width_blanks.dat"))
    assert blanks.isna().sum().sum() == 2


@pytest.mark.parametrize(
    ("name", "id", "counts"),
    [
        ("headerless_wide.dat", "V1", ["V4", "V5", "V6", "V7"]),
        ("refnum_columns.csv", "R0000100", None),
        ("refnum_months.csv", "R0000100", [f"E771050{month}" for month in range(1, 7)]),
        ("wave_then_item.csv", "AID", ["H1DS1", "H2DS1", "H3DS1"]),
        ("wave_in_middle.csv", "id", ["sym1_5", "sym2_5", "sym3_5"]),
    ],
)
def test_unclear_files_are_asked_about_with_the_right_choice(name, id, counts, capsys):
    table = read(CASES / name)
    assert guess(table).doubt
    with pytest.raises(DataError, match="Name the count columns") as caught:
        to_long(table)
    offered = [cure.value for cure in caught.value.cures]
    assert main(["fit", str(CASES / name), "--check"]) == 2
    assert not any(id in columns for columns in offered)
    if counts:
        assert counts in offered
        assert f"--id {id} --counts {' '.join(counts)} --times" in capsys.readouterr().err
        long = to_long(table, counts=counts)
        assert (long.columns[0], long["time"].max()) == (id, len(counts))


def test_an_id_of_two_columns_joins_back_to_the_file():
    table = read(CASES / "two_part_id.csv")
    panel = panel_of(table[::-1], id=["hhid", "pn"], time="wave", count="visits")
    people = table[["hhid", "pn"]].drop_duplicates(ignore_index=True)
    pd.testing.assert_frame_equal(panel.id_table(panel.ids), people)
    assert main(["fit", str(CASES / "two_part_id.csv"), "--id", "hhid,pn", "--check"]) == 0


@pytest.mark.parametrize(
    ("name", "roles", "cure"),
    [
        ("two_part_id.csv", ("hhid", "wave", "visits"), ("id", ["hhid", "pn"])),
        ("constant_age.csv", ("id", "age", "nfits"), ("time", "fuwk")),
    ],
)
def test_a_wrong_column_is_not_met_with_an_offer_to_add_up(name, roles, cure):
    with pytest.raises(DataError, match="tell them apart") as caught:
        panel_of(read(CASES / name), **dict(zip(("id", "time", "count"), roles, strict=True)))
    assert [(c.option, c.value) for c in caught.value.cures] == [cure]


@pytest.mark.parametrize(
    ("name", "copies"), [("identical_rows.csv", 3), ("wide_pasted_twice.csv", 2)]
)
def test_one_of_identical_rows_can_be_kept(name, copies):
    error = refusal(name)
    assert f"again in {copies} rows" in str(error)
    (cure,) = error.cures
    panel = cured(name, cure)
    events = pd.read_csv(CASES / name).drop_duplicates().filter(regex="falls|visits").sum().sum()
    assert (panel.n_subjects, panel.n_observations, panel.n_events) == (24, 96, events)
    assert list(notices(panel)) == ["copies_dropped"]


def test_a_code_is_missing_in_its_own_column_alone():
    error = refusal("minus_one_twice.csv", covariates=["arm"])
    assert "id 2 in row 8" in str(error) and error.cures[0].value == {"falls": [-1]}
    panel = cured("minus_one_twice.csv", error.cures[0], covariates=["arm"])
    assert (panel.n_subjects, panel.n_observations) == (24, 95)
    assert unaided("minus_one_twice.csv", missing=[-1]).n_observations == 95
    with pytest.raises(DataError, match="Did you mean 'falls'"):
        unaided("minus_one_twice.csv", missing={"fals": [-1]})


def test_a_word_among_weights_can_be_made_missing():
    (cure,) = refusal("word_in_weight.csv", weights="wt").cures
    assert cured("word_in_weight.csv", cure, weights="wt").n_subjects == 23


def test_words_among_counts_are_asked_about():
    error = refusal("words_in_counts.csv")
    assert "'none', '6+'" in str(error) and "biases the curves" in str(error)
    plain = pd.read_csv(CASES / "words_in_counts.csv")["falls"].replace({"none": "0", "6+": "6"})
    assert cured("words_in_counts.csv", error.cures[0]).count.tolist() == list(map(int, plain))
    assert cured("words_in_counts.csv", error.cures[1]).n_observations == 84


def test_none_is_asked_about_even_alone_and_in_a_wide_file():
    file = io.BytesIO(b"id,y1,y2,y3\n1,none,2,3\n2,4,5,none\n")
    with pytest.raises(DataError, match="'none'") as caught:
        panel_of(to_long(read(file)))
    recode = caught.value.cures[0].value
    assert panel_of(to_long(read(file, recode=recode))).count.tolist() == [0, 2, 3, 4, 5, 0]


@pytest.mark.parametrize(
    ("name", "options", "missing"),
    [
        ("negative_code_in_time.csv", {"time": "age"}, {"age": [-3]}),
        ("negative_code_in_predictor.csv", {"membership": ["educ"]}, {"educ": [-4]}),
    ],
)
def test_codes_outside_the_count_are_asked_about(name, options, missing):
    table = read(CASES / name)
    _, (cure,) = asked(table, "suspect_code", **unasked(table).roles | options)
    assert cure.value == missing


def test_labelled_codes_of_the_time_and_the_weight_are_believed():
    believed = unaided("labelled_missing.sav", weights="wt")
    told = unaided("labelled_missing.sav", weights="wt", missing={"wave": [99], "wt": [9]})
    assert sizes(believed) == sizes(told) and believed.n_subjects < 24
    assert "labelled_code" in notices(believed)


def test_scales_that_run_below_zero_raise_no_question():
    table = read(CASES / "minus_one_twice.csv").assign(mood=np.arange(96) % 5 - 2)
    table["wave"] = 3 * table["wave"] - 6
    options = {"missing": {"falls": [-1]}, "covariates": ["arm", "mood"], "numeric": ["mood"]}
    assert panel_of(table, **FALLS, **options).n_observations == 95


def test_statas_months_are_dates():
    panel = unaided("stata_tm.dta")
    assert (str(panel.time_scale), panel.waves.tolist()) == (
        "months since 2020-01-01",
        [0, 1, 2, 3],
    )
    assert panel.time_scale.time_of("1 March 2020") == 2


def test_staggered_dates_can_start_at_each_first_visit():
    table = read(CASES / "staggered_dates.dta")
    own = answered(table, "staggered_starts", time="seen", count="falls")
    assert own.time.tolist() == [0, 4, 8, 12] * 24 and not own.notices
    assert own.labels["seen"] == "seen (weeks since each person's first visit)"


def test_a_lone_date_is_asked_about():
    table = read(CASES / "staggered_dates.dta")
    table.loc[5, "seen"] = pd.Timestamp("2002-11-05")
    options = {"time": "seen", "count": "falls", "accept": ["staggered_starts"]}
    message, _ = asked(table, "lone_time", **options)
    assert "'2002-11-05' in 1 row (id 2 in table row 6), years from" in message
    assert answered(table, "lone_time", **options).n_observations == 95


def test_people_seen_once_are_noted_and_uneven_times_are_not():
    assert "12 people of 24" in notices(unaided("half_seen_once.csv"))["seen_once"]
    assert not unaided("everyone_skips_waves.csv").notices
    assert not unaided("own_times_complete.csv").notices


@pytest.mark.parametrize(
    ("name", "flags", "cause", "right"),
    [
        ("total_as_subject.csv", [], "sum of the others", (30, 180, 469)),
        ("stacked_imputations.sav", [], "same counts 6 times", (40, 160, 383)),
        ("stacked_imputations_silent.sav", [], "same counts 6 times", (60, 240, 686)),
        ("one_row_an_event.csv", [], "may be an event", (40, 200, 327)),
        ("entered_twice.csv", [], "entered twice", (60, 360, 1114)),
        ("id_on_first_row.xlsx", [], "first row only", (60, 360, 1114)),
        ("first_wave_named_otherwise.csv", [], "'Screening' could be", (36, 144, 600)),
        ("fiscal_year_month.csv", [], "order of the rows contradicts", (20, 480, 2031)),
        ("logged_exposure.csv", ["--exposure", "log_days"], "logarithm", (50, 200, 812)),
        ("inf_count.rds", [], "has inf in 2 cells", (30, 148, 417)),
    ],
)
def test_the_command_stops_with_the_cause_and_its_first_flags_give_the_right_data(
    name, flags, cause, right, capsys
):
    command = ["fit", str(CASES / name), "--check", *flags]
    assert main(command) == 2
    said = capsys.readouterr().err
    assert cause in said
    assert main([*command, *shlex.split(re.search(r"^  .*?(--.*)$", said, re.M)[1])]) == 0
    found = re.findall(r"^(?:.* )?([\d,]+) (?:analysed|events)", capsys.readouterr().out, re.M)
    assert tuple(int(number.replace(",", "")) for number in found) == right


def test_the_librarys_cures_give_a_first_wave_its_time():
    table, given = read(CASES / "first_wave_named_otherwise.csv"), {}
    for _ in range(2):
        with pytest.raises(DataError) as caught:
            to_long(table, **given)
        given[caught.value.cures[0].option] = caught.value.cures[0].value
    assert to_long(table, **given)["time"].tolist()[:4] == [0, 3, 6, 12]


def test_twelve_like_columns_are_months_in_any_language():
    panel = unaided("months_portuguese.csv")
    assert sizes(panel) == (30, 360, 819) and panel.waves.tolist() == list(range(1, 13))


def test_a_fiscal_year_follows_its_rows():
    table = read(CASES / "fiscal_year_month.csv")
    panel = answered(table, "row_order", **unasked(table).roles)
    assert panel.count.tolist() == table["incidents"].tolist()
    np.testing.assert_allclose(panel.waves, 2021 + np.arange(24) / 12)


def test_what_labels_state_is_believed_and_reported():
    table = read(CASES / "refused_is_nine.sav")
    panel = panel_of(table)
    assert panel.count.tolist() == table["count"][table["count"] != 9].tolist()
    assert "9 ('Refused') in 207 rows" in notices(panel)["labelled_code"]
    assert panel_of(table, accept=panel.notices[0].cures[0].value).n_events == table["count"].sum()

    panel = unaided("labels_contradict_codes.sav")
    assert (panel.count + 1).tolist() == read(CASES / "labels_contradict_codes.sav")[
        "visits"
    ].tolist()
    assert "1 is 'None'" in notices(panel)["labels_contradict"]

    panel = unaided("labelled_missing_category.dta", membership=["sex"])
    assert list(panel.predictors["sex"].cat.categories) == ["male", "female"]
    assert panel.accounting() == "60 in the file = 59 analysed + 1 without a value of sex"


def test_a_logged_exposure_is_known_by_its_values_too():
    table = read(CASES / "logged_exposure.csv").rename(columns={"log_days": "offset"})
    panel = answered(table, "logged_exposure", time="wave", count="events", exposure="offset")
    assert panel.n_events / panel.exposure.sum() == pytest.approx(0.0203, abs=5e-5)


def test_a_cohorts_arms_are_no_dose_and_its_codes_are_not_averaged():
    table = read(CASES / "cohort.csv")
    panel = answered(table, "few_values", membership=["arm"])
    assert list(panel.predictors["arm"].cat.categories) == ["1", "2", "3"]
    assert answered(table, "suspect_code", covariates=["income"]).covariates["income"].min() == 23

    later = read(CASES / "cohort_later.csv").dropna(subset="person").drop_duplicates("person")
    panel = panel_of(table.merge(later, "left", left_on="id", right_on="person"))
    assert list(panel.subject_column("arm").values.cat.categories) == ["1", "2", "3"]
    for name, code in (("income", -9), ("qol", -9), ("bmi", 999), ("wage", "refused")):
        with pytest.raises(DataError, match=str(code)) as caught:
            panel.subject_column(name)
        missing = caught.value.cures[0].value
        assert missing == {name: [code]}
        values = panel.subject_column(name, missing=missing).values
        assert 0 < values.min() < values.max() < 200


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("panel.rds", [2, 2, 3]),
        ("panel.rda", [2, 2, 3]),
        ("panel.xpt", [5, 1, 2]),
        ("panel.por", [4, 5, 4]),
        ("typo_in_unused_date.sav", [5, 3, 2]),
        ("zip_times_differ.xlsx", [7, 2, 2]),
    ],
)
def test_formats(name, first):
    table = read(io.BytesIO((CASES / name).read_bytes()))  # without its name
    found = inarlc.describe(table, **unasked(table).roles)
    assert found.waves()["observed"].tolist() == [24] * 4
    assert table.iloc[:3, 2].tolist() == first and found.events == table.iloc[:, 2].sum()


@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("one_bad_byte.sav", {"Évry", "Zürich", "Málaga"}),
        ("one_bad_byte_refused.sav", {"Ávila", "Łódź", "Évry"}),
        ("stata13_utf8.dta", {"Ávila", "Łódź", "Évry"}),
        ("stata13_utf8_garbled.dta", {"Évry", "Zürich", "Málaga"}),
    ],
)
def test_text_in_another_encoding_than_the_file_names(name, places):
    assert set(read(CASES / name)["place"]) == places
    assert unaided(name).n_observations == len(read(CASES / name, encoding="latin-1")) == 96


def test_a_class_that_leaves_early_does_not_block_the_export(tmp_path, few_envelopes):
    file, out = CASES / "class_leaves_early.csv", tmp_path / "out"
    stated = ["--model", "paper", "--intervals", "sandwich", "--classes", "3", "--starts", "3"]
    assert main(["fit", str(file), "--quiet", "--out", str(out), *stated]) == 0
    assigned = pd.read_csv(next(out.rglob("assignments.csv")))
    assert assigned["id"].tolist() == sorted(set(pd.read_csv(file)["id"]))
    last = pd.read_csv(file).groupby("id")["time"].max().groupby(assigned.set_index("id")["class"])
    assert sorted(last.max()) == [3, 8, 8] and any(out.rglob("report.*"))
