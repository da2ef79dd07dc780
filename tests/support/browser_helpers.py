"""Runs the dashboard in a real browser, for the tests and the page benchmark."""

import http.client
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import Error, expect, sync_playwright
from playwright.sync_api import TimeoutError as TimedOut

from inarlc._dashboard.shared.navigation import ROOT

PATIENCE = int(
    os.environ.get("INARLC_PATIENCE", 180_000)
)  # milliseconds; only a failure ever waits this long
# Without a graphics card, animations take much of a test's time.
FLAGS = ["--disable-quic", "--disable-gpu", "--disable-software-rasterizer"]
FLAGS += ["--force-prefers-reduced-motion", "--disable-smooth-scrolling"]
STREAMLIT = (sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"))


class NoBrowser(Exception):
    pass


def launch(playwright):
    """Chromium, Chrome or Edge, wherever it is installed."""
    programs = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    places = [{"executable_path": path} for path in filter(None, map(shutil.which, programs))]
    failures = []
    for place in [*places, {"channel": "chrome"}, {"channel": "msedge"}, {}]:
        try:
            return playwright.chromium.launch(args=FLAGS, **place)
        except Error as error:
            failures.append(str(error).splitlines()[0])
    raise NoBrowser(
        "No Chromium, Chrome or Edge could be started. Install one, or run "
        f"`playwright install chromium` in .venv. ({failures[0]})"
    )


@contextmanager
def chromium():
    """A browser for a test, which is skipped without one unless INARLC_REQUIRE_BROWSER is set."""
    with sync_playwright() as playwright:
        try:
            yield launch(playwright)
        except NoBrowser as reason:
            (pytest.fail if os.environ.get("INARLC_REQUIRE_BROWSER") else pytest.skip)(str(reason))


@contextmanager
def serving(log, command=STREAMLIT, **popen):
    """The address of a dashboard on a free loopback port. Its output goes to the file `log`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = ["--server.port", str(port), "--server.headless", "true"]
    popen.setdefault("env", os.environ)
    with open(log, "wb") as output:
        server = subprocess.Popen([*command, *options], stdout=output, stderr=output, **popen)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not _answers(port):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _answers(port):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", "/_stcore/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def new_page(browser, **options):
    """A tab in a browser of its own, with no cookies."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, **options)
    context.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    return context.new_page()


def settle(page):
    """Wait until the page has been drawn to its end."""
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(page.locator('[data-stale="true"]')).to_have_count(0)


def go(page, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()
    settle(page)


def press(page, label):
    """A button's name may begin with its icon's."""
    name = re.compile(rf"^(\w+( icon)? )?{re.escape(label)}$")
    page.get_by_role("button", name=name).locator("visible=true").first.click()


def unfold(page, label):
    page.locator("summary").get_by_text(label, exact=True).click()
    settle(page)


def select(page, label, option, exact=True):
    box = page.get_by_role("combobox", name=label, exact=True)
    # Scrolling closes an open list, and a section that is still unfolding scrolls. So try again.
    for wait in (3_000, 10_000, PATIENCE):
        box.scroll_into_view_if_needed()
        page.evaluate("new Promise(end => requestAnimationFrame(() => requestAnimationFrame(end)))")
        if box.get_attribute("aria-expanded") != "true":
            box.click()
        try:
            page.get_by_role("option", name=option, exact=exact).click(timeout=wait)
            break
        except TimedOut:
            if wait == PATIENCE:
                raise
    settle(page)


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    settle(page)


def downloaded(page, file_name):
    """The bytes behind the download button for this file."""
    with page.expect_download() as download:
        page.locator(f".st-key-download-{file_name.replace('.', '-')} button:visible").click()
    assert download.value.suggested_filename == file_name
    return download.value.path().read_bytes()
