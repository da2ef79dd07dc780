"""The Assignment page."""

from inarlc._dashboard.assignment.page import show
from inarlc._dashboard.shell import page

with page("assignment") as workspace:
    show(workspace)
