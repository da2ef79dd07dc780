"""The Profiles page."""

from inarlc._dashboard import profiles
from inarlc._dashboard.shared.shell import page

with page("profiles") as workspace:
    profiles.show(workspace)
