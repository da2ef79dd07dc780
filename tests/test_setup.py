"""The wheel, the editable install, start.py and the launch."""

import importlib.util
import os
import shutil
import subprocess
import sys
import threading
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

from inarlc._dashboard.shared import precompile
from inarlc._output.charts import fonts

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
def test_an_editable_install_is_found_without_a_path_file(tmp_path, name):
    pytest.importorskip("editables")  # which hatchling fetches for itself in a real install
    project = tmp_path / name
    (project / "inarlc").mkdir(parents=True)
    (project / "inarlc/__init__.py").write_text("print('found')")
    (project / "inarlc/__main__.py").write_text("print('run')")
    for file in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(ROOT / file, project)
    wheel = next(WheelBuilder(str(project)).build(directory=str(tmp_path), versions=["editable"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert not list(tmp_path.glob("site/*.pth"))  # which iCloud would hide from Python
    code = "import sys, runpy; sys.path.append('site'); runpy.run_module('inarlc')"
    found = subprocess.check_output([sys.executable, "-I", "-S", "-c", code], cwd=tmp_path)
    assert found.split() == [b"found", b"run"]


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


@pytest.mark.parametrize("package", ["streamlit", "numba", "llvmlite"])
def test_a_package_whose_insides_we_use_has_an_upper_bound(package):
    assert not allowed(package, "99")


def test_fonts_are_searched_for_only_once_and_only_for_a_letter_that_lacks_one(monkeypatch):
    searches = []
    monkeypatch.setattr(fonts, "_sought", set())
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: searches.append(1) or [])
    fonts.families(["Zürich ≥ 5"])
    assert not searches
    for _ in range(2):
        assert "No font" in fonts.shortfall(["\U000e0fff"])
    assert len(searches) == 1


def test_the_first_fit_waits_for_the_papers_kernels_and_not_for_the_rivals(monkeypatch):
    monkeypatch.setattr(precompile, "_process", None)
    monkeypatch.setattr(precompile, "_ready", threading.Event())
    monkeypatch.setattr(precompile, "_WARM_UP", "import time; print(flush=True); time.sleep(60)")
    precompile.start()
    with precompile._process as process:
        precompile.wait()
        assert process.poll() is None
        process.kill()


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
    module.ROOT, module.VENV, module.TOOLS = tmp_path, tmp_path / ".venv", tmp_path / ".uv"
    module.VENV.mkdir()
    (tmp_path / "pyproject.toml").write_text("first")
    return module


@pytest.fixture
def computer(start):
    """Stands in for the commands of start.py. It records them, and those in `failing` fail."""
    state = SimpleNamespace(ran=[], failing={"sys.version"}, settings={})

    def run(*command, quiet=False, **variables):
        if not quiet:
            state.ran.append(command[2] if command[1] in ("-m", "pip") else command[1])
            state.settings |= variables
        return int(
            any(
                sign in word.replace(str(start.ROOT), "")
                for word in command
                for sign in state.failing
            )
        )

    start.run, start.find_uv = run, lambda: "uv"
    start.pip_settings = lambda: {"UV_DEFAULT_INDEX": "file:///mirror"}
    return state


def test_start_installs_once_and_again_when_the_dependencies_change(start, computer):
    start.main([])
    start.main(["--server.port", "8600"])
    assert computer.ran == ["venv", "install", "inarlc", "inarlc"]
    assert computer.settings["UV_DEFAULT_INDEX"] == "file:///mirror"
    (start.ROOT / "pyproject.toml").write_text("second")
    computer.failing = {"pytest"}
    assert start.main(["test"]) == 1
    start.main([])
    assert computer.ran[4:] == ["install", "pytest", "inarlc"]


def test_a_failed_install_starts_nothing_and_lists_the_cures(start, computer):
    computer.failing = {"install"}
    with pytest.raises(SystemExit, match=r"(?s)failed.*HTTPS_PROXY"):
        start.main([])
    assert computer.ran == ["install"] and not list(start.VENV.iterdir())


def test_windows_without_the_c_runtime_is_told_what_to_download(start, computer):
    start.os, computer.failing = SimpleNamespace(name="nt", fsencode=os.fsencode), {"msvcp140"}
    with pytest.raises(SystemExit, match=r"vc_redist\.x64\.exe"):
        start.main([])
    assert computer.ran == ["install"]


def test_uv_is_given_pips_server(start, monkeypatch):
    pytest.importorskip("pip")
    monkeypatch.setenv("PIP_INDEX_URL", "file:///mirror")
    assert start.pip_settings()["UV_DEFAULT_INDEX"] == "file:///mirror"


@pytest.mark.parametrize(
    ("platform", "version", "wanted"),
    [
        ("win-arm64", (3, 13), "cpython-3.13-windows-x86_64"),
        ("win32", (3, 13), "cpython-3.13-windows-x86_64"),
        ("macosx-10.15-x86_64", (3, 14), ">=3.11,<3.14"),
        ("macosx-11.0-arm64", (3, 15), ">=3.11,<3.15"),
        ("macosx-11.0-arm64", (3, 14), sys.executable),
    ],
    ids=["windows-arm", "windows-32", "intel-mac", "too-new", "fine"],
)
def test_uv_is_asked_for_another_python_where_there_are_no_wheels(start, platform, version, wanted):
    assert start.wanted_python(platform, version) == wanted


def test_a_double_click_runs_start_in_its_own_folder(tmp_path):
    name = "Start inarlc.bat" if os.name == "nt" else "Start inarlc.command"
    (folder := tmp_path / "my studies").mkdir()
    shutil.copy(ROOT / name, folder)
    (folder / "start.py").write_text("open('started', 'w').close()")
    subprocess.run([folder / name], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
    assert (folder / "started").exists()
