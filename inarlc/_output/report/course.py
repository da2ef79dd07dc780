"""MOVED."""

from inarlc._output.report.sections.course import course as course
