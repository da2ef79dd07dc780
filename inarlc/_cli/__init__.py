"""The commands `inarlc fit` and `inarlc study`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata

from inarlc._cli.options import offers
from inarlc._cli.report import say
from inarlc._errors import InarlcError

_COMMANDS = {
    "fit": "fit a range of class counts to a file, and compare them",
    "study": "run a simulation study",
}


def main(arguments: Sequence[str]) -> int:
    """Returns the exit status: 0, 2 for bad input, or 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an old console may lack α, or the user's script
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="inarlc",
        description="Latent class trajectories for repeated counts. Without a command it opens "
        "the dashboard, and passes on Streamlit's options, such as --server.port 8600.",
    )
    parser.add_argument("--version", action="version", version=metadata.version("inarlc"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if arguments[0] == name:  # the other's imports are slow
            module = import_module(f"inarlc._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"inarlc: {message}")
            args.run(args)
        sys.stdout.flush()
    except InarlcError as error:
        say("\n".join([f"inarlc: {error}", *offers(error.cures)]))
        return 2
    except KeyboardInterrupt:
        say("inarlc: stopped.")
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
