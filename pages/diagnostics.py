"""The Diagnostics page."""

from inarlc._dashboard.diagnostics.page import show
from inarlc._dashboard.shell import page

with page("diagnostics") as workspace:
    show(workspace)
