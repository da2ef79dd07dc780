"""The Export page."""

from inarlc._dashboard import export
from inarlc._dashboard.shell import page

with page("export") as workspace:
    export.show(workspace)
