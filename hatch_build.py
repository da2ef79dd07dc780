"""What goes into the wheel, and how an editable install finds this folder."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

APP = ("app.py", "pages", "sample_data", ".streamlit/config.toml")


def path_line(folder: str) -> str:
    """A line for a .pth file, in ASCII.

    Python 3.11 reads such files in the system's code page. A path written in UTF-8 is then lost,
    and one such as "Álvaro" stops Python from starting. Editors follow only the plain form.
    """
    return folder if folder.isascii() else f"import sys; sys.path.append({folder!a})"


class Contents(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self.scratch = TemporaryDirectory()
            link = Path(self.scratch.name) / "inarlc.pth"
            link.write_text(path_line(self.root) + "\n", encoding="ascii")
            build_data["force_include_editable"] = {str(link): link.name}
        else:
            app = {path: f"inarlc/_app/{path}" for path in APP}
            build_data["force_include"].update({"inarlc": "inarlc", **app})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version == "editable":
            self.scratch.cleanup()
