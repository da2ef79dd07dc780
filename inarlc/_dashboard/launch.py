"""Opening the dashboard from the command line."""

import threading
import time

from inarlc._dashboard.shared import precompile
from inarlc._dashboard.shared.navigation import ROOT


def launch(options: list[str]) -> None:
    """The settings beside app.py keep it on loopback, with usage statistics off."""
    precompile.start()  # Before Streamlit's slow import.
    from streamlit.web import cli

    threading.Thread(target=_print_address, daemon=True).start()
    cli.main(["run", str(ROOT / "app.py"), *options], prog_name="streamlit")


def _print_address() -> None:
    """Streamlit's own welcome is switched off, because its advertisements go with it."""
    from streamlit import get_option, runtime

    # Until it is serving, Streamlit may still move on from a port that is taken.
    while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
        time.sleep(0.1)
    from streamlit.web.server.server_util import get_display_address, get_url

    address = get_url(get_display_address(get_option("server.address")))
    print(f"\ninarlc is open at {address}\nKeep this window open. Ctrl-C ends it.\n", flush=True)
