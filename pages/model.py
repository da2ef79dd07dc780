"""The Model page."""

from inarlc._dashboard import model
from inarlc._dashboard.shell import page

with page("model") as workspace:
    model.show(workspace)
