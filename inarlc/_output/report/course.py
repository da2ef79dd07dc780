"""Has moved to `sections`."""

from inarlc._output.report.sections.course import course as course
