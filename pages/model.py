"""The Model page."""

from inarlc._dashboard.model.page import show
from inarlc._dashboard.shell import page

with page("model") as workspace:
    show(workspace)
