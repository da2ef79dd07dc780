"""Opening the dashboard from the command line."""

from streamlit.web import cli

from inarlc._dashboard.shared.navigation import ROOT


def launch(options: list[str]) -> None:
    """The settings beside app.py keep it on loopback, with usage statistics off."""
    cli.main(["run", str(ROOT / "app.py"), *options], prog_name="streamlit")
