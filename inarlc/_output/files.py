"""Writes files whole or not at all."""

import io
import os
import secrets
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from inarlc._errors import ProjectError

Files = dict[str, Callable[[], bytes]]  # what makes each, by its path


def zipped(files: Mapping[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def draft_of(path: Path) -> Path:
    """A free name beside `path`, and not a hidden one, since a kill leaves the file there.

    `tempfile` will not do: on Windows it retries an unwritable folder for ever, and makes files
    that only their author can read.
    """
    return path.with_name(f"{path.name[:50]}.{secrets.token_hex(4)}.part")


def write_atomically(path: str | os.PathLike[str], content: bytes) -> Path:
    """Writes beside the target and then renames, so that a failure leaves an older file intact."""
    target = Path(path).expanduser()
    final = Path(os.path.realpath(target))  # so that a link stays a link
    draft = draft_of(final)
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "xb") as file:
                if final.is_file():  # data that were private stay private
                    os.chmod(draft, final.stat().st_mode)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ProjectError(
            f"Cannot write {str(target)!r}: {error.strerror or error}. Close the file if another "
            "program has it open, or choose another place."
        ) from error
    return target
