"""Set inarlc up in a local environment, then open the dashboard or run the tests.

    python start.py [Streamlit's options]
    python start.py test [pytest's options]

uv does the installing. Everything goes into .venv and .uv, beside this file.
"""

# This file keeps to the syntax of Python 3.8, since uv can fetch a newer one for the rest.
from __future__ import annotations

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from platform import machine

ROOT = Path(__file__).resolve().parent
VENV, TOOLS = ROOT / ".venv", ROOT / ".uv"
BIN = "Scripts" if os.name == "nt" else "bin"
PYTHON = str(VENV / BIN / ("python.exe" if os.name == "nt" else "python"))
WHEELS_ONLY = ("--only-binary", ":all:")  # Building from source needs compilers that few have.
PIP_SETTINGS = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE", "proxy": "HTTPS_PROXY"}

FAILED = """
The installation failed, for the reason above. Mend it and start again:
  No connection, or a proxy    Check the connection, or set HTTPS_PROXY.
  A refused certificate        Ask IT support for theirs, and set PIP_CERT to its path.
  No space left                Free about 2 GB.
  Access denied, a long path   Close inarlc, or move this folder to a short path of your own.
  No pip or ensurepip          On Debian or Ubuntu, install python3-venv.
  No wheel, or no Python       docs/install.md lists the systems and Pythons that work."""
NO_RUNTIME = """
inarlc needs Microsoft's Visual C++ runtime, which this computer lacks. Install it from
    https://aka.ms/vs/17/release/vc_redist.x64.exe
and start again."""


def run(*command: str, quiet: bool = False, **variables: str) -> int:
    # Nothing is compiled to bytecode on installing, so Python must keep what it compiles later.
    environment = {**variables, **os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    output = subprocess.DEVNULL if quiet else None
    try:
        return subprocess.call(command, cwd=ROOT, env=environment, stdout=output, stderr=output)
    except OSError:
        return 127


def require(*command: str, **variables: str) -> None:
    if run(*command, quiet=False, **variables):
        sys.exit(FAILED)


def find_uv() -> str:
    """The computer's uv, or else one that pip fetches into .uv."""
    path = os.pathsep.join([str(TOOLS / "bin"), str(TOOLS / "Scripts"), os.environ.get("PATH", "")])
    found = shutil.which("uv", path=path)
    if found and VENV not in Path(found).parents:  # .venv may be about to be replaced
        return found
    print("Fetching the installer", flush=True)
    pip = [sys.executable, "-m", "pip"]
    if run(*pip, "--version", quiet=True):
        require(sys.executable, "-m", "venv", str(TOOLS / "pip"))
        pip = [str(TOOLS / "pip" / BIN / "python"), "-m", "pip"]
    options = ["--quiet", "--disable-pip-version-check", "--upgrade", "--target", str(TOOLS)]
    require(*pip, "install", *options, *WHEELS_ONLY, "uv")
    return shutil.which("uv", path=path) or sys.exit(FAILED)


def pip_settings() -> dict[str, str]:
    """The package server, certificate and proxy that pip is set to use, which uv would ignore."""
    listed = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True)
    lines = re.findall(r"(?m)^(\S+)=('.*')\s*$", listed.stdout.decode(errors="ignore"))
    found = {name: ast.literal_eval(value) for name, value in lines}
    return {
        variable: found[f"{section}.{setting}"]
        for section in ("global", "install", ":env:")
        for setting, variable in PIP_SETTINGS.items()
        if f"{section}.{setting}" in found
    }


def wanted_python(platform: str, version: tuple[int, ...]) -> str:
    """This Python, if the packages have wheels for it. Otherwise one for uv to find or fetch."""
    if platform in ("win32", "win-arm64"):  # Windows 11 on ARM runs the x86-64 one.
        return "cpython-3.13-windows-x86_64"
    newest = 13 if re.fullmatch("macosx.*x86_64", platform) else 14
    return sys.executable if (3, 11) <= version <= (3, newest) else f">=3.11,<3.{newest + 1}"


def fill(extras: tuple[str, ...]) -> None:
    """Have uv make .venv, unless it is this Python's already, and install inarlc in it."""
    print("Setting inarlc up, with about 250 MB to download. Later starts skip this.", flush=True)
    uv, cache = find_uv(), TOOLS / "cache"
    settings = pip_settings()
    settings.update(UV_CACHE_DIR=str(cache), UV_PYTHON_INSTALL_DIR=str(TOOLS / "python"))
    settings.update(UV_SYSTEM_CERTS="1")
    if run(PYTHON, "-c", f"import sys; sys.exit(sys.version != {sys.version!a})", quiet=True):
        # A Mac's Python may hold code for both processors. Only the one that runs matters.
        platform = re.sub("universal2$", machine(), sysconfig.get_platform())
        python = wanted_python(platform, sys.version_info[:2])
        require(uv, "venv", "--quiet", "--clear", "--python", python, str(VENV), **settings)
    project = f".[{','.join(extras)}]" if extras else "."
    require(uv, "pip", "install", "-p", PYTHON, *WHEELS_ONLY, "pip", "-e", project, **settings)
    shutil.rmtree(cache, ignore_errors=True)


def install(*extras: str) -> None:
    """Fill .venv, unless that was done for this pyproject.toml: uv would need a connection."""
    stamps = [VENV / f"installed-{name}" for name in ("base", *extras)]
    recipe = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    current = all(stamp.exists() and stamp.read_bytes() == recipe for stamp in stamps)
    if not current or run(PYTHON, "-c", "", quiet=True):
        fill(extras)
        for stamp in stamps:
            stamp.write_bytes(recipe)
    # numba's wheel needs this library, and neither it nor python.org's Python carries it.
    if os.name == "nt" and run(PYTHON, "-c", "import ctypes; ctypes.CDLL('msvcp140')", quiet=True):
        sys.exit(NO_RUNTIME)


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        install("test")
        # Files start in order of name, so the browser's few long tests are not left to the end.
        workers = ["-n", "auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
        return run(PYTHON, "-m", "pytest", *workers, *arguments[1:])
    if arguments and (arguments[0] in ("-h", "--help") or not arguments[0].startswith("-")):
        print(__doc__)
        return 0 if arguments[0].startswith("-") else 2
    install()
    print("Starting the dashboard", flush=True)
    return run(PYTHON, "-m", "inarlc", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
