from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_of
from statsmodels.stats.weightstats import DescrStatsW

import inarlc
from inarlc import DataError
from inarlc._data.build import build_panel
from inarlc._data.describe import sample_of_paths
from inarlc._spec import Spec

NAN = np.nan
ARRAYS = ("ids", "offsets", "time", "count", "exposure", "weight", "stratum", "cluster")


def table(**columns):
    base = {"id": [1, 1, 1, 2, 2, 2], "time": [1, 2, 3] * 2, "count": [0, 1, 2, 3, 4, 5]}
    return pd.DataFrame(base | columns)


def counts(values, waves=4):
    place = np.arange(len(values))
    return pd.DataFrame({"id": place // waves, "time": place % waves, "count": values})


def notices(frame, **options):
    return {notice.code: notice.message for notice in panel_of(frame, **options).notices}


@pytest.mark.parametrize("id_type", [int, str])
def test_row_order_blank_rows_and_weight_units_change_nothing(rand, id_type):
    frame = rand.assign(w=rand["id"] % 7 + 1.0, psu=rand["id"] % 3, id=rand["id"].astype(id_type))
    options = {"weights": "w", "exposure": "exposure", "strata": "site", "cluster": "psu"}
    options |= {"covariates": ["site", "age"], "categorical": ["site"], "membership": ["age"]}
    blanks = frame.head(50).assign(count=NAN, w=99.0, site=77, age=0, time=[0, 1] * 25)
    messy = pd.concat([frame.assign(w=frame["w"] * 1024), blanks]).sample(frac=1, random_state=1)
    a, b = panel_of(frame, **options), panel_of(messy, **options)
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))
    pd.testing.assert_frame_equal(a.covariates, b.covariates)
    pd.testing.assert_frame_equal(a.predictors, b.predictors)
    assert b.rows_left_out["without a count"] == 50
    assert len(np.unique(a.cluster)) == 18


def test_everybody_and_every_row_is_accounted_for():
    frame = pd.DataFrame(
        [
            ("a", 1, 2, 1, 1, 0),
            ("a", 2, NAN, NAN, 1, 0),
            ("a", NAN, 1, 1, 1, 0),
            ("a", 4, 0, 1, 0, 0),
            ("once", 1, 3, 3, 1, 0),
            ("b", 1, 3, NAN, 1, 0),
            ("b", 2, NAN, NAN, 1, 0),
            ("c", 1, 3, 0, 1, 0),
            ("d", 1, NAN, 1, 1, 0),
            ("e", 1, 1, 1, NAN, 0),
            ("f", 1, 1, 1, 1, NAN),
            (None, 1, 1, 1, 1, 0),
        ],
        columns=["id", "time", "count", "w", "e", "x"],
    )
    panel = panel_of(frame, weights="w", exposure="e", covariates=["x"])
    assert panel.ids.tolist() == ["a", "once"]
    np.testing.assert_allclose(panel.weight, [0.5, 1.5])
    assert panel.excluded.to_numpy().tolist() == [
        ["b", "without a weight", 2],
        ["c", "with a weight of zero", 1],
        ["d", "without a count", 1],
        ["e", "without an exposure", 1],
        ["f", "without a value of x", 1],
    ]
    assert panel.accounting().startswith("7 in the file = 2 analysed + 1 ")
    assert panel.row_accounting().startswith("12 rows = 2 analysed + ")
    assert {"people_left_out", "rows_left_out"} <= {notice.code for notice in panel.notices}
    assert len(panel.all_ids) == 7


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"count": [0, 1, 2, 3, -9, 5]}, {}, r"'count' has -9.*id 2 in table row 5.*negative"),
        ({"count": [0, 1.5, 2, 3, 4, 5]}, {}, r"'count' has 1.5.*id 1 in table row 2.*whole"),
        ({"count": [0, 1, 2, 3, 4, 100_001]}, {}, "limit is 100,000"),
        ({"count": [0, 1, 2, 3, 4, np.inf]}, {}, "infinite"),
        ({"count": [NAN] * 6}, {}, "None of the 6 rows"),
        ({"time": [1, 2, 2, 1, 2, 3]}, {}, "id 1 at 2, in table rows 2 and 3"),
        ({"id": [1, NAN, NAN, 2, NAN, NAN]}, {}, "'id' is blank"),
        ({"w": [1, 1, 1, -2, -2, -2]}, {"weights": "w"}, r"'w' has -2.*id 2.*negative"),
        ({"w": [1, 1, 1, 2, 3, 3]}, {"weights": "w"}, r"'w' varies.*id 2 has 2 and 3"),
        ({"e": [0, 0, 1, 1, 1, 1]}, {"exposure": "e"}, r"'e' has 0.*id 1 in table row 2.*no time"),
        ({"e": [1, 1e-31, 1, 1, 1, 1]}, {"exposure": "e"}, "'e' has 1e-31.*no time"),
        ({"s": [1, 1, 2, 2, 2, 2]}, {"strata": "s"}, "'s' varies within 1 person"),
        ({}, {"covariates": ["id"]}, "is the id"),
        ({}, {"time": "id"}, "three different columns"),
        ({}, {"count": "Cuont"}, "Did you mean 'count'"),
    ],
)
def test_refusals_name_the_column_the_value_and_the_place(columns, options, message):
    with pytest.raises(DataError, match=message):
        panel_of(table(**columns), **options)


