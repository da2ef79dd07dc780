"""The dashboard, with every visible job held back for as long as the file GATE exists.

Samples open with the paper's model and the sandwich. A fit is finished only when asked, and no
page is made ready in advance.

python gated_server.py GATE [Streamlit's options]
"""

import sys
import time
from pathlib import Path

from streamlit.web.cli import main

from inarlc._dashboard.shared import fitting
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets import steps  # noqa: F401

gate, run, load = Path(sys.argv[1]), Job._run, Workspace.load


def held(job, work):
    while job.title and gate.exists() and not job.stopped:
        time.sleep(0.05)
    run(job, work)


def load_as_published(workspace, frame, file_name, options, classes=None, **more):
    stated = {"model": "paper", "intervals": "sandwich"}
    load(workspace, frame, file_name, stated | options, (1, 3), **more)


Job._run, Workspace.load = held, load_as_published
# The page's own button was bound to `finish` on import, and still works.
fitting.finish = fitting.prepare_pages = lambda *arguments: None
main(["run", str(ROOT / "app.py"), *sys.argv[2:]])
