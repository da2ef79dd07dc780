"""Set inarlc up in a local environment, then open the dashboard or run the tests.

    python start.py [Streamlit's options]
    python start.py test [pytest's options]

It needs only Python 3.11 or later. Everything it installs goes into .venv, beside this file.
"""

# This file keeps to the syntax of Python 3.7, so that it can tell an old Python what is wrong.
from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from platform import machine
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
WHEELS_ONLY = ("--only-binary", ":all:")  # Building from source needs compilers that few have.

CAUSES = {  # a sign in the installer's output: what to tell the user
    r"No space left|not enough space|Disk quota": (
        "The disk is full. Free about 2 GB and try again."
    ),
    r"Long Path|File name too long|WinError 206": (
        "This folder's path is too long. Move the folder nearer the top of the drive and try again."
    ),
    r"Permission denied|Read-only file system|WinError (5|32)\b": (
        "A file could not be written. Close inarlc if it is running, or copy this folder to a "
        "place of your own that is not synchronised, and try again."
    ),
    r"CERTIFICATE_VERIFY_FAILED": (
        "The package server's certificate was refused, as happens on networks that inspect "
        "traffic. Ask IT support for their certificate file, and set PIP_CERT to its path."
    ),
    r"ProxyError": (
        "The proxy did not let the download through. Check HTTPS_PROXY, or ask IT support."
    ),
    r"NewConnectionError|Connection (broken|aborted|reset)|timed out|incomplete-download": (
        "The package server could not be reached. Check your connection and try again."
    ),
}


def run(*command: str, quiet: bool = False) -> int:
    # Nothing is compiled to bytecode on installing, so Python must keep what it compiles later.
    environment = dict(os.environ, PYTHONDONTWRITEBYTECODE="")
    output = subprocess.DEVNULL if quiet else None
    try:
        return subprocess.call(command, cwd=ROOT, env=environment, stdout=output, stderr=output)
    except OSError:
        return 127


def step(title: str, *command: str) -> str | None:
    """Run a command, showing the time taken and its latest line. If it fails, its output."""
    print(title, flush=True)
    began, lines = time.monotonic(), []
    terminal, width = sys.stdout.isatty(), shutil.get_terminal_size().columns - 1
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        with process:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25 if terminal else 5)
                lines = log.read_text("ascii", "ignore").strip().splitlines() or [""]
                ending = {None: lines[-1].strip(), 0: "done"}.get(process.returncode, "failed")
                status = f"{time.monotonic() - began:6.0f} s  {ending}"[:width]
                print(status.ljust(width) + "\r" if terminal else status + "\n", end="", flush=True)
    if terminal:
        print()
    return "\n".join(lines) if process.returncode else None


def known_cause(output: str) -> str | None:
    """What is wrong with the computer or the network, if the output shows it."""
    lasting = re.sub(r".*Retrying \(Retry\(total=[1-9].*", "", output)  # A later try may succeed.
    return next((cause for sign, cause in CAUSES.items() if re.search(sign, lasting)), None)


def platform_advice(platform: str, version: tuple[int, ...]) -> str:
    """Which Python to use instead. `platform` is a wheel's, such as win-arm64."""
    if platform == "win-arm64":
        return 'Install Python with the "64-bit" installer, not the ARM64 one: Windows 11 runs it.'
    if platform == "win32":
        return 'Install Python with the "64-bit" installer, not the 32-bit one.'
    if re.fullmatch(r"macosx.*x86_64", platform) and version >= (3, 14):
        return "On an Intel Mac, install Python 3.13 and run: python3.13 start.py"
    return (
        "docs/install.md lists the systems and Pythons that work. If yours is among them, pip may "
        "be set to use a package server that lacks it: see `python -m pip config list`."
    )


def explain(output: str) -> str:
    """Why a step failed, and what to do."""
    cause = known_cause(output)
    if cause:
        return cause
    missing = re.search(r"No matching distribution found for ([\w.-]+)|ResolutionImposs", output)
    if not missing:
        return "The reason is in the lines above."
    # A Mac's Python may hold code for both processors. Only the one that runs matters.
    platform = re.sub("universal2$", machine(), sysconfig.get_platform())
    return (
        f"No ready-made {missing.group(1) or 'set of packages'} was found for Python "
        f"{sys.version.split()[0]} on {platform}. {platform_advice(platform, sys.version_info[:2])}"
    )


def fail(output: str, reason: str) -> NoReturn:
    last = "\n".join(output.splitlines()[-15:])
    sys.exit(f"\n{last}\n\nThe installation failed. {reason}")


def make_environment() -> list[str]:
    """Keep a .venv that works and is this Python's, or replace it. Returns its pip command."""
    same = f"import sys; sys.exit(sys.version != {sys.version!a})"
    if run(PYTHON, "-c", same, quiet=True):
        venv = [sys.executable, "-m", "venv", "--clear", "--without-pip", str(VENV)]
        failure = step("Making the folder .venv", *venv)
        if failure is not None:
            fail(failure, explain(failure))
    # Borrowing this Python's pip saves the seconds that it takes to unpack another.
    own, borrowed = [PYTHON, "-m", "pip"], [sys.executable, "-m", "pip", "--python", PYTHON]
    for pip in (own, borrowed):
        if run(*pip, "--version", quiet=True) == 0:
            return pip
    failure = step("Adding pip", PYTHON, "-m", "ensurepip")
    if failure is not None:
        fail(failure, known_cause(failure) or "On Debian or Ubuntu, install python3-venv.")
    return own


def index_options(pip: list[str]) -> list[str]:
    """The package server that pip is set to use, for uv, which ignores pip's settings."""
    settings = subprocess.run([*pip, "config", "list"], capture_output=True).stdout
    found = dict(re.findall(r"(\S+)\.index-url='(.+)'", settings.decode("ascii", "ignore")))
    index = found.get(":env:") or found.get("install") or found.get("global")
    return ["--index-url", index] if index else []


def install_with_uv(pip: list[str], wanted: list[str]) -> bool:
    """uv downloads and unpacks many packages at once, which pip does one by one."""
    failure = step("Fetching the installer", *pip, "install", *WHEELS_ONLY, "uv")
    if failure is not None:
        cause = known_cause(failure)
        if cause:  # It would stop the other way too, after as long a wait.
            fail(failure, cause)
        return False
    downloads = VENV / "downloads"
    options = ["--python", PYTHON, "--cache-dir", str(downloads), *index_options(pip)]
    command = [PYTHON, "-m", "uv", "pip", "install", *options, *wanted]
    failure = step("Installing the packages (about 250 MB to download)", *command)
    shutil.rmtree(downloads, ignore_errors=True)
    return failure is None


def install(*extras: str) -> None:
    """Make the environment and fill it, unless that was done for this pyproject.toml."""
    stamps = [VENV / f"installed-{name}" for name in ("base", *extras)]
    recipe = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    current = all(stamp.exists() and stamp.read_bytes() == recipe for stamp in stamps)
    if current and run(PYTHON, "-c", "", quiet=True) == 0:
        return
    print("Setting inarlc up. Later starts skip this.", flush=True)
    pip = make_environment()
    wanted = [*WHEELS_ONLY, "pip", "-e", f".[{','.join(extras)}]" if extras else "."]
    if os.environ.get("INARLC_NO_UV") or not install_with_uv(pip, wanted):
        failure = step("Installing the packages with pip", *pip, "install", "--no-compile", *wanted)
        if failure is not None:
            fail(failure, explain(failure))
    for stamp in stamps:
        stamp.write_bytes(recipe)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"inarlc needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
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
