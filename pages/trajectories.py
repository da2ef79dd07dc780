"""The Trajectories page."""

from inarlc._dashboard.shell import page
from inarlc._dashboard.trajectories.page import show

with page("trajectories") as workspace:
    show(workspace)
