"""The Diagnostics page."""

from inarlc._dashboard import diagnostics
from inarlc._dashboard.shared.shell import page

with page("diagnostics") as workspace:
    diagnostics.show(workspace)
