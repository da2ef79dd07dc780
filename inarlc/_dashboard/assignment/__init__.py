"""The Assignment page."""

from inarlc._dashboard.assignment.page import show as show
