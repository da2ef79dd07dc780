"""The public library as a whole: every option at once, awkward arguments, and its reference."""

import ast
import inspect
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import paper
import pytest
from evidence_data import LINEAR, overlapping_classes
from folders import ROOT
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc

pytestmark = pytest.mark.usefixtures("fresh_envelopes")

PAGE = (ROOT / "docs/library.md").read_text("utf-8")
ARGUMENTS = {
    "crosstab": "event",
    "profile": "outcome",
    "profile_table": ["outcome"],
    "predicted_shares": "x",
}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    table = overlapping_classes(rng, 120, clusters=24)
    return table.assign(z=rng.normal(size=len(table)), e=rng.uniform(0.8, 1.2, len(table)))


def fit(data, **options):
    return paper.fit(data, **{**LINEAR, "classes": 2, "starts": 2, **options})


def rich_fit(data):
    design = {"weights": "weight", "strata": "stratum", "cluster": "cluster"}
    return fit(data, covariates="z", exposure="e", membership="x", gaps="elapsed", **design)


def documented_tables(heading):
    """Each method under a heading of the reference, and the columns listed for it."""
    section = PAGE.split(f"\n## {heading}")[1].split("| Table |")[1].split("\n\n")[0]
    return dict(re.findall(r"^\| `(\w+)\(.*?\)` \| `(.*?)` \|", section, re.MULTILINE))


def tables(result):
    arguments = {name: [value] for name, value in ARGUMENTS.items()} | {"flow": [result]}
    names = documented_tables("`Fit`")
    return {name: getattr(result, name)(*arguments.get(name, [])) for name in names}


@pytest.fixture(scope="module")
def reference(data):
    return tables(rich_fit(data))


def assert_same(found, reference):
    for name, table in reference.items():
        assert_frame_equal(found[name], table, obj=name)


def test_edits_to_the_input_or_to_a_result_change_nothing(data, reference):
    def spoil(table):
        for column in range(table.shape[1] if len(table) else 0):
            table.iloc[0, column] = table.iloc[-1, column]

    own = data.copy()
    result = rich_fit(own)
    spoil(own)
    for table in tables(result).values():
        spoil(table)
    assert_same(tables(result), reference)


def test_threads_can_share_a_fit(data, reference):
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(tables, [rich_fit(data)] * 3):
            assert_same(found, reference)


def test_the_reference_lists_the_true_columns(data, reference):
    comparison = paper.compare(data[data["id"] < 30], **LINEAR, classes=[1, 2], starts=1)
    found = reference | {
        "table": comparison.table(),
        "tried": comparison.tried(),
        "continuum": comparison.continuum(),
        "cross_validate": comparison.cross_validate(folds=2),
        "bootstrap_test": comparison.bootstrap_test(2, replications=19),
    }
    listed = documented_tables("`Fit`") | documented_tables("`Comparison`")
    assert listed.keys() == found.keys()
    for name, columns in listed.items():
        pattern = columns.replace("p1 … pC", "p1, p2").replace("…", "Class 1.*") + "(, intervals)?"
        assert re.fullmatch(pattern, ", ".join(found[name])), name


def test_the_reference_has_every_name_and_option():
    quoted = set(re.findall(r"`(?:inarlc\.)?(\w+)", PAGE))
    assert {*inarlc.__all__, *inspect.signature(inarlc.fit).parameters} <= quoted


def test_every_documented_member_exists():
    for result in (inarlc.Comparison, inarlc.Fit, inarlc.Joint):
        section = PAGE.split(f"\n## `{result.__name__}`")[1].split("\n## ")[0]
        cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
        names = {name for cell in cells for name in re.findall(r"(?:^|, )`(\w+)[(`]", cell)}
        assert names and not [name for name in names if not hasattr(result, name)]


def made_codes():
    """Those that are given to `Notice`, directly or from the table of bounds."""
    for path in Path(inarlc.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_call = isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "Notice",
                "_withheld",
            )
            is_row = isinstance(node, ast.Tuple) and path.name == "notices.py" and node.elts[5:]
            first = (node.args if is_call else node.elts if is_row else [])[:1]
            yield from (one.value for one in first if isinstance(one, ast.Constant))


