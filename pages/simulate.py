"""The Simulate page."""

from inarlc._dashboard.shell import page
from inarlc._dashboard.simulate.page import show

with page("simulate") as workspace:
    show(workspace)
