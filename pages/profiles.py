"""The Profiles page."""

from inarlc._dashboard.profiles.page import show
from inarlc._dashboard.shell import page

with page("profiles") as workspace:
    show(workspace)
