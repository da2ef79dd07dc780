"""Puts an export in a folder without losing the user's edits or leaving stale results."""

import hashlib
import itertools
import json
import os
import re
import warnings
from pathlib import Path

from inarlc._errors import ProjectError
from inarlc._output.files import write_atomically

MANIFEST = ".inarlc-export.json"  # for each part, the checksum of every file that was written
_OUR_NAMES = re.compile(r"(figures/|tables/)?\w+\.\w+")


def write_folder(folder: str | os.PathLike[str], parts: dict[str, dict[str, bytes]]) -> Path:
    """Files that an earlier export wrote are replaced or removed, unless they have been edited.

    Any other file in the way is kept under a new name, with a warning.
    """
    if not isinstance(folder, str | os.PathLike):
        raise ProjectError(f"Give the folder as a path, not as {type(folder).__name__}.")
    root = Path(folder).expanduser()
    manifest = _manifest(root)
    try:
        for part, files in parts.items():
            before = manifest.get(part, {})
            for name in sorted(before.keys() | files.keys()):
                _clear(root / name, before.get(name), files.get(name))
            for name, content in files.items():
                write_atomically(root / name, content)
            manifest[part] = {name: _checksum(content) for name, content in files.items()}
            write_atomically(root / MANIFEST, json.dumps(manifest, indent=1).encode())
    except OSError as error:
        raise ProjectError(
            f"Cannot export to {str(root)!r}: {error.strerror or error}. Close any of its files "
            "that another program has open, or choose another folder."
        ) from error
    return root


def _clear(path: Path, written: str | None, new: bytes | None) -> None:
    if not path.is_file():
        return
    found = path.read_bytes()
    if _checksum(found) == written:
        if new is None:
            path.unlink()
    elif new is not None and found != new:
        names = (path.with_stem(f"{path.stem}-kept-{n}") for n in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warnings.warn(
            f"{path.name} is not as inarlc left it, so it was kept as {kept.name}.", stacklevel=5
        )


def _manifest(root: Path) -> dict[str, dict[str, str]]:
    try:
        stored = json.loads((root / MANIFEST).read_bytes())
        return {
            part: {name: value for name, value in files.items() if _OUR_NAMES.fullmatch(name)}
            for part, files in stored.items()
        }
    except (OSError, ValueError, AttributeError):  # then no file counts as ours
        return {}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
