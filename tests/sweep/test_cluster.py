"""Real processes: local workers, and a `dask scheduler` with two `dask worker`s on loopback."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from mgdsl.diagnostics import ModelError
from mgdsl.sweep import cluster

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

IEEE33 = Path(__file__).parents[2] / "examples/ieee33.mgp"
# For 1 to 5 islands, from a solve that was written apart from mgdsl.
COSTS = [1567006.190, 1579006.396, 1592577.490, 1592577.490, 1592577.490]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def until(condition):
    deadline = time.monotonic() + 300  # only so that a defect cannot hang the suite
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def start():
    started = []

    def python(*arguments, **more):
        command = [sys.executable, "-m", *map(str, arguments)]
        more = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | more
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **more))
        return started[-1]

    yield python
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def sweep(start, out, *more):
    arguments = "sweep", IEEE33, "--vary", "islands=1..5", "--out", out, *more
    return start("mgdsl", *arguments, stderr=subprocess.PIPE)


def finish(process, code):
    messages = process.communicate(timeout=300)[1]
    assert process.returncode == code, messages
    assert "Traceback" not in messages
    assert "Warning" not in messages
    return messages


def saved(out):
    return {file: file.read_bytes() for file in out.glob("points/*/result.json")}


def table(out, name):
    with (out / "sweep.csv").open() as file:
        return [row[name] for row in csv.DictReader(file)]


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def test_local_sweep_survives_sigkill_and_ctrl_c(start, tmp_path):
    killed = sweep(start, tmp_path, "--workers", "1")
    until(lambda: saved(tmp_path) or killed.poll() is not None)
    family = [parent := psutil.Process(killed.pid), *parent.children(recursive=True)]
    listening = [c for each in family for c in each.net_connections() if c.status == "LISTEN"]
    killed.kill()
    assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
    assert len(family) > 1
    until(lambda: not any(map(alive, family)))
    first = saved(tmp_path)

    stopped = sweep(start, tmp_path, "--workers", "1")
    until(lambda: len(saved(tmp_path)) > len(first) or stopped.poll() is not None)
    family = psutil.Process(stopped.pid).children(recursive=True)
    os.killpg(stopped.pid, signal.SIGINT)  # to the workers too, as a terminal does
    assert "Interrupted" in finish(stopped, 4)
    until(lambda: not any(map(alive, family)))
    second = saved(tmp_path)
    assert table(tmp_path, "status").count("pending") == 5 - len(second) > 0

    assert f"{len(second)} saved earlier" in finish(sweep(start, tmp_path, "--workers", "2"), 0)
    assert first.items() < second.items() < saved(tmp_path).items()
    assert list(map(float, table(tmp_path, "objective"))) == pytest.approx(COSTS, rel=1e-6)
    assert table(tmp_path, "count[WT]") == ["5"] * 5


# Run in each worker, to stand for a machine that has none of the user's files.
NO_SHARED_DISK = """\
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).endswith((".mgp", ".csv")):
        raise FileNotFoundError(arguments[0])

sys.addaudithook(refuse)
"""


def test_cluster_survives_the_death_of_a_worker(start, tmp_path):
    card, out = tmp_path / "scheduler.json", tmp_path / "out"
    (tmp_path / "no_shared_disk.py").write_text(NO_SHARED_DISK)
    start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", card, cwd=tmp_path)
    address = json.loads(until(lambda: card.exists() and card.read_text()))["address"]
    options = "--no-nanny", "--nthreads", 1, "--preload", "no_shared_disk.py"
    workers = [start("dask", "worker", address, *LOOPBACK, *options, cwd=tmp_path) for _ in "ab"]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        victim = next(at for at, pid in client.run(os.getpid).items() if pid == workers[0].pid)
        running = sweep(start, out, "--scheduler", address)
        until(lambda: running.poll() is not None or client.processing()[victim])
        workers[0].kill()
        assert len(saved(out)) < 5
        finish(running, 0)
        assert len(client.nthreads()) == 1
    assert list(map(float, table(out, "objective"))) == pytest.approx(COSTS, rel=1e-6)

    # The same worker, as it would be with another release of mgdsl, and then with none.
    other = tmp_path / "other/mgdsl-99.0.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: mgdsl\nVersion: 99.0\n")
    for change, words in (
        (f"import sys; sys.path.insert(0, {str(other.parent)!r})", "has mgdsl 99.0"),
        ("import sys; sys.modules['mgdsl'] = None", "has no mgdsl"),
    ):
        with distributed.Client(address, set_as_default=False) as client:
            client.run(exec, change, {})
            late = cluster.Cluster(client)
            job = late.submit(None, None)
            with pytest.raises(ModelError, match=f"joined later {words}"):
                until(lambda late=late, job=job: late.answer(job))
        with pytest.raises(ModelError, match=words), cluster.remote_cluster(address):
            pass


def test_no_scheduler():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        connecting = cluster.remote_cluster(address, connect_seconds=0.2)
        with pytest.raises(ModelError, match="no Dask scheduler"), connecting:
            pass


@pytest.mark.parametrize("address", ["", "127.0.0.1", "foo://127.0.0.1:x", "127.0.0.1:99999"])
def test_a_malformed_address(address):
    with pytest.raises(ModelError, match="no Dask scheduler"), cluster.remote_cluster(address):
        pass
