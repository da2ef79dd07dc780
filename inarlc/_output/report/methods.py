"""MOVED."""

from inarlc._output.report.outline import part

draft_methods = part("Methods")
