"""Compiling the kernels in advance, for a program that shows its waits."""

from collections.abc import Callable

from inarlc._estimation.estimate import warm_up
from inarlc._model import compiling


def compile_ahead(wait: Callable[[], object]) -> None:
    """Make the paper's model ready to fit, after `wait()` for whoever else is compiling it."""
    with compiling.clock.elsewhere():
        wait()
        warm_up()


def is_compiling() -> bool:
    return compiling.clock.running


def seconds_compiling() -> float:
    """For how long this process has waited for kernels, in all."""
    return compiling.clock.seconds
