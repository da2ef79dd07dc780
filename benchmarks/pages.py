"""How long the dashboard takes to change page, to change class count and to stop, in Chromium.

    python benchmarks/pages.py

It fits the paper's model to the survey sample, and waits for the checks of three of the fits. The
server notes every call of a function that fits or analyses, so the report can say how many there
were. Each time runs from the click until the page's script has ended and every figure has been
drawn, and is also given as a part of the time of the fit.
"""

import functools
import importlib
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests/support"))

from browser_helpers import STREAMLIT, enter, go, launch, new_page, select, serving, settle, unfold
from playwright.sync_api import expect, sync_playwright

PAGES = ("Trajectories", "Assignment", "Diagnostics", "Compare")
COUNTS = ("3", "5", "4")
WATCHED = {
    "_data.build": ["build_panel"],
    "_estimation.estimate": ["solve"],
    "_model.subjects": ["class_logliks", "redraw"],
    "_model.inar": ["covariances"],
    "_analysis.estimates": ["estimates", "trajectories"],
    "_output.charts.figures": ["fit_chart", "sweep_chart"],
    "_studies.answer": ["comparison_table"],
}
# Clicks, then waits in the browser itself, so that Playwright's polling is not in the time.
CLICK_AND_TIME = """async (element) => {
    const app = document.querySelector('[data-testid=stApp]');
    const running = () => app.getAttribute('data-test-script-state') !== 'notRunning';
    const blank = () => [...document.querySelectorAll('[data-testid=stPlotlyChart]')]
        .some(chart => !chart.querySelector('.trace'));
    const frame = () => new Promise(requestAnimationFrame);
    // A very short run may never show as running, so a redrawn figure counts as well.
    const picture = () => document.querySelector('.scatterlayer')?.innerHTML;
    const before = picture();
    let began = false;
    new MutationObserver(() => began = true)
        .observe(app, {attributeFilter: ['data-test-script-state']});
    const start = performance.now();
    element.click();
    while (!(began ||= picture() !== before) || running() || blank()) {
        if (performance.now() - start > 30000) throw Error(`No answer to ${element.textContent} `
            + `on ${document.title}: began ${began}, running ${running()}, blank ${blank()}, `
            + `checked ${element.ariaChecked}, attached ${element.isConnected}`);
        await frame();
    }
    await frame(); await frame();
    return (performance.now() - start) / 1000;
}"""


def serve(calls: str, options: list[str]) -> None:
    """Run the dashboard, adding a line to the file `calls` for each watched call."""
    from streamlit.web.cli import main

    def noted(function):
        @functools.wraps(function)
        def call(*arguments, **keywords):
            with open(calls, "a") as file:
                print(function.__name__, file=file)
            return function(*arguments, **keywords)

        return call

    for module, names in WATCHED.items():
        for name in names:
            function = getattr(importlib.import_module(f"inarlc.{module}"), name)
            for loaded, user in list(sys.modules.items()):
                if loaded.startswith("inarlc") and vars(user).get(name) is function:
                    setattr(user, name, noted(function))
    main(["run", STREAMLIT[-1], *options])


def wait_until_quiet(calls: Path) -> None:
    size = -1
    while size != (size := calls.stat().st_size):
        time.sleep(4)


def choose_the_papers_model(page) -> None:
    expect(page.get_by_role("button", name="Fit with these settings")).to_be_visible()
    go(page, "Model")
    page.get_by_text("The paper's model, as published").click()
    unfold(page, "Classes and curves")
    select(page, "Most classes", "5")
    unfold(page, "Estimation")
    page.get_by_text("Sandwich", exact=True).click()
    settle(page)


def time_changes(page) -> dict[str, list[float]]:
    times = defaultdict(list)
    for title in PAGES * 3:
        link = page.get_by_test_id("stSidebarNav").get_by_role("link", name=title)
        times[f"Open {title}"].append(link.evaluate(CLICK_AND_TIME))
        for classes in COUNTS:
            button = page.get_by_role("radio", name=classes)
            times[f"Change class count on {title}"].append(button.evaluate(CLICK_AND_TIME))
    return dict(sorted(times.items(), reverse=True))


def time_stop(page) -> float:
    """From the click to the page that shows the fits that had finished."""
    go(page, "Model")
    page.locator(".st-key-run button").click()
    expect(page.get_by_text("Best so far")).to_be_visible()
    time.sleep(2)
    page.get_by_role("button", name="Stop", exact=True).click()
    start = time.perf_counter()
    page.wait_for_function("document.body.textContent.includes('Stopped before it finished')")
    seconds = time.perf_counter() - start
    settle(page)
    return seconds


def measure(folder: Path) -> None:
    calls = folder / "calls"
    calls.touch()
    command = [sys.executable, __file__, "--serve", str(calls)]
    with sync_playwright() as playwright, serving(folder / "log", command) as address:
        page = new_page(launch(playwright))
        page.goto(address)
        page.get_by_role("button", name="Survey panel").click()
        choose_the_papers_model(page)
        page.locator(".st-key-run button").click()
        start = time.perf_counter()
        expect(page.get_by_text("Recommended: ")).to_be_visible()
        fit = time.perf_counter() - start
        for classes in COUNTS:
            page.get_by_role("radio", name=classes).click()
            wait_until_quiet(calls)
            expect(page.get_by_role("button", name="Stop", exact=True)).to_have_count(0)
        before = calls.read_text().split()
        times = time_changes(page)
        during = Counter(calls.read_text().split()[len(before) :])

        go(page, "Model")
        enter(page, "Starts", "10000")
        times["Stop"] = [time_stop(page) for _ in range(5)]

    print(f"The fit of 1 to 5 classes took {fit:.1f} s.\n")
    print("| Action | Times | Median (s) | Slowest (s) | Median ÷ fit |\n|---|---|---|---|---|")
    for action, seconds in times.items():
        median = statistics.median(seconds)
        row = (action, len(seconds), f"{median:.2f}", f"{max(seconds):.2f}", f"{median / fit:.2f}")
        print("|", " | ".join(map(str, row)), "|")
    print(f"\nCalls while fitting and preparing the pages: {dict(Counter(before))}")
    print(f"Calls while changing page and class count: {dict(during) or 'none'}")
    if during or "solve" not in before:
        sys.exit("Something was recomputed, or the calls were not seen.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(sys.argv[2], sys.argv[3:])
    else:
        with tempfile.TemporaryDirectory() as temporary:
            measure(Path(temporary))
