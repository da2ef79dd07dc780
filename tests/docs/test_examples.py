"""The pages on effects and recipes run as written, and the reference lists the true columns."""

import re

import pytest
from folders import ROOT

REFERENCE = (ROOT / "docs/library.md").read_text("utf-8")


def run(page):
    """Each block of Python on a page, in one namespace."""
    names = {}
    text = (ROOT / "docs" / page).read_text("utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(block, names)
    return names


def listed(after):
    section = REFERENCE.split(after)[1].split("| Table |")[1].split("\n\n")[0]
    return dict(re.findall(r"^\| `(\w+)\(.*?\)` \| `(.*?)` \|", section, re.MULTILINE))


def test_the_effects_page_runs_and_its_tables_are_as_listed():
    page = run("effects.md")
    given = {"membership_regression": "age", "outcome": "female", "matches": page["people"]}
    for result, after in ((page["fit"], "explain the next tables"), (page["found"], "## `Joint`")):
        for name, columns in listed(after).items():
            answers = {"accept": "planned_end"} if name == "dropout_sensitivity" else {}
            table = getattr(result, name)(*([given[name]] if name in given else []), **answers)
            assert ", ".join(table).removesuffix(", intervals") == columns
    assert page["found"].plot().data
    assert round(page["fit"].attrition()["left"][4], 2) == 0.71


def test_the_page_on_forecasts_runs():
    page = run("forecasts.md")
    assert page["fit"].forecast(page["new"], times=[3, 4])["time"].tolist() == [3, 4]


def test_the_recipes_run_and_find_what_they_say():
    page = run("recipes.md")
    assert page["untreated"].n_classes == 1 and page["untreated"].bic < 1358
    assert page["models"].best.bic < page["models"]["ZIP"].best.bic
    left = page["plain"].attrition().query("time == 4")[1:]
    assert (abs(left["left"] - [1 - 0.97**4, 1 - 0.8**4]) < 3 * left["se"]).all()
    assert page["use"].trajectories()["upper"].max() < 28
    assert page["dual"].test()["p_value"][0] < 0.001
