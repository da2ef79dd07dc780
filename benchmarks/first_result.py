"""How long a new user waits: from `python start.py` in a fresh clone to a first result.

    python benchmarks/first_result.py [REVISION ...]

Each revision (HEAD by default) is cloned and started with no download cache. Chromium opens the
epilepsy sample and fits it, without a pause. CPU time is that of start.py and all that it starts,
so it leaves out the browser. The ratios are to the first revision.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests/support"))

import browser_helpers  # noqa: E402
import psutil  # noqa: E402
from playwright.sync_api import expect, sync_playwright  # noqa: E402

browser_helpers.PATIENCE = 900_000


def measure(browser, revision: str, folder: Path) -> tuple[float, float, float]:
    """Seconds until the dashboard answers, seconds until the result, and CPU seconds."""
    clone = folder / "clone"
    subprocess.run(["git", "clone", "-q", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "-q", revision], cwd=clone, check=True)
    environment = dict(os.environ, PIP_NO_CACHE_DIR="1", PYTHONDONTWRITEBYTECODE="", PYTHONPATH="")
    # The Python behind this environment, which is the one that a new user would run.
    command = [sys._base_executable, "start.py"]
    began = time.perf_counter()
    with browser_helpers.serving(folder / "log", command, cwd=clone, env=environment) as address:
        ready = time.perf_counter() - began
        start = next(p for p in psutil.Process().children() if "start.py" in p.cmdline())
        try:
            page = browser_helpers.new_page(browser)
            page.goto(address)
            page.locator('[class*="st-key-data-sample-epilepsy"] button').click()
            page.get_by_role("button", name="Fit with these settings").click()
            expect(page.get_by_role("heading", name="Compare", exact=True)).to_be_visible()
            expect(page.get_by_role("link", name="Next")).to_be_visible()
            result = time.perf_counter() - began
            cpu = sum(sum(p.cpu_times()[:4]) for p in [start, *start.children(recursive=True)])
            page.close()
        finally:
            for process in start.children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
    return ready, result, cpu


def main(revisions: list[str]) -> None:
    print("| Revision | Dashboard up (s) | First result (s) | Ratio | CPU (s) | Ratio |")
    print("|---|---|---|---|---|---|")
    first = None
    with sync_playwright() as playwright:
        browser = browser_helpers.launch(playwright)
        for revision in revisions:
            with tempfile.TemporaryDirectory() as folder:
                ready, result, cpu = measure(browser, revision, Path(folder))
            first = first or (result, cpu)
            print(
                f"| {revision} | {ready:.0f} | {result:.0f} | {result / first[0]:.2f} "
                f"| {cpu:.0f} | {cpu / first[1]:.2f} |"
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["HEAD"])
