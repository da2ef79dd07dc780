"""The `inarlc` command: the dashboard, unless a command such as `fit` follows."""

import sys
from collections.abc import Sequence

from inarlc import _cli


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # Streamlit's options all have a dot in them, as in --server.port.
    if arguments and not (arguments[0].startswith("--") and "." in arguments[0]):
        return _cli.main(arguments)

    from inarlc._dashboard.launch import launch

    launch(arguments)
    return 0


if __name__ == "__main__":
    sys.exit(main())
