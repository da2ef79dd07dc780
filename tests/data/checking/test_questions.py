"""Doubts stop the work with their answers, and ordinary panels raise none. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from file_forms import panel_of
from questions import answered, asked, notices, refusal, sizes

from inarlc._data.base.labels import store
from inarlc._data.build import build_panel
from inarlc._data.values.times import TimeScale
from inarlc._spec import Spec


def long(counts, **columns):
    """From a matrix of people by waves. Further columns have one value a person."""
    person, wave = np.indices(counts.shape).reshape(2, -1)
    own = {name: np.asarray(values)[person] for name, values in columns.items()}
    return pd.DataFrame({"id": person + 1, "time": wave + 1, "count": counts.ravel(), **own})


def labelled(table, **labels):
    store(table, value_labels={name: list(own.items()) for name, own in labels.items()})
    return table


_rng = np.random.default_rng(0)
COUNTS = _rng.poisson(_rng.gamma(3, 1, (40, 1)), (40, 6))


def ordinary(seed):
    """A panel without a fault, with options that name its columns."""
    rng = np.random.default_rng(seed)
    n, waves = rng.choice([12, 40, 200, 1000]), rng.integers(3, 13)
    level = rng.normal(0, rng.choice([0.1, 0.6, 1.5]), (n, 1)) + rng.normal(0, 1)
    level = level + rng.normal(0, 0.7) * np.linspace(-1, 1, waves) * rng.choice([0, 1], (n, 1))
    days = rng.uniform(0.3, 1, (n, waves)) * rng.choice([1, 4, 12, 365])
    mean, chance = np.exp(level + rng.uniform(0, 2)), 1 / (1 + np.exp(-level))
    counts = [
        rng.poisson(mean * days / days.mean()),
        rng.poisson(mean * rng.gamma(0.3, 3, mean.shape)),
        rng.poisson(mean) * (rng.random(mean.shape) < 0.6),
        rng.binomial(rng.choice([1, 1, 7, 9, 28, 30]), chance),
        np.minimum(rng.poisson(mean), rng.choice([3, 5, 9, 10, 20])),
    ][seed % 5]
    table = long(counts, arm=np.arange(n) % 2, age=rng.integers(18, 95, n)).assign(
        days=days.ravel()
    )
    table = table[rng.random(len(table)) >= rng.choice([0, 0.2])]
    table = table.sample(frac=1, random_state=seed) if seed % 3 == 0 else table
    return table, {"covariates": ["arm"], "exposure": "days" if seed % 5 < 2 else None}


def test_ordinary_panels_raise_no_question():
    for seed in range(60):
        table, options = ordinary(seed)
        assert panel_of(table, **options).n_events == table["count"].sum()


def test_an_answer_is_for_its_own_column_and_is_reported():
    table = long(COUNTS, bmi=np.r_[999, 20 + np.arange(39) / 3])
    table.loc[7, "count"] = 99
    accept = refusal(table, covariates=["bmi"]).cures[-1].value
    assert accept == ["suspect_code:count"]
    assert "'bmi' has 999" in asked(table, "suspect_code", covariates=["bmi"], accept=accept)[0]
    panel = panel_of(table, covariates=["bmi"], accept=["suspect_code"])
    assert panel.count.max() == 99 and "taken as right" in notices(panel)["suspect_code"]


def test_new_people_are_not_stopped_and_their_numbers_stay_numbers():
    table = long(COUNTS, dose=np.arange(40) % 2)
    table.loc[7, "count"] = 99
    spec = Spec("id", "time", "count", covariates=["dose"], where={"sex": "F"})
    panel = build_panel(table, spec, like=TimeScale())
    assert "suspect_code" in notices(panel) and panel.covariates["dose"].dtype == float


def test_a_saved_fits_table_is_not_stopped_and_keeps_its_categories():
    table = long(COUNTS, bmi=np.r_[0, 20 + np.arange(39) / 3], arm=np.arange(40) % 2)
    spec = Spec("id", "time", "count", covariates=["bmi", "arm"], reference={"arm": 1})
    panel = build_panel(table, spec, asks=False)
    assert "suspect_code" in notices(panel) and panel.n_subjects == 40
    assert list(panel.covariates["arm"].cat.categories) == ["1", "0"]


def test_a_heap_at_99_is_asked_about_though_true_values_come_near():
    table = long(COUNTS, age=np.r_[[99] * 6, 40 + np.arange(34)])
    assert answered(table, "suspect_code", covariates=["age"]).n_subjects == 34


@pytest.mark.parametrize("label", ["Verweigert", "Refused to take the test"])
def test_a_label_that_may_mean_no_answer_is_asked_about(label):
    table = labelled(long(np.minimum(COUNTS, 7)), count={7: label})
    assert label in asked(table, "suspect_code")[0]
    assert answered(table, "suspect_code").count.max() == 6
    assert panel_of(labelled(table, count={0: "None", 7: "7 or more"})).count.max() == 7


@pytest.mark.parametrize(
    "labels", [["Nie", "Einmal", "2 mal", "3 mal"], ["None", "1-2 times", "3-5 times", "6+"]]
)
def test_labels_that_contradict_the_counts_without_giving_them_are_asked_about(labels):
    table = labelled(long(np.minimum(COUNTS, 3) + 1), count=dict(enumerate(labels, 1)))
    assert "differ from its numbers" in asked(table, "labels_contradict")[0]


def test_no_answer_is_not_a_category_unasked():
    table = long(COUNTS, smoker=["yes", "no", "Refused", "no"] * 10)
    assert answered(table, "suspect_code", membership=["smoker"]).n_subjects == 30


def test_spellings_of_a_category_can_be_made_one():
    table = long(COUNTS, sex=["f", "F", "m", "m"] * 10)
    panel = answered(table, "alike_categories", membership=["sex"])
    assert panel.predictors["sex"].value_counts().to_dict() == {"F": 20, "m": 20}


def test_a_total_is_found_though_small_cells_were_withheld():
    table = long(np.vstack([COUNTS[:17], COUNTS.sum(axis=0) + 3, COUNTS[17:]]))
    assert sizes(answered(table, "summary_rows")) == (40, 240, COUNTS.sum())


def test_a_total_among_a_few_regions_and_a_total_among_the_waves():
    regions = np.vstack([COUNTS[:3], COUNTS[:7].sum(axis=0), COUNTS[3:7]])
    assert sizes(answered(long(regions), "summary_rows")) == (7, 42, COUNTS[:7].sum())
    waves = np.column_stack([COUNTS, COUNTS.sum(axis=1)])
    assert answered(long(waves), "summary_rows").count.tolist() == COUNTS.ravel().tolist()


def test_a_total_that_is_given_twice_is_found():
    table = long(
        np.vstack([COUNTS.sum(axis=0), COUNTS[::-1][:20], COUNTS[:20], COUNTS.sum(axis=0)])
    )
    assert asked(table, "summary_rows")[1][0].value == {"id": [1, 42]}
    assert sizes(answered(table, "summary_rows")) == (40, 240, COUNTS.sum())


def test_a_measurement_of_0_far_from_the_rest_is_asked_about_and_a_common_0_is_not():
    table = long(COUNTS, bmi=np.r_[0, 0, 20 + np.arange(38) / 3])
    assert answered(table, "suspect_code", covariates=["bmi"]).n_subjects == 38
    doses = long(COUNTS, dose=np.r_[[0] * 20, 50 + np.arange(20)])
    assert panel_of(doses, covariates=["dose"]).n_subjects == 40


def test_a_code_that_is_labelled_none_is_0_beside_unlabelled_counts():
    table = labelled(long(np.where(COUNTS, COUNTS, 88)), count={88: "None"})
    assert panel_of(table).count.tolist() == COUNTS.ravel().tolist()


@pytest.mark.parametrize("first", [True, False])
def test_subtotals_and_then_the_total_are_found(first):
    blocks = [[b.sum(axis=0), b] if first else [b, b.sum(axis=0)] for b in np.split(COUNTS, 4)]
    table = long(np.vstack([*(part for block in blocks for part in block), COUNTS.sum(axis=0)]))
    _, (cure,) = asked(table, "summary_rows")
    assert len(cure.value["id"]) == 4
    assert sizes(answered(table, "summary_rows", exclude=cure.value)) == (40, 240, COUNTS.sum())


@pytest.mark.parametrize("own_ids", [True, False])
def test_imputed_copies_of_a_long_file_are_found(own_ids):
    rng = np.random.default_rng(1)
    holes = rng.random(COUNTS.shape) < 0.15
    copies = [long(np.where(holes, rng.poisson(3, holes.shape), COUNTS)) for _ in range(5)]
    table = pd.concat(copies, keys=range(1, 6), names=["m"]).reset_index("m")
    table = table.assign(id=table["id"] + 100 * table["m"] * own_ids).sort_values(
        "id", kind="stable"
    )
    assert answered(table, "stacked_copies").count.tolist() == copies[0]["count"].tolist()
    if own_ids:  # No column need mark them.
        words, _ = asked(table.drop(columns="m"), "stacked_copies")
        assert "5 times over, under other ids" in words and "rows 1 and 241" in words


def test_arms_that_take_turns_are_no_copies():
    chance = np.resize([0.03, 0.97], (6, 120)).T
    table = long(np.random.default_rng(0).binomial(1, chance), site=np.arange(120) // 60)
    assert panel_of(table).n_subjects == 120


@pytest.mark.parametrize("blank", [True, False])
def test_zeros_that_a_file_leaves_out_are_asked_about(blank):
    counts = np.maximum(COUNTS // 2, np.eye(6, dtype=int)[np.arange(40) % 6])
    table = long(np.where(counts, counts, np.nan))
    panel = answered(table if blank else table.dropna(), "absent_zeros")
    assert panel.count.tolist() == counts.ravel().tolist()


@pytest.mark.parametrize("counts", [COUNTS.cumsum(axis=1), (COUNTS > 3).cumsum(axis=1).clip(0, 1)])
def test_a_total_in_place_of_each_periods_count_is_asked_about(counts):
    table = long(counts).sample(frac=1, random_state=0)
    assert "never falls" in asked(table, "running_total")[0]
    assert panel_of(table, accept=["running_total"]).n_events == counts.sum()


def test_counts_that_double_at_each_wave_are_not_taken_for_totals():
    counts = np.random.default_rng(1).poisson(100 * 2.0 ** np.arange(6), (200, 6))
    assert (np.diff(counts) > 0).all()
    assert panel_of(long(counts)).n_events == counts.sum()


def test_a_covariate_on_each_persons_first_row_is_filled_within_the_person():
    table = long(COUNTS, bmi=np.r_[20 + np.arange(39) / 3, np.nan])
    table["bmi"] = table["bmi"].where(table["time"] == 1)
    assert sizes(answered(table, "written_once", covariates=["bmi"]))[:2] == (39, 234)


def test_rows_whose_order_contradicts_their_time_are_asked_about():
    table = long(COUNTS).assign(time=[10, 11, 12, 1, 2, 3] * 40)
    assert answered(table, "row_order").count.tolist() == COUNTS.ravel().tolist()


@pytest.mark.parametrize("times", [[1, 10, 12, 2, 4, 8], [1, 2, 3, 4, 5, 0], [6, 5, 4, 3, 2, 1]])
def test_rows_that_were_only_sorted_otherwise_are_not(times):
    assert panel_of(long(COUNTS).assign(time=times * 40)).waves.tolist() == sorted(times)


def test_a_negative_exposure_may_be_a_logarithm():
    table = long(COUNTS, years=np.log(np.linspace(0.5, 2, 40)))
    (cure,) = refusal(table, exposure="years").cures
    panel = panel_of(table, exposure="years", **{cure.option: cure.value})
    np.testing.assert_allclose(panel.exposure[::6], np.linspace(0.5, 2, 40))
