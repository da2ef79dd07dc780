"""Set inarlc up in a local environment, then open the dashboard or run the tests.

    python start.py [Streamlit's options]
    python start.py test [pytest's options]

It needs only Python 3.11 or later. Everything it installs goes into .venv, beside this file.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def run(*command: str) -> int:
    try:
        return subprocess.call(command, cwd=ROOT)
    except OSError:
        return 127


def install(extras: str = "") -> None:
    """Make the environment and fill it, unless that was done for this pyproject.toml."""
    stamp = VENV / f"installed-{extras or 'base'}"
    wanted = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted and run(PYTHON, "-c", "") == 0:
        return
    print("Installing into .venv. The first time, this takes a few minutes.", flush=True)
    usable = run(PYTHON, "-c", "import pip") == 0
    if not usable and run(sys.executable, "-m", "venv", "--clear", str(VENV)):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv and try again.")
    if run(PYTHON, "-m", "pip", "install", "--quiet", "-e", f".[{extras}]" if extras else "."):
        sys.exit("The installation failed; see above. Check your connection and try again.")
    stamp.write_bytes(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"inarlc needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        workers = ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        return run(PYTHON, "-m", "pytest", *workers, *arguments[1:])
    if arguments and (arguments[0] in ("-h", "--help") or not arguments[0].startswith("-")):
        print(__doc__)
        return 0 if arguments[0].startswith("-") else 2
    install()
    return run(PYTHON, "-m", "streamlit", "run", "app.py", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
