"""The pages, in order, and where their scripts are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
ROOT = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
"""The folder of app.py: inside the package when installed from a wheel, else beside it."""

PAGES = {  # name: title, icon, the user's question
    "data": ("Data", "table", "Did it read my file properly?"),
    "model": ("Model", "tune", "What shall I fit?"),
    "compare": ("Compare", "leaderboard", "How many classes?"),
    "trajectories": ("Trajectories", "ssid_chart", "What do the classes look like?"),
    "assignment": ("Assignment", "person_search", "Who is in which class, and how surely?"),
    "diagnostics": ("Diagnostics", "fact_check", "Does the model fit?"),
    "profiles": ("Profiles", "groups", "Who are the classes?"),
    "simulate": ("Simulate", "science", "Can a study like mine find classes?"),
    "export": ("Export", "ios_share", "What goes in my paper?"),
}


def script(name: str) -> str:
    """A page's script, as Streamlit's links want it."""
    return f"pages/{name}.py"
