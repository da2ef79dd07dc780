"""Has moved to `sections`."""

from inarlc._output.report.sections.methods import draft_methods as draft_methods
