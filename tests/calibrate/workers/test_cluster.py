import ctypes
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

import calibrate
from calibrate.core.errors import InputError, RunError
from calibrate.models.file import ModelFile
from calibrate.workers.pool import open_pool

distributed = pytest.importorskip("distributed")

CLUSTER = """
import sys
import dask, distributed
dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})  # restarts may be slow
cluster = distributed.LocalCluster(
    n_workers=int(sys.argv[1]), threads_per_worker=1, host="127.0.0.1",
    dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""

MODEL = """
import contextlib, os, random

def simulate(params, seed):
    with open(params["log"], "a") as log:
        print(os.getpid(), file=log)
    if params["killer"] and os.path.getsize(params["log"]) > 500:
        with contextlib.suppress(FileExistsError):
            with open(params["killer"], "x") as victim:
                print(os.getppid(), file=victim)
            os.kill(os.getppid(), 9)
    return params["x"] ** 2 + random.Random(seed).gauss(0, 0.1)
"""


@contextmanager
def running_cluster(n_workers, folder):
    """A scheduler and its worker processes on loopback. Dask restarts a worker that dies."""
    with psutil.Popen(
        [sys.executable, "-c", CLUSTER, str(n_workers)],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with running_cluster(2, tmp_path_factory.mktemp("cluster")) as (address, _):
        yield address


@pytest.fixture
def client(address):
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client


def study_plugins(client):
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    return [name for names in plugins.values() for name in names if name.startswith("calibrate")]


def test_hangs_and_crashes_cost_no_dask_worker(client, run_all, wait_for_end):
    def work(task):
        if task == 20:
            re.match("(a*)*b", "a" * 99)
        if task == 40:
            ctypes.string_at(0)
        return os.getpid() if task != 60 else 1 / 0

    workers = client.run(os.getpid)
    with open_pool(work, scheduler=client, timeout=1.5) as pool:
        outcomes = run_all(pool, range(200))
    failures = {index: o.failure.kind for index, o in enumerate(outcomes) if o.failure}
    assert failures == {20: "timeout", 40: "crash", 60: "error"}
    assert client.run(os.getpid) == workers
    assert not study_plugins(client)
    wait_for_end({outcome.value for outcome in outcomes} - {None})


def test_work_that_does_not_load_on_the_cluster_stops_the_run(address, run_all):
    def work(task):
        return task

    work.warm_up = lambda: __import__("not_installed_there")
    with (
        pytest.raises(
            RunError, match=r"^on the cluster, a worker could not load.*not_installed_there"
        ),
        open_pool(work, scheduler=address) as pool,
    ):
        run_all(pool, range(100))


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_command_leaves_nothing_running(
    sent, status, client, start, hanging_program, tmp_path, log, wait_until, wait_for_end
):
    (tmp_path / "study.toml").write_text(
        f"model.command = {json.dumps([*hanging_program, '{x}'])}\nparameters.x = [0, 1]"
    )
    parent = start("-m", "calibrate", "run", "study.toml", "--scheduler", client.scheduler.address)
    wait_until(lambda: len(log.read()) >= 4)
    parent.send_signal(sent)
    _, err = parent.communicate(timeout=60)
    assert parent.returncode == status
    assert len(err.splitlines()) <= 1
    wait_until(lambda: not study_plugins(client))
    wait_for_end(log.read())


def test_a_dask_worker_killed_mid_run_leaves_the_answer_as_it_is_locally(
    client, tmp_path, log, wait_for_end
):
    source = tmp_path / "model.py"
    source.write_text(MODEL)
    model = ModelFile(source, "simulate")
    source.unlink()  # the workers have only what is sent to them

    def fit(killer, **options):
        fixed = {"log": str(log.path), "killer": killer}
        result = calibrate.fit(model, {"x": (-1, 1)}, fixed=fixed, budget=300, **options)
        return result.params, result.cost, result.interval, result.n_simulations

    workers = set(client.run(os.getpid).values())
    on_dask = fit(str(tmp_path / "victim"), scheduler=client.scheduler.address)
    victim = int((tmp_path / "victim").read_text())
    assert victim in workers
    wait_for_end([victim, *set(log.read())])
    assert on_dask == fit("")


def test_a_task_that_dask_gives_up_is_tried_again_and_then_fails(client, log, run_all):
    def allow(failures, dask_scheduler):
        dask_scheduler.allowed_failures = failures

    def kill_the_dask_worker(task):
        log.add(1)
        os.kill(os.getppid(), signal.SIGKILL)

    client.run_on_scheduler(allow, 0)
    try:
        with open_pool(kill_the_dask_worker, scheduler=client) as pool:
            assert run_all(pool, [0])[0].failure.kind == "killed"
    finally:
        client.run_on_scheduler(allow, 3)
    assert len(log.read()) == 2


def test_sets_of_strings_have_the_same_order_as_on_local_workers(client, run_all):
    def work(task):
        return list({f"town {number}" for number in range(30)})

    with open_pool(work, scheduler=client) as cluster, open_pool(work, isolate=True) as local:
        assert run_all(cluster, [0])[0].value == run_all(local, [0])[0].value


def test_no_workers_and_then_one_without_the_package(tmp_path, run_all):
    without_package = (
        "import sys; sys.modules['calibrate'] = None; import dask.__main__ as d; d.main()"
    )
    with running_cluster(0, tmp_path) as (address, _):
        with pytest.raises(RunError, match=r"time limit has passed.*no workers"):  # noqa: SIM117
            with open_pool(abs, scheduler=address, time_limit=0.1) as pool:
                run_all(pool, [0])

        options = ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        with open_pool(abs, scheduler=address) as pool:
            late = subprocess.Popen(
                [sys.executable, "-c", without_package, "worker", address, *options]
            )
            try:
                with pytest.raises(RunError, match=r"cannot import calibrate.*install"):
                    run_all(pool, [0])
            finally:
                late.kill()
                late.wait()


def test_another_version_of_the_package_on_a_worker_is_named(client, monkeypatch, run_all):
    theirs = calibrate.__version__
    monkeypatch.setattr(calibrate, "__version__", "99.0")
    with (
        pytest.raises(RunError, match=f"has calibrate-sim {theirs}: install 99.0"),
        open_pool(abs, scheduler=client) as pool,
    ):
        run_all(pool, [0])


def test_another_python_on_the_cluster_is_named(client, monkeypatch):
    versions = client.get_versions()
    address, worker = next(iter(versions["workers"].items()))
    worker["packages"]["python"] = "3.9.1.final.0"
    monkeypatch.setattr(client, "get_versions", lambda: versions)
    with (
        pytest.raises(RunError, match=f"{address} runs Python 3.9"),
        open_pool(abs, scheduler=client),
    ):
        pass


def test_a_run_waits_for_workers_but_not_for_a_lost_scheduler(tmp_path, monkeypatch, run_all):
    monkeypatch.setattr("calibrate.workers.cluster.QUIET_WAIT_SECONDS", 0)
    with running_cluster(0, tmp_path) as (address, scheduler):
        warnings = []

        def on_warning(message):
            warnings.append(message)
            scheduler.kill()

        monkeypatch.setattr("calibrate.workers.cluster.logger.warning", on_warning)
        with pytest.raises(RunError, match="cluster was lost"):  # noqa: SIM117
            with open_pool(abs, scheduler=address) as pool:
                run_all(pool, [0])
    assert "no workers" in warnings[0]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("calibrate.workers.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(RunError, match=address), open_pool(abs, scheduler=address):
            pass


@pytest.mark.parametrize("scheduler", ["", 8786, "nonsense://127.0.0.1:1", "127.0.0.1:port"])
def test_a_bad_address_is_refused(scheduler):
    with pytest.raises(InputError, match="such as tcp"), open_pool(abs, scheduler=scheduler):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "calibrate.workers.cluster", raising=False)
    with pytest.raises(InputError, match=r"sim\[dask\]"), open_pool(abs, scheduler="unused"):
        pass
