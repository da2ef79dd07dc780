"""A real cluster on loopback: a scheduler here, and two workers in processes of their own."""

import socket
import subprocess
import sys
import threading
import time

import pytest
from pandas.testing import assert_frame_equal

import inarlc

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

POPULATION = inarlc.scenario("II", alpha=0.1, phi=1.25)
OPTIONS = {"subjects": [100, 200], "replications": 20, "starts": 2}


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def workers(scheduler, tmp_path):
    """By name. They have no nanny, so a killed one stays dead."""
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        scheduler,
        "--host",
        "127.0.0.1",
    ]
    command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--nthreads", "1", "--local-directory", str(tmp_path)]
    started = {name: subprocess.Popen([*command, "--name", name]) for name in ("a", "b")}
    yield started
    for process in started.values():
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(scheduler, workers, tmp_path):
    here = inarlc.study(POPULATION, **OPTIONS)
    # Kernels just compiled round differently from those that numba loads from its cache, as the
    # workers will. So the local study that must agree to the last bit has a new process too.
    flags = "II --alpha 0.1 --phi 1.25 --subjects 100 200 --replications 20 --starts 2"
    command = [sys.executable, "-m", "inarlc", "study", *flags.split(), "--out", tmp_path / "new"]
    subprocess.run(command, check=True)
    local = inarlc.study(POPULATION, folder=tmp_path / "new", **OPTIONS)
    killed = []
    with distributed.Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

        def kill_a_busy_worker(done, message):
            if done >= 0.4 and not killed:
                busy = [address for address, tasks in client.processing().items() if tasks]
                if not busy:
                    return
                name = client.scheduler_info()["workers"][busy[0]]["name"]
                workers[name].kill()
                killed.append(done)

        remote = inarlc.study(
            POPULATION, scheduler=scheduler, progress=kill_a_busy_worker, folder=tmp_path, **OPTIONS
        )
        assert killed[0] < 0.8
        assert len(client.nthreads()) == 1
        assert len((tmp_path / "replications.jsonl").read_text().splitlines()) == 1 + 40
        for name in ("runs", "parameters"):
            assert_frame_equal(getattr(local, name)(), getattr(remote, name)(), check_exact=True)
        assert_frame_equal(here.table(), remote.table(), rtol=1e-9)

        one = inarlc.study(POPULATION, scheduler=client, subjects=100, replications=1, starts=2)
        assert one.runs()["loglik"][0] == local.runs()["loglik"][0]
        assert client.status == "running"


def test_a_cluster_without_workers_says_so_and_can_be_stopped(scheduler):
    stop, deadline = threading.Event(), time.monotonic() + 60

    def listen(done, message):
        assert time.monotonic() < deadline
        if message == "Waiting for a Dask worker":
            stop.set()

    with inarlc.watch(progress=listen, stop=stop), pytest.raises(inarlc.InarlcError, match="Stop"):
        inarlc.study(POPULATION, subjects=100, replications=2, scheduler=scheduler)


def test_a_scheduler_that_does_not_answer_is_explained():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(inarlc.ModelError, match="No Dask scheduler answers"):
            inarlc.study(POPULATION, scheduler=address, **OPTIONS)


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(inarlc.ModelError, match="pip install"):
        inarlc.study(POPULATION, scheduler="unused", **OPTIONS)
