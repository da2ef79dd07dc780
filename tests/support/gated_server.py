"""The dashboard, with every visible job held back for as long as the file GATE exists.

No page is made ready in advance.

python gated_server.py GATE [Streamlit's options]
"""

import sys
import time
from pathlib import Path

from streamlit.web.cli import main

from inarlc._dashboard.shared import fitting
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.navigation import ROOT

gate, run = Path(sys.argv[1]), Job._run


def held(job, work):
    while job.title and gate.exists() and not job.stopped:
        time.sleep(0.05)
    run(job, work)


Job._run, fitting.prepare_pages = held, lambda workspace, run: None
main(["run", str(ROOT / "app.py"), *sys.argv[2:]])
