"""The Export page."""

from inarlc._dashboard.export.page import show
from inarlc._dashboard.shell import page

with page("export") as workspace:
    show(workspace)
