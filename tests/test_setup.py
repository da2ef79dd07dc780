"""The wheel, start.py and the privacy settings."""

import importlib.util
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parent.parent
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


@pytest.fixture
def start(tmp_path, monkeypatch):
    """start.py in an empty project, with its commands recorded instead of run."""
    spec = importlib.util.spec_from_file_location("start", ROOT / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.VENV = tmp_path, tmp_path / ".venv"
    module.ran, module.failing = [], None
    (tmp_path / "pyproject.toml").write_text("first")

    def run(*command):
        if command[1] == "-c":
            return int(not module.VENV.exists())
        module.VENV.mkdir(exist_ok=True)
        module.ran.append(command[2])
        return int(command[2] == module.failing)

    monkeypatch.setattr(module, "run", run)
    return module


def test_start_installs_once_and_again_when_the_dependencies_change(start):
    start.main([])
    start.main(["--server.port", "8600"])
    assert start.ran == ["venv", "pip", "streamlit", "streamlit"]
    (start.ROOT / "pyproject.toml").write_text("second")
    start.main([])
    assert start.ran[4:] == ["pip", "streamlit"]


def test_start_retries_a_failed_install_and_passes_on_the_tests_status(start):
    start.failing = "pip"
    with pytest.raises(SystemExit, match="installation failed"):
        start.main(["test"])
    start.failing = "pytest"
    assert start.main(["test"]) == 1
    assert start.ran == ["venv", "pip", "pip", "pytest"]
