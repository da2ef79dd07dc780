"""The whole story, in a real browser: from a file of counts to classes."""

import io

import numpy as np
import pandas as pd
import paper
import pytest
from browser_helpers import (
    chromium,
    downloaded,
    enter,
    go,
    new_page,
    select,
    serving,
    settle,
    unfold,
)
from playwright.sync_api import expect

import inarlc
from inarlc._dashboard.shared.navigation import ROOT

FILE = ROOT / "sample_data" / "scenario1_500.csv"
NAMES = ["![x](y)", "$a$ <b>x</b>"]


@pytest.fixture
def browser():
    with chromium() as found:
        yield found


def table(page, name):
    return pd.read_csv(io.BytesIO(downloaded(page, f"{name}.csv")))


def test_from_a_file_of_counts_to_classes(browser, tmp_path):
    with serving(tmp_path / "log", cwd=tmp_path) as address:
        page, requests = new_page(browser), []
        page.on("request", lambda request: requests.append(request.url))
        # A direct link, on a cold start, leads to the step that has to come first.
        page.goto(f"{address}/trajectories")
        page.get_by_role("link", name="Go to Data").click()

        upload_and_choose_a_model(page)
        leave_refresh_and_stop_a_long_run(page)
        comparison = fit_and_choose_by_bic(page)
        read_and_download(page, comparison)

        stranger = new_page(browser)
        stranger.goto(page.url)
        expect(stranger.get_by_text("This page needs data")).to_be_visible()

    assert all(url.startswith((address, "data:", "blob:")) for url in requests)
    assert f"{address}/y" not in requests
    assert "Traceback" not in (tmp_path / "log").read_text()


def upload_and_choose_a_model(page):
    page.locator("input[type=file]").first.set_input_files(FILE)
    expect(page.get_by_text("500 in the file")).to_be_visible()
    settle(page)
    for label, column in [("Id", "id"), ("Time", "time"), ("Count", "count")]:
        select(page, label, column)
    go(page, "Model")
    page.get_by_text("The paper's model, as published").click()
    expect(page.get_by_text("negative binomial; AR(1)")).to_be_visible()
    unfold(page, "Classes and curves")
    select(page, "Shape of the curves", "Natural spline")
    select(page, "Degrees of freedom", "2")
    select(page, "Most classes", "3")
    expect(page.get_by_text("1 to 3 classes; natural spline with 2 df")).to_be_visible()
    unfold(page, "Estimation")
    page.get_by_text("Sandwich", exact=True).click()
    settle(page)


def leave_refresh_and_stop_a_long_run(page):
    # So many starts that the run cannot end by itself, however fast the machine.
    enter(page, "Starts", "10000")
    page.locator(".st-key-run button").click()
    expect(page.get_by_text("Best so far: 1 class")).to_be_visible()
    go(page, "Data")
    expect(page.get_by_text("Fitting 1 to 3 classes")).to_be_visible()
    go(page, "Compare")
    page.reload()
    expect(page.get_by_text("Best so far: 1 class")).to_be_visible()
    page.get_by_role("button", name="Stop", exact=True).click()
    expect(page.get_by_text("Stopped before it finished")).to_be_visible()
    settle(page)
    kept = table(page, "comparison").dropna(subset="bic")
    assert kept["classes"][0] == 1 and len(kept) < 3


def fit_and_choose_by_bic(page):
    go(page, "Model")
    expect(page.get_by_label("Starts", exact=True)).to_have_value("10000")
    enter(page, "Starts", "4")
    page.locator(".st-key-run button").click()
    expected = paper.compare(
        pd.read_csv(FILE),
        id="id",
        time="time",
        count="count",
        classes=range(1, 4),
        shape=inarlc.natural_spline(2),
        starts=4,
    )
    expect(page.get_by_text("Run 2: natural spline")).to_be_visible()
    expect(page.get_by_text(f"Recommended: {expected.best.n_classes} classes")).to_be_visible()
    settle(page)
    np.testing.assert_allclose(table(page, "comparison")["bic"], expected.table()["bic"])
    return expected


def read_and_download(page, comparison):
    go(page, "Trajectories")
    expect(page.get_by_label(f"Name of class {comparison.best.n_classes}")).to_be_visible()
    for number, name in enumerate(NAMES, 1):
        enter(page, f"Name of class {number}", name)
        expect(page.locator(".legendtext", has_text=name).first).to_be_visible()
    assert downloaded(page, "trajectories.png").startswith(b"\x89PNG")

    go(page, "Assignment")
    expect(page.get_by_role("radio", name="★")).to_be_checked()
    posterior, expected = table(page, "posterior"), comparison.best.posterior()
    assert len(posterior) == 500
    pd.testing.assert_frame_equal(posterior[expected.columns], expected, check_dtype=False)
    assert set(posterior.loc[posterior["class"] == 1, "class_name"]) == {NAMES[0]}
    enter(page, "Search by id", "125")
    expect(page.get_by_text("Subject 125").first).to_be_visible()

    go(page, "Diagnostics")
    expect(page.get_by_text("Autocorrelation: passes")).to_be_visible()
    expect(page.locator(".annotation-text", has_text=NAMES[1]).first).to_be_visible()
    shown, expected = table(page, "acf"), comparison.best.check("acf")
    np.testing.assert_allclose(shown[["observed", "upper"]], expected[["observed", "upper"]])
