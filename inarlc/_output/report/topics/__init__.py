"""What a report says about each further question: its section, and its part of each draft.

A topic is a module with a `TITLE`, and with `blocks`, `methods` and `results`, each of which
takes the analysis and yields nothing if the question was not asked.
"""

from inarlc._output.report.topics import (
    attrition,
    effects,
    joint,
    outcomes,
    predictors,
    profiles,
    survival,
)

TOPICS = (effects, predictors, profiles, outcomes, survival, attrition, joint)
