"""The Profiles page."""

from inarlc._dashboard.profiles.page import show
from inarlc._dashboard.shared.shell import page

with page("profiles") as workspace:
    show(workspace)