def test_the_reference_lists_just_the_notices_that_are_made():
    cells = re.findall(r"^\| (`.*?) \|", PAGE.split("\n## Notices")[1], re.MULTILINE)
    listed, made = set(re.findall(r"\w+", " ".join(cells))), set(made_codes())
    of_data = set(re.findall(r"`(\w+)`", (ROOT / "docs/data.md").read_text("utf-8")))
    assert made - of_data - listed == set() and listed - made == set()


@pytest.mark.parametrize(
    "times", [False, pd.to_datetime(["2001-01-01"]), np.array([400], "m8[D]"), "soon", [], np.nan]
)
def test_times_that_are_not_numbers_are_refused_with_the_unit(data, times):
    dates = pd.to_datetime((data["time"] + 2000).astype(str), format="%Y")
    with pytest.raises(inarlc.ModelError, match="years since 2000"):
        fit(data.assign(time=dates), classes=1).trajectories(times)


def test_dummies_is_true_or_false(data):
    result = fit(data, classes=1, dummies={"late": [4]})
    assert_frame_equal(result.trajectories(dummies=np.False_), result.trajectories(dummies=False))
    with pytest.raises(inarlc.ModelError, match="dummies must be True or False"):
        result.trajectories(dummies="no")


def test_new_people_need_only_the_models_columns(data):
    result = fit(data, cluster="cluster", categorical=["cluster", "event"])
    assert_frame_equal(result.posterior(data[["id", "time", "count"]]), result.posterior())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [2000, 2001, 2002, 2003, 2004]}, "extrapolations"),
        ({"z": [0, np.nan, 0, 0, 0]}, "1 without a value of z"),
        ({"count": [1, 999, 0, 2, 1]}, "code for no answer"),
        ({"id": [1, 1, 1, 1, 2], "z": [0, 0, 0, 0, np.nan]}, "Not everybody"),
    ],
)
def test_doubtful_new_data_are_not_classified_in_silence(data, change, message):
    result = fit(data, covariates="z")
    with pytest.warns(UserWarning, match=message) as caught:
        result.posterior(data[:5].assign(**change))
    assert [warning.filename for warning in caught] == [__file__]


def test_flow_matches_ids_that_are_text_in_one_fit(data):
    text = data.assign(id=data["id"].astype(str).replace("0", "0a"))
    moves = fit(data).flow(fit(text))
    assert moves.query("from_class == to_class")["subjects"].sum() == 119
    assert moves.query("from_class == 0 or to_class == 0")["subjects"].sum() == 2
    padded = fit(data.assign(id=data["id"].map("{:03}".format)))
    assert fit(data).flow(padded).query("from_class == to_class")["subjects"].sum() == 120


@pytest.mark.parametrize("name", ["self", 7])
def test_a_predictor_may_have_any_name(data, name):
    found = fit(data.rename(columns={"x": name}), membership=[name]).predicted_shares(name)
    assert_frame_equal(found, fit(data, membership="x").predicted_shares("x"))


def test_a_missing_category_has_no_predicted_share(data):
    result = fit(data, membership="event", categorical="event")
    with pytest.raises(inarlc.ModelError, match="one or more categories"):
        result.predicted_shares("event", values=[1, None])


def test_cross_validation_needs_no_design_in_what_is_left(data):
    halves = data.assign(half=data["id"] % 2)
    found = paper.compare(halves, **LINEAR, classes=1, cluster="half").cross_validate(folds=2)
    whole = fit(data, classes=1).loglik
    assert found["converged"].all() and found["loglik"].iloc[0] < whole
    assert_allclose(found["loglik"], whole, rtol=0.02)


def test_a_wrong_key_is_explained(data):
    models = paper.compare_families(data, **LINEAR, classes=np.int8(1))
    for look_up in (lambda: models[["Poisson"]], lambda: models["Poisson"][[1]]):
        with pytest.raises(inarlc.ModelError):
            look_up()


def test_a_populations_times_are_not_dates():
    dates = pd.date_range("2020", periods=3).to_numpy()
    with pytest.raises(inarlc.ModelError, match="times must be a list of numbers"):
        inarlc.Population(times=dates, shares=[1], means=[[1, 2]])


def test_some_classes_can_be_renamed_by_number(epilepsy):
    fit = paper.fit(epilepsy, classes=2, starts=2, **LINEAR)
    assert fit.rename({2: "High"}).names == ("Class 1", "High")
    with pytest.raises(inarlc.ModelError, match="number"):
        fit.rename({3: "High"})
