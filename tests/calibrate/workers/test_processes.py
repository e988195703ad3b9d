import ctypes
import os
import re
import signal
import subprocess
import sys
import time

import pytest

from calibrate.core.errors import RunError
from calibrate.models.command import Command
from calibrate.workers.pool import open_pool


def misbehave(task):
    if task == "hang":
        re.match("(a*)*b", "a" * 99)  # compiled code that holds the GIL
    if task == "segfault":
        ctypes.string_at(0)
    if task == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if task == "exit":
        os._exit(7)
    return task


@pytest.mark.parametrize(
    ("n_jobs", "system"), [(1, "posix"), (2, "posix"), (2, "portable")], indirect=["system"]
)
def test_only_the_faulty_tasks_fail(n_jobs, system, run_all, scratch):
    tasks = list(range(400))
    faults = {100: "hang", 101: "segfault", 250: "kill", 399: "exit"}
    for index, fault in faults.items():
        tasks[index] = fault
    with open_pool(misbehave, n_jobs=n_jobs, timeout=1.5) as pool:
        outcomes = run_all(pool, tasks)

    assert [o.value for o in outcomes] == [None if i in faults else i for i in range(400)]
    hang, segfault, kill, exits = (outcomes[index].failure for index in faults)
    assert [hang.kind, segfault.kind, kill.kind, exits.kind] == [
        "timeout",
        "crash",
        "killed",
        "crash",
    ]
    assert "1.5 s" in hang.message
    assert "in misbehave" in segfault.details
    assert "serve" not in segfault.details
    assert "status 7" in exits.message
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("system", ["posix", "portable"], indirect=True)
def test_a_timeout_says_where_the_task_was_stuck(system, run_all, monkeypatch):
    monkeypatch.setattr("calibrate.workers.worker.GRACE_SECONDS", 60)
    with open_pool(misbehave, timeout=0.5) as pool:
        assert "in misbehave" in run_all(pool, ["hang"])[0].failure.details


def test_a_task_that_is_killed_once_is_not_blamed(run_all, log):
    def work(task):
        log.add(task)
        return misbehave("kill" if len(log.read()) == 1 else task)

    with open_pool(work, isolate=True) as pool:
        assert run_all(pool, [5])[0][:2] == (5, None)
    assert log.read() == [5, 5]


def test_a_worker_that_dies_between_batches_costs_nothing(run_all, wait_for_end):
    with open_pool(lambda task: os.getpid(), isolate=True) as pool:
        for _ in range(4):
            (outcome,) = run_all(pool, [0])
            assert outcome.failure is None
            os.kill(outcome.value, signal.SIGKILL)
            wait_for_end([outcome.value])


def test_a_crash_is_seen_though_a_forked_child_holds_the_pipe(run_all, log, wait_for_end):
    def work(task):
        if not (child := os.fork()):
            time.sleep(600)
        log.add(child)
        misbehave("segfault")

    with open_pool(work, isolate=True) as pool:
        assert run_all(pool, [0])[0].failure.kind == "crash"
        wait_for_end(log.read())


def test_the_timeout_is_for_each_task_and_not_for_warming_up(run_all, log):
    class Work:
        def warm_up(self):
            log.add(1)
            time.sleep(1.2)

        def __call__(self, task):
            time.sleep(0.1)

    with open_pool(Work(), timeout=1) as pool:
        assert not any(outcome.failure for outcome in run_all(pool, range(12)))
    assert log.read() == [1]


def test_a_late_task_fails_even_if_the_parent_was_not_looking(log, wait_until):
    def work(seconds):
        time.sleep(seconds)
        log.add(1)

    with open_pool(work, timeout=1) as pool:
        groups = pool.run([0.06, 1.1])
        next(groups)
        wait_until(lambda: len(log.read()) == 2)
        ((_, late),) = next(groups)
    assert late.failure.kind == "timeout"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "could not load.*ZeroDivision"),
        (lambda: misbehave("segfault"), "keep dying"),
    ],
)
def test_work_that_cannot_start_stops_the_run(fault, message, run_all):
    def work(task):
        return task

    work.warm_up = fault
    with pytest.raises(RunError, match=message), open_pool(work, isolate=True) as pool:
        run_all(pool, range(1000))


@pytest.mark.parametrize(
    ("as_command", "system"),
    [(True, "posix"), (False, "posix"), (True, "portable")],
    indirect=["system"],
)
def test_a_timeout_ends_all_descendants(
    as_command, system, hanging_program, log, run_all, wait_for_end, scratch
):
    command = Command(hanging_program)
    work = (lambda _: command({}, 0)) if as_command else (lambda _: subprocess.run(hanging_program))
    with open_pool(work, timeout=2) as pool:
        assert run_all(pool, [0])[0].failure.kind == "timeout"
        wait_for_end(log.read())
        assert not list(scratch.iterdir())


def test_workers_start_though_joblib_has_changed(monkeypatch, run_all):
    monkeypatch.delattr("joblib.externals.loky.backend.get_context")
    before = dict(os.environ), sys.modules["__main__"]

    def work(task):
        return misbehave(task) and os.environ["NUMBA_NUM_THREADS"]

    with open_pool(work, isolate=True) as pool:
        fine, crashed = run_all(pool, ["fine", "segfault"])
    assert (fine.value, crashed.failure.kind) == ("1", "crash")
    assert (dict(os.environ), sys.modules["__main__"]) == before
