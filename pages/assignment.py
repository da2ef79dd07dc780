"""The Assignment page."""

from inarlc._dashboard import assignment
from inarlc._dashboard.shell import page

with page("assignment") as workspace:
    assignment.show(workspace)
