"""Keeping BLAS to one thread, so that its idle workers do not spin on the cores the starts need.

It also keeps a result's last digits the same, since the order of a sum depends on the threads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide. It is the first thread's to lift, and any thread's to set next."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
