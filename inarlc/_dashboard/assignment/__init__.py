"""The Assignment page."""
