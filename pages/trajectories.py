"""The Trajectories page."""

from inarlc._dashboard import trajectories
from inarlc._dashboard.shared.shell import page

with page("trajectories") as workspace:
    trajectories.show(workspace)
