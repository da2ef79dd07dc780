"""The wheel, the editable install, start.py and the launch."""

import importlib.util
import os
import shutil
import subprocess
import sys
import time
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from browser_helpers import serving
from folders import ROOT
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from inarlc._dashboard.shared import leftovers

OPEN_THE_APP = """
from streamlit.testing.v1 import AppTest
from inarlc._dashboard.shared import fitting
from inarlc._dashboard.shared.navigation import ROOT
assert ROOT.name == "_app", ROOT
fitting.warm_up = lambda: None  # A new copy would compile its kernels afresh.
app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run()
app.switch_page("pages/data.py").run().button("data.sample.epilepsy").click().run()
assert not app.switch_page("pages/model.py").run().button("run").disabled
"""
LAUNCH = """
from inarlc.__main__ import main
from inarlc._dashboard.shared import precompile
precompile.start = lambda: None  # It would outlive a server that is killed.
main()
"""


def test_the_wheel_holds_a_dashboard_that_opens_from_any_folder(tmp_path):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        names = archive.namelist()
    needed = [
        ROOT / ".streamlit/config.toml",
        *ROOT.glob("sample_data/*"),
        *ROOT.glob("pages/*.py"),
    ]
    assert {f"inarlc/_app/{path.relative_to(ROOT).as_posix()}" for path in needed} <= set(names)
    assert not [name for name in names if "__pycache__" in name]
    result = subprocess.run(
        [sys.executable, "-c", OPEN_THE_APP],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr


def test_the_dashboard_is_set_to_keep_to_itself():
    settings = tomllib.loads((ROOT / ".streamlit/config.toml").read_text(encoding="utf-8"))
    assert settings["server"]["address"] == "127.0.0.1"
    assert settings["browser"]["gatherUsageStats"] is False
    assert settings["logger"]["hideWelcomeMessage"] is True


@pytest.mark.parametrize("name", ["plain", "Álvaro's 数据"])
def test_an_editable_install_is_found_in_any_code_page(tmp_path, name):
    pytest.importorskip("editables")  # which hatchling fetches for itself in a real install
    project = tmp_path / name
    (project / "inarlc").mkdir(parents=True)
    (project / "inarlc/__init__.py").write_text("print('found')")
    for file in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(ROOT / file, project)
    wheel = next(WheelBuilder(str(project)).build(directory=str(tmp_path), versions=["editable"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert all(file.read_bytes().isascii() for file in tmp_path.glob("site/*.pth"))
    code = "import site; site.addsitedir('site'); import inarlc"
    found = subprocess.check_output([sys.executable, "-I", "-S", "-c", code], cwd=tmp_path)
    assert found.strip() == b"found"


def allowed(package, version, **platform):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return all(
        version in requirement.specifier
        for requirement in map(Requirement, project["dependencies"])
        if requirement.name == package
        and (not requirement.marker or requirement.marker.evaluate(platform))
    )


def test_only_an_intel_mac_is_held_to_the_last_numba_built_for_it():
    intel = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert allowed("numba", "0.62.1", **intel) and not allowed("numba", "0.63.0", **intel)
    assert allowed("numba", "0.68.0", sys_platform="darwin", platform_machine="arm64")


def test_streamlit_has_an_upper_bound():
    assert not allowed("streamlit", "1.999")


def test_pages_survive_a_streamlit_whose_insides_have_moved(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "streamlit.runtime.scriptrunner", None)
    for _ in range(2):
        leftovers.release_on_close(SimpleNamespace(on_close={}))
    assert caplog.text.count("may stay in memory") == 1


def test_the_command_prints_its_address_and_no_advertisement(tmp_path):
    log = tmp_path / "log"
    with serving(log, [sys.executable, "-c", LAUNCH], cwd=ROOT) as address:
        deadline = time.monotonic() + 60
        while "Ctrl-C" not in log.read_text() and time.monotonic() < deadline:
            time.sleep(0.1)
    assert f"inarlc is open at {address}" in log.read_text()
    assert "Streamlit" not in log.read_text()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """start.py in an empty project."""
    spec = importlib.util.spec_from_file_location("start", ROOT / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.PYTHON = str(tmp_path / Path(module.PYTHON).relative_to(module.ROOT))
    module.ROOT, module.VENV = tmp_path, tmp_path / ".venv"
    (tmp_path / "pyproject.toml").write_text("first")
    monkeypatch.delenv("INARLC_NO_UV", raising=False)
    return module


@pytest.fixture
def ran(start):
    """The modules that start.py would run. Those in `start.failing` fail, with that output."""
    modules, start.failing = [], {}

    def step(title, *command):
        start.VENV.mkdir(exist_ok=True)
        modules.append("fetch uv" if command[-1] == "uv" else command[2])
        return start.failing.get(modules[-1])

    def run(*command, quiet=False):
        return int(not start.VENV.exists() if quiet else step("", *command) is not None)

    start.step, start.run, start.index_options = step, run, lambda pip: []
    return modules


def test_start_installs_once_and_again_when_the_dependencies_change(start, ran):
    start.main([])
    start.main(["--server.port", "8600"])
    assert ran == ["venv", "fetch uv", "uv", "inarlc", "inarlc"]
    (start.ROOT / "pyproject.toml").write_text("second")
    start.main([])
    assert ran[5:] == ["fetch uv", "uv", "inarlc"]


def test_start_installs_nothing_that_a_wider_install_has_brought(start, ran):
    start.install("test", "lint")
    start.main(["test"])
    start.main([])
    assert ran[3:] == ["pytest", "inarlc"]


@pytest.mark.parametrize("failing", ["fetch uv", "uv"])
def test_start_falls_back_on_pip(start, ran, failing):
    start.failing = {failing: ""}
    assert start.main([]) == 0
    assert ran[-3:] == [failing, "pip", "inarlc"]


def test_start_retries_a_failed_install_and_passes_on_the_tests_status(start, ran, monkeypatch):
    monkeypatch.setenv("INARLC_NO_UV", "1")
    start.failing = {"pip": "Something new"}
    with pytest.raises(SystemExit, match="Something new\n\nThe installation failed"):
        start.main(["test"])
    start.failing = {"pytest": ""}
    assert start.main(["test"]) == 1
    assert ran == ["venv", "pip", "pip", "pytest"]


def test_a_step_shows_progress_and_returns_the_output_of_a_failure(start, capsys):
    assert start.step("First", sys.executable, "-c", "print('fine')") is None
    assert start.step("Second", sys.executable, "-c", "raise SystemExit('broken')") == "broken"
    words = [line.split()[-1] for line in capsys.readouterr().out.splitlines()]
    assert (words[0], words[-1]) == ("First", "failed") and "done" in words


def test_start_replaces_the_environment_of_another_python(start, monkeypatch):
    pip = start.make_environment()
    assert start.run(*pip, "--version", quiet=True) == 0
    (start.VENV / "mark").touch()
    start.make_environment()
    assert (start.VENV / "mark").exists()
    monkeypatch.setenv("PIP_INDEX_URL", "file:///mirror")
    assert start.index_options(pip) == ["--index-url", "file:///mirror"]
    monkeypatch.setattr(sys, "version", "another")
    start.make_environment()
    assert not (start.VENV / "mark").exists()


NO_NUMBA = "ERROR: No matching distribution found for numba>=0.62.1"
RETRY = "WARNING: Retrying (Retry(total={}, connect=None)) after connection broken by '{}'\n"


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (NO_NUMBA, "No ready-made numba was found"),
        (RETRY.format(4, "NewConnectionError") + NO_NUMBA, "No ready-made numba was found"),
        (RETRY.format(0, "NewConnectionError") + NO_NUMBA, "Check your connection"),
        (RETRY.format(0, "ProxyError(NewConnectionError)") + NO_NUMBA, "proxy"),
        (RETRY.format(0, "SSLError(CERTIFICATE_VERIFY_FAILED)") + NO_NUMBA, "PIP_CERT"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("OSError: [WinError 5] Zugriff verweigert", "could not be written"),
        ("HINT: this system does not have Windows Long Path support enabled", "too long"),
    ],
)
def test_start_names_the_cause_of_a_failure(start, output, cause):
    assert cause in start.explain(output)


@pytest.mark.parametrize(
    ("platform", "version", "advice"),
    [
        ("win-arm64", (3, 13), "not the ARM64 one"),
        ("win32", (3, 13), "not the 32-bit one"),
        ("macosx-10.15-x86_64", (3, 14), "install Python 3.13"),
        ("macosx-11.0-arm64", (3, 14), "docs/install.md"),
    ],
)
def test_start_says_which_python_to_use_where_there_are_no_wheels(start, platform, version, advice):
    assert advice in start.platform_advice(platform, version)
