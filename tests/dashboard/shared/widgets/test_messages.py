"""Users' words stay text, and errors stay plain."""

import pytest
from dashboard_helpers import problems, visit

import inarlc
from inarlc._dashboard.shared.widgets import literal


@pytest.mark.parametrize(
    "text",
    [
        "=1+1",
        "<b>x</b>",
        "$a$",
        "_low",
        "![x](y)",
        "www.example.org",
        ":red[x]",
        "1. x",
        "a `b` ``c",
    ],
)
def test_markup_in_user_text_is_fenced(text):
    fence, _, rest = literal(text).partition(" ")
    assert set(fence) == {"`"} and fence not in text and rest == f"{text} {fence}"


def test_an_unforeseen_error_shows_no_traceback(fitted, monkeypatch):
    app, workspace = fitted
    monkeypatch.setattr(inarlc.Fit, "chart", lambda *arguments: 1 / 0)
    assert not visit(app, "trajectories").exception
    assert "did not foresee" in problems(app)[0] and "Division" not in problems(app)[0]
    assert workspace.fit is not None
