"""Has moved to `sections`."""

from inarlc._output.report.sections.outline import headline as headline
from inarlc._output.report.sections.outline import report as report
