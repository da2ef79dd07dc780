"""The Data page."""

from inarlc._dashboard.data.page import show
from inarlc._dashboard.shell import page

with page("data") as workspace:
    show(workspace)
