"""Meeting the questions and refusals of a table, and answering them."""

import pytest
from file_forms import panel_of

from inarlc import DataError


def refusal(table, **options):
    with pytest.raises(DataError) as caught:
        panel_of(table, **options)
    return caught.value


def asked(table, code, **options):
    """The question with this code: its words, and its cures other than to accept."""
    error = refusal(table, **options)
    *cures, accept = error.cures
    assert accept.option == "accept", error
    (new,) = {*accept.value} - {*options.get("accept", ())}
    assert new.partition(":")[0] == code, error
    return str(error), cures


def answered(table, code, **options):
    """The panel after the first cure of the question with this code."""
    cure = asked(table, code, **options)[1][0]
    return panel_of(table, **{**options, cure.option: cure.value})


def notices(panel):
    return {notice.code: notice.message for notice in panel.notices}


def sizes(panel):
    return panel.n_subjects, panel.n_observations, panel.n_events
