"""The Simulate page."""

from inarlc._dashboard import simulate
from inarlc._dashboard.shell import page

with page("simulate") as workspace:
    simulate.show(workspace)
