"""The dashboard. Open it with `python start.py`, `inarlc` or `streamlit run app.py`."""

from inarlc._dashboard.shell import run

run()
