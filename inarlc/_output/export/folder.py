"""Puts an export in a folder, all or nothing, without losing the user's files or edits."""

import hashlib
import itertools
import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from inarlc._errors import ProjectError

MANIFEST = ".inarlc-export.json"  # for each part, the checksum of every file that was written
_SUBFOLDERS = ("figures", "tables", "study")
_OUR_NAMES = re.compile(rf"(({'|'.join(_SUBFOLDERS)})/)?\w+\.\w+")

Move = tuple[Path, Path]


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Make the folder and try writing in it, before any long work is spent."""
    if not isinstance(folder, str | os.PathLike):
        raise ProjectError(f"Give the folder as a path, not as {type(folder).__name__}.")
    root = Path(folder).expanduser()
    with _explained(root):
        root.mkdir(parents=True, exist_ok=True)
        for place in (root, *(root / name for name in _SUBFOLDERS)):
            if place.is_dir():
                _draft(place).rmdir()
    return root


def write_folder(folder: str | os.PathLike[str], parts: dict[str, dict[str, bytes]]) -> Path:
    """Files that an earlier export wrote are replaced or removed, unless they have been edited.

    Any other file in the way is kept under a new name, with a warning. Everything is written
    aside and then moved in, and a failure or Ctrl-C during the moves takes them all back.
    """
    root = check_folder(folder)
    manifest = _manifest(root)
    before = {name: value for part in parts for name, value in manifest.get(part, {}).items()}
    new = {name: content for files in parts.values() for name, content in files.items()}
    for part, files in parts.items():
        manifest[part] = {name: _checksum(content) for name, content in files.items()}
    new[MANIFEST] = json.dumps(manifest, indent=1).encode()
    moves: list[Move] = []
    kept: list[Move] = []
    with _explained(root):
        draft = _draft(root)
        try:
            for n, name in enumerate(dict.fromkeys([*before, *new])):
                path, content = root / name, new.get(name)
                if path.is_file():
                    found = path.read_bytes()
                    if name == MANIFEST or found == content or _checksum(found) == before.get(name):
                        moves.append((path, draft / f"old-{n}"))
                    elif content is not None:
                        kept.append((path, _spare_name(path)))
                if content is not None:
                    _write(draft / f"new-{n}", content, like=path)
                    moves.append((draft / f"new-{n}", path))
            _move_all([*kept, *moves])
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    for path, spare in kept:
        message = f"{path.name} is not as inarlc left it, so it was kept as {spare.name}."
        warnings.warn(message, stacklevel=4)
    return root


def _move_all(moves: list[Move]) -> None:
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                os.replace(target, source)
        raise


def _draft(inside: Path) -> Path:
    return Path(tempfile.mkdtemp(".part", ".inarlc-", inside))


def _write(path: Path, content: bytes, like: Path) -> None:
    path.write_bytes(content)
    if like.is_file():  # data that were private stay private
        shutil.copymode(like, path)


def _spare_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-kept-{n}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


@contextmanager
def _explained(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ProjectError(
            f"Cannot write to {str(root)!r}: {error.strerror or error}. Close any of its files "
            "that another program has open, or choose another folder."
        ) from error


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