def cured(frame, **options):
    with pytest.raises(DataError) as caught:
        panel_of(frame, **options)
    (cure,) = caught.value.cures
    return panel_of(frame, **options, **{cure.option: cure.value})


def test_each_cure_works():
    assert cured(table(count=[0, -9, 2, 3, -8, 5])).count.tolist() == [0, 2, 3, 5]
    summed = cured(table(time=[1, 2, 2, 1, 2, 3], e=[1, 2, 3, 1, 1, 1]), exposure="e")
    assert (summed.count[:2].tolist(), summed.exposure[:2].tolist()) == ([0, 3], [1, 5])
    assert summed.row_accounting() == "6 rows = 5 analysed + 1 added to another row"
    first = cured(table(w=[1, 5, 5, 3, 9, 9])[::-1], weights="w")
    np.testing.assert_allclose(first.weight, [0.5, 1.5])


def test_a_missing_code_spares_true_values_of_other_columns():
    frame = table(count=[0, 99, 2, 3, 4, 5], days=[99, 9, 120, 30, 30, -9], time=[98, 99, 100] * 2)
    panel = panel_of(frame, missing=[99, -9], covariates=["days"])
    assert panel.covariates["days"].tolist() == [99, 120, 30, 30]
    assert panel.time.tolist() == [98, 100, 98, 99]
    assert panel_of(table(time=[1, 2, -9, 1, 2, 3]), missing=[-9]).waves.tolist() == [1, 2, 3]


def test_an_id_like_covariate_is_refused():
    frame = counts(np.ones(4000))
    for name, categorical in ((frame["id"].map("p{}".format), []), (frame["id"], ["name"])):
        with pytest.raises(DataError, match="1,000 categories"):
            panel_of(frame.assign(name=name), covariates=["name"], categorical=categorical)


@pytest.mark.parametrize(
    ("written", "times", "unit"),
    [
        (["wave 2", "Wave 3", "wave 10"], [2, 3, 10], None),
        (["Baseline", "1 month", "6 months"], [0, 1, 6], None),
        (["2019Q4", "2020Q1", "2020Q2"], [2019.75, 2020, 2020.25], None),
        (["Jan", "Feb", "March"], [1, 2, 3], None),
        (["2020-01-15", "2020-02-15", "2020-04-15"], [0, 1, 3], "months"),
        (["2020-01-31", "2020-02-29", "2020-03-31"], [0, 1, 2], "months"),
        (["2018-06-01", "2019-06-01", "2021-06-01"], [0, 1, 3], "years"),
        (["2020-01-01", "2020-01-15", "2020-01-22"], [0, 2, 3], "weeks"),
        (list(pd.to_timedelta([0, 2, 5], "D")), [0, 2, 5], "days"),
    ],
)
def test_times_of_every_kind(written, times, unit):
    panel = panel_of(table(time=written * 2))
    assert panel.time.tolist() == times * 2
    assert panel.time_scale.unit == unit
    assert (unit or "time") in panel.labels["time"]


def test_labels_in_different_units_are_not_guessed_but_an_order_is_followed():
    labels = ["week 2", "month 1", "year 1"]
    with pytest.raises(DataError, match="cannot be put in order"):
        panel_of(table(time=labels * 2))
    ordered = pd.Categorical(labels * 2, labels, ordered=True)
    assert panel_of(table(time=ordered)).time_ticks == dict(enumerate(labels, 1))


def test_new_dates_go_on_the_fitted_scale():
    frame = table(time=pd.to_datetime(["2020-01-01", "2020-01-08", "2020-01-15"] * 2))
    spec = Spec("id", "time", "count")
    scale = build_panel(frame, spec).time_scale
    assert build_panel(frame[2:3], spec, like=scale).time.tolist() == [2]
    assert panel_of(frame, time_unit="days").waves.tolist() == [0, 7, 14]


