"""Puts an export in a folder, which then holds that analysis alone. Nothing is ever deleted."""

import itertools
import os
import shutil
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from inarlc._errors import ProjectError
from inarlc._output.files import draft_of, write_atomically

_LOCK = ".inarlc.lock"  # empty
_MANIFEST = ".inarlc-export.json"  # marks an older export
_PATIENCE = 120  # seconds to wait for another export
_SUBFOLDERS = ("individuals", "tables", "figures", "study")
# Every name that an export has at its top. Files that Office may hold open come first, so that
# the usual refusal comes before anything has moved.
_NAMES = (
    *("report.docx", "supplement.docx", "tables.xlsx", *_SUBFOLDERS),
    *("report.html", "supplement.html", "analysis.py"),
    *("assignments.csv", "assignments.dta", "assignments.sav"),  # as an older export had them
    *(_MANIFEST, "README.txt"),
)


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Make the folder and try writing in it, before any long work is spent."""
    if not isinstance(folder, str | os.PathLike):
        raise ProjectError(f"Give the folder as a path, not as {type(folder).__name__}.")
    root = Path(folder).expanduser()
    with _explained(root):
        root.mkdir(parents=True, exist_ok=True)
        probe = draft_of(root / "probe")
        probe.touch(exist_ok=False)
        probe.unlink()
    return root


def write_folder(folder: str | os.PathLike[str], files: Mapping[str, bytes]) -> Path:
    """Write `files`, by their paths, once any earlier export has moved to a folder alongside.

    All that is old leaves before anything new arrives, and one export writes at a time. So
    however it ends, the folder never mixes two analyses.
    """
    root = check_folder(folder)
    with _explained(root), FileLock(root / _LOCK, timeout=_PATIENCE):
        earlier = _set_aside(root, _NAMES if _has_export(root) else _in_the_way(root, files))
        for name, content in files.items():
            write_atomically(root / name, content)
        for name in _NAMES:  # What was private stays private.
            if earlier and (earlier / name).exists() and (root / name).exists():
                shutil.copymode(earlier / name, root / name)
    if earlier:
        warnings.warn(f"The files that were in the way are now in {earlier}.", stacklevel=4)
    return root


def _has_export(root: Path) -> bool:
    """An export's README.txt is the first of its files to come, and the last to go."""
    readme = root / "README.txt"
    is_ours = readme.is_file() and b"exported by inarlc" in readme.read_bytes()
    return is_ours or (root / _MANIFEST).exists()


def _in_the_way(root: Path, files: Collection[str]) -> list[str]:
    """In a folder of the user's own, whose subfolders a later export would take for its own."""
    for name in _SUBFOLDERS:
        if (root / name).exists():
            raise ProjectError(
                f"{str(root)!r} has its own {name!r}, and an export needs that name. "
                f"Export to a new folder, such as {str(root / 'results')!r}."
            )
    return [name for name in _NAMES if name in files]


def _set_aside(root: Path, names: Collection[str]) -> Path | None:
    """Move whatever has these names, and say where to."""
    found = [path for name in names for path in (*root.glob(name), *root.glob(f"{name}.*.part"))]
    if not found:
        return None
    root = root.resolve()
    places = (root.with_name(f"{root.name}-earlier-{n}") for n in itertools.count(1))
    earlier = next(place for place in places if not place.exists())
    earlier.mkdir(mode=root.stat().st_mode & 0o777 if os.name == "posix" else 0o777)
    try:
        for path in found:
            path.rename(earlier / path.name)
    except OSError as error:
        if any(earlier.iterdir()):
            error.strerror = f"{error.strerror}. Part of the earlier export is now in {earlier}"
        else:
            earlier.rmdir()
        raise
    return earlier


@contextmanager
def _explained(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ProjectError(
            f"Cannot write to {str(root)!r}: {error.strerror or error}. Close any of its files "
            "that another program has open, or choose a new folder."
        ) from error
