"""Replications on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from inarlc._control import Control
from inarlc._errors import InarlcError, ModelError
from inarlc._studies.simulation.plan import Plan
from inarlc._studies.simulation.replication import Replication, replicate


def run_on_cluster(
    scheduler: Any,
    plan: Plan,
    tasks: Sequence[tuple[int, int]],
    keep: Callable[[Replication], None],
    control: Control,
    report: Callable[[str], None],
) -> None:
    """Hand each (subjects, number) replication to `keep` as it ends, in any order.

    `report` is called after each, and with a few words while the cluster has no workers.
    """
    with _client(scheduler) as client, client.as_current():
        from distributed import wait

        # A task, where scattered data would be lost for good with the worker that held it.
        shared = client.submit(_unwrapped, _Parcel(plan), pure=False)
        queue, running = iter(tasks), set[Any]()
        try:
            while True:
                control.check()
                if not (threads := sum(client.nthreads().values())):
                    report("Waiting for a Dask worker")
                for task in islice(queue, max(0, 4 * threads + 4 - len(running))):
                    running.add(client.submit(replicate, shared, *task, pure=False))
                if not running:
                    return
                try:
                    done, running = wait(running, timeout=0.5, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    continue
                for future in done:
                    keep(future.result())
                    report("")
        except InarlcError:
            raise
        except Exception as error:
            raise InarlcError(
                f"The Dask cluster could not go on ({type(error).__name__}: {error}). Check that "
                "it is running, and that its workers have this version of inarlc. "
                "A study with a folder resumes where it stopped."
            ) from error
        finally:
            for future in (*running, shared):
                future.release()


class _Parcel:
    """Keeps Dask from searching a dataclass for tasks, and rebuilding it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def _unwrapped(parcel: _Parcel) -> Plan:
    return parcel.plan


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    """The user's own client, left open, or one of ours for an address."""
    try:
        from distributed import Client
    except ImportError:
        raise ModelError(
            'A scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ModelError(
            f"scheduler must be a Dask client or an address such as tcp://127.0.0.1:8786, "
            f"not {scheduler!r}."
        )
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"No Dask scheduler answers at {scheduler!r}. Check the address, "
            "or leave it out to use this computer's cores."
        ) from error
    with client:
        yield client