def test_plain_facts():
    clean = np.random.default_rng(0).negative_binomial(2, 0.4, 2000)
    frame = counts(clean)
    assert "few_waves" in notices(counts(clean, waves=2))
    assert "no_events" in notices(counts(0 * clean))
    exposed = frame.assign(e=np.where(np.arange(2000) < 40, 0.001, 1))
    assert f"in {(clean[:40] > 0).sum()} rows" in notices(exposed, exposure="e")["tiny_exposure"]
    w = np.r_[100, np.ones(499)]
    message = notices(frame.assign(w=np.repeat(w, 4)), weights="w")["unequal_weights"]
    assert f"effective sample size of {w.sum() ** 2 / (w @ w):.0f}" in message


def test_take_is_the_panel_of_those_people(rand):
    frame = rand.assign(w=rand["id"] % 5 + 1)
    options = {"weights": "w", "strata": "site", "covariates": ["age"], "membership": ["female"]}
    part = (whole := panel_of(frame, **options)).take(whole.ids % 11 == 0)
    direct = panel_of(frame[frame["id"] % 11 == 0], **options)
    for name in ARRAYS[:-1]:
        np.testing.assert_allclose(getattr(part, name), getattr(direct, name))
    pd.testing.assert_frame_equal(part.covariates, direct.covariates)
    first_age = frame.sort_values("time").groupby("id")["age"].first()
    np.testing.assert_array_equal(part.subject_column("age").values, first_age[part.ids])


def test_later_edits_to_the_table_do_not_reach_the_panel():
    frame = table(x=[1, 1, 1, 2.5, 2.5, 2.5])
    panel = panel_of(frame)
    frame.loc[:, "x"] = 0
    assert panel.subject_column("x").values.tolist() == [1, 2.5]


def test_counts_by_wave_agree_with_statsmodels(survey):
    found = inarlc.describe(survey, id="id", time="time", count="count", weights="weight").waves()
    for row, (time, wave) in zip(found.itertuples(), survey.groupby("time"), strict=True):
        reference = DescrStatsW(wave["count"], wave["weight"])
        assert (row.time, row.observed, row.missing) == (time, len(wave), 9626 - len(wave))
        assert row.mean == pytest.approx(reference.mean)
        assert [row.q25, row.median, row.q75] == reference.quantile([0.25, 0.5, 0.75]).tolist()
        assert row.zeros == pytest.approx(np.average(wave["count"] == 0, weights=wave["weight"]))
        assert row.maximum == wave["count"].max()


def test_many_times_are_pooled_and_few_paths_are_drawn(rand):
    assert len(inarlc.describe(rand, id="id", time="age", count="count").waves()) == 30
    assert sample_of_paths(panel_of(rand)).n_subjects == 100


def test_several_counts_share_their_subjects_and_keep_their_own_rows():
    dates = pd.to_datetime(["2020-01-01", "2020-01-08", "2020-01-15"] * 2)
    frame = table(time=dates, count=[NAN, 1, 2, NAN, NAN, NAN], stays=[5, NAN, 7, NAN, 8, 9])
    frame = frame.assign(days=[1, 1, NAN, 1, 2, NAN], g=list("abbccc"), w=[1, 1, 1, 3, 3, 3])
    options = {"exposure": {"stays": "days"}, "covariates": ["g"], "weights": "w"}
    whole = panel_of(frame, count=["count", "stays"], **options)
    first, stays = whole.counts
    assert (whole.count.tolist(), whole.time.tolist()) == ([5, 1, 2, 8], [0, 1, 2, 1])
    assert whole.row_accounting().endswith("4 analysed + 1 without a count + 1 without an exposure")
    assert (first.offsets.tolist(), first.time.tolist()) == ([0, 2, 2], [1, 2])
    assert (stays.count.tolist(), stays.exposure.tolist()) == ([5, 8], [1, 2])
    assert first.weight.tolist() == [0.5, 1.5] and first.covariates["g"].cat.codes.tolist() == [
        1,
        1,
    ]
    assert stays.rows_in(whole).tolist() == [0, 3]
    doubled = whole.with_counts([first, replace(stays, count=2 * stays.count)])
    assert doubled.count.tolist() == [10, 1, 2, 16]
    assert whole.take([1, 0, 1]).counts[0].offsets.tolist() == [0, 0, 2, 2]
    assert whole.of_count("count").ids.tolist() == [1]
    assert any(n.count == "stays" and "6 rows = 2 analysed" in n.message for n in whole.notices)
