"""Actions that overlap a job, a click or another tab, in a real browser."""

import io
import sys

import pandas as pd
import pytest
from browser_helpers import (
    chromium,
    downloaded,
    enter,
    go,
    new_page,
    press,
    select,
    serving,
    settle,
    unfold,
)
from folders import TESTS
from playwright.sync_api import expect

from inarlc._output.charts import palette


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, str(TESTS / "support/gated_server.py"), folder / "gate"]
    with chromium() as browser, serving(folder / "log", command) as address:
        yield new_page(browser).context, address, folder / "gate"
    assert "Traceback" not in (folder / "log").read_text()


@pytest.fixture
def gate(site):
    """Jobs wait while this file exists."""
    yield site[2]
    site[2].unlink(missing_ok=True)


@pytest.fixture
def page(site):
    """On Compare, with the paper's model fitted to the epilepsy sample."""
    context, address, _ = site
    page = context.new_page()  # The bare address starts a new workspace.
    page.goto(address)
    press(page, "Epilepsy trial")
    press(page, "Fit with these settings")
    expect(page.get_by_text("Recommended: 2 classes")).to_be_visible()
    idle(page)
    yield page
    for tab in context.pages[1:]:
        tab.close()


def idle(page):
    expect(page.get_by_role("button", name="Stop", exact=True)).to_have_count(0)
    settle(page)


def followed(page):
    return page.locator(".st-key-followed").get_by_text("Run ")


@pytest.mark.slow
def test_the_run_picked_during_a_job_stays_when_it_ends_or_is_stopped(page, gate):
    go(page, "Model")
    unfold(page, "Classes and curves")
    select(page, "Shape of the curves", "Constant")
    press(page, "Run")
    unfold(page, "All 2 runs")
    idle(page)
    unfold(page, "Is one more class better than chance?")
    select(page, "Simulated data sets", "19")
    for ending, number in (("stop", 1), ("end", 2)):
        gate.touch()
        press(page, "Run the test")
        expect(page.get_by_text("Bootstrap test", exact=True)).to_be_visible()
        select(page, "The run that the pages follow", f"Run {number}:", exact=False)
        expect(followed(page)).to_contain_text(f"Run {number}:")
        press(page, "Stop") if ending == "stop" else gate.unlink()
        idle(page)
        page.reload()  # What the server holds, and not what was last drawn.
        expect(followed(page)).to_contain_text(f"Run {number}:")
        settle(page)
    # The test that finished belongs to the run that it was started on.
    expect(page.get_by_text("Bootstrap likelihood ratio tests")).to_have_count(0)
    select(page, "The run that the pages follow", "Run 1:", exact=False)
    expect(page.get_by_text("Bootstrap likelihood ratio tests")).to_be_visible()


def test_a_name_typed_without_enter_reaches_the_file_and_the_next_page(page):
    go(page, "Trajectories")
    for name in ("Calm", "Calmer", "Calmest"):
        page.get_by_label("Name of class 1", exact=True).fill(name)
        assert f"{name} (".encode() in downloaded(page, "trajectories.svg")
    page.get_by_label("Name of class 2", exact=True).fill("Stormy")
    go(page, "Assignment")
    names = pd.read_csv(io.BytesIO(downloaded(page, "posterior.csv")))["class_name"]
    assert set(names) == {"Calmest", "Stormy"}
    select(page, "Show", "2: Stormy")
    go(page, "Trajectories")
    enter(page, "Name of class 2", "Wild")
    go(page, "Assignment")
    expect(page.get_by_role("combobox", name="Show", exact=True)).to_have_value("2: Wild")


def test_times_typed_without_enter_are_those_that_run_fits(page):
    go(page, "Model")
    unfold(page, "Classes and curves")
    press(page, "Add a dummy")
    enter(page, "Is 1 at these times", "4")
    page.get_by_label("Dummy", exact=True).fill("last visit")
    press(page, "Run")
    expect(followed(page)).to_contain_text("last visit")


