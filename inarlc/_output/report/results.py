"""Has moved to `sections`."""

from inarlc._output.report.sections.results import advice as advice
from inarlc._output.report.sections.results import draft_results as draft_results
