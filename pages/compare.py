"""The Compare page."""

from inarlc._dashboard import compare
from inarlc._dashboard.shell import page

with page("compare") as workspace:
    compare.show(workspace)