def test_a_result_that_ends_after_a_rename_is_kept(page, gate):
    go(page, "Diagnostics")
    gate.touch()
    press(page, "Work them out")
    go(page, "Trajectories")
    expect(page.get_by_text("Working out the checks")).to_be_visible()
    enter(page, "Name of class 1", "Calm")
    page.get_by_label("Name of class 2", exact=True).fill("Half ty")
    gate.unlink()
    idle(page)
    expect(page.get_by_label("Name of class 2", exact=True)).to_have_value("Half ty")
    go(page, "Diagnostics")
    expect(page.locator(".annotation-text", has_text="Calm").first).to_be_visible()


def test_settings_changed_during_a_fit_are_kept_for_the_next(page, gate):
    go(page, "Model")
    unfold(page, "Classes and curves")
    select(page, "Shape of the curves", "Constant")
    gate.touch()
    press(page, "Run")
    expect(page.get_by_role("heading", name="Compare")).to_be_visible()
    go(page, "Model")
    select(page, "Shape of the curves", "Cubic")
    go(page, "Assignment")
    expect(page.get_by_text("A new run is under way")).to_be_visible()
    go(page, "Model")
    gate.unlink()
    idle(page)
    expect(page.get_by_role("combobox", name="Shape of the curves")).to_have_value("Cubic")
    go(page, "Compare")
    expect(followed(page)).to_contain_text("Run 2: constant")
    expect(page.get_by_text("The settings have changed")).to_be_visible()


@pytest.mark.slow
def test_an_answer_comes_into_view_when_its_job_ends(page):
    go(page, "Trajectories")
    unfold(page, "Trim the model, or add a treatment")
    select(page, "Shape of Class 1", "Constant")
    expect(followed(page)).not_to_be_in_viewport()
    press(page, "Refit from these classes")
    expect(followed(page)).to_contain_text("Run 2:")
    expect(followed(page)).to_be_in_viewport()


@pytest.mark.slow
def test_an_export_that_a_result_overtakes_is_made_again_and_downloaded(page, gate):
    go(page, "Export")
    twin = page.context.new_page()
    twin.goto(page.url.replace("/export", "/trajectories"))
    gate.touch()
    press(page, "Web page")
    expect(page.get_by_text("Making report.html")).to_be_visible()
    enter(twin, "Name of class 1", "Latecomer")
    expect(twin.locator(".legendtext", has_text="Latecomer").first).to_be_visible()
    twin.close()
    with page.expect_download() as download:
        gate.unlink()
    assert b"Latecomer" in download.value.path().read_bytes()


@pytest.mark.slow
def test_a_second_tab_follows_the_first_and_saving_is_noticed(page):
    twin = page.context.new_page()
    twin.goto(page.url)
    expect(twin.get_by_role("link", name="Unsaved work")).to_be_visible()
    go(page, "Export")
    assert downloaded(page, "epilepsy.inarlc").startswith(b"PK")
    for tab in (page, twin):
        expect(tab.get_by_role("link", name="Unsaved work")).to_have_count(0)
    press(page, "Clear")
    press(page, "Clear everything")
    expect(twin.get_by_text("This page needs data")).to_be_visible()


@pytest.mark.slow
def test_escape_leaves_the_weights_in_their_box_and_figures_follow_the_theme(page):
    page.emulate_media(color_scheme="dark")
    expect(page.locator(".xtick text").first).to_have_css("fill", as_css(palette.ink(True).text))
    go(page, "Model")
    unfold(page, "Dropout")  # Only a box that had been drawn twice could be emptied.
    box = page.get_by_role("combobox", name="Sampling weights", exact=True)
    box.click()
    page.get_by_role("option", name="age", exact=True).click()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(page.get_by_text("weighted by age")).to_be_visible()
    expect(box).to_have_value("age")


def as_css(colour):
    return f"rgb{tuple(bytes.fromhex(colour.removeprefix('#')))}"
