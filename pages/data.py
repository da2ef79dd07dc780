"""The Data page."""

from inarlc._dashboard import data
from inarlc._dashboard.shell import page

with page("data") as workspace:
    data.show(workspace)
