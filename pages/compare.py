"""The Compare page."""

from inarlc._dashboard.compare.page import show
from inarlc._dashboard.shared.shell import page

with page("compare") as workspace:
    show(workspace)
