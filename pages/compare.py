"""The Compare page."""

from inarlc._dashboard.compare.page import show
from inarlc._dashboard.shell import page

with page("compare") as workspace:
    show(workspace)
