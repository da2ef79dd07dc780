"""Has moved to `sections`."""

from inarlc._output.report.sections.tables import comparison as comparison
