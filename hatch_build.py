"""What goes into the wheel, and how an editable install finds this folder."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

APP = ("app.py", "pages", "sample_data", ".streamlit/config.toml")
# An editable install's stand-in for the package. A .pth file would not do: Python skips one that
# iCloud has marked as hidden, and before 3.13 reads it in the system's code page.
LINK = """\
import sys
from importlib.util import module_from_spec, spec_from_file_location

spec = spec_from_file_location(__name__, {path!a})
sys.modules[__name__] = module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
"""


class Contents(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self.scratch = TemporaryDirectory()
            link = Path(self.scratch.name) / "link.py"
            link.write_text(
                LINK.format(path=str(Path(self.root, "inarlc", "__init__.py"))), "ascii"
            )
            build_data["force_include_editable"] = {str(link): "inarlc/__init__.py"}
        else:
            app = {path: f"inarlc/_app/{path}" for path in APP}
            build_data["force_include"].update({"inarlc": "inarlc", **app})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version == "editable":
            self.scratch.cleanup()
