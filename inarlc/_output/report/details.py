"""Has moved to `sections`."""

from inarlc._output.report.sections.details import details as details
