"""From times and columns to the rows that the model multiplies."""

from inarlc._design.design import Design
from inarlc._design.dummies import dummy_notices
from inarlc._design.learn import learn_design
from inarlc._design.variables import Variable

__all__ = ["Design", "Variable", "dummy_notices", "learn_design"]
