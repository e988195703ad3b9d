import errno
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
import threadpoolctl

from calibrate.core.errors import InputError, RunError
from calibrate.workers.outcome import SimulationFailed
from calibrate.workers.pool import open_pool

everywhere = pytest.mark.parametrize("n_jobs", [1, 2])


@everywhere
def test_every_task_comes_back_once_in_batches_of_any_size(n_jobs, run_all):
    weights = np.arange(3.0)
    with open_pool(lambda task: task * weights.sum(), n_jobs=n_jobs) as pool:
        for size in (0, 1, 3, 20_000):
            outcomes = run_all(pool, range(size))
            assert [outcome.value for outcome in outcomes] == [3.0 * n for n in range(size)]


@everywhere
def test_what_a_task_raises_becomes_its_failure(n_jobs, run_all):
    class Unprintable(Exception):
        def __str__(self):
            raise TypeError

    def work(task):
        if task == "divide":
            return 1 / 0
        if task == "exit":
            sys.exit(3)
        if task == "unprintable":
            raise Unprintable
        if task == "undecodable":
            raise ValueError("two\nlines \udcff")
        if task == "known":
            raise SimulationFailed("not finite", "it is NaN")
        return task

    tasks = ["divide", "exit", "unprintable", "undecodable", "known", "fine"]
    with open_pool(work, n_jobs=n_jobs) as pool:
        divide, exits, unprintable, undecodable, known, fine = run_all(pool, tasks)
    assert divide.failure[:2] == ("error", "ZeroDivisionError: division by zero")
    assert __file__ in divide.failure.details.splitlines()[1]
    assert "return 1 / 0" in divide.failure.details
    assert exits.failure.message == "SystemExit: 3"
    assert unprintable.failure.message.startswith("Unprintable")
    assert undecodable.failure.message == r"ValueError: two lines \udcff"
    assert known.failure == ("not finite", "it is NaN", "")
    assert fine[:2] == ("fine", None)


@everywhere
@pytest.mark.parametrize(
    ("raised", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), RunError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_an_interrupt_is_not_blamed_on_the_task(n_jobs, raised, seen, run_all):
    def work(task):
        raise raised

    with pytest.raises(seen), open_pool(work, n_jobs=n_jobs) as pool:
        run_all(pool, [0])


@everywhere
def test_tasks_get_one_thread_and_the_caller_keeps_its_own(n_jobs, run_all):
    import numba

    def threads(task):
        blas = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
        return {numba.get_num_threads(), *(each["num_threads"] for each in blas)}

    with threadpoolctl.threadpool_limits(2, "blas"), open_pool(threads, n_jobs=n_jobs) as pool:
        before = threads(None)
        assert run_all(pool, [np.zeros(1)])[0].value == {1}
        assert threads(None) == before


def test_one_job_stays_in_this_process_unless_isolated(run_all):
    for options, here in [({}, True), ({"isolate": True}, False), ({"timeout": 60}, False)]:
        with open_pool(lambda task: os.getpid(), **options) as pool:
            assert (run_all(pool, [0])[0].value == os.getpid()) is here


def test_two_workers_run_at_once_and_end_with_the_pool(run_all, log, wait_until, wait_for_end):
    def meet(task):
        log.add(os.getpid())
        wait_until(lambda: len(log.read()) == 2)
        return hash("the same in every worker")

    with open_pool(meet, n_jobs=2) as pool:
        first, second = run_all(pool, [0, 1])
    assert first[:2] == (second.value, None)
    assert len(set(log.read())) == 2
    wait_for_end(log.read())


def test_results_are_not_held_back_by_the_rest_of_their_chunk(run_all, log, wait_until):
    def work(task):
        if task == "slow":
            time.sleep(0.1)
        if task == "after":
            wait_until(log.read)

    with open_pool(work, isolate=True) as pool:
        run_all(pool, ["fast"] * 1000)
        for group in pool.run(["slow", "after"]):
            assert [outcome.failure for _, outcome in group] == [None]
            log.add(1)


def test_a_batch_that_was_given_up_does_not_leak_into_the_next(run_all):
    with open_pool(lambda seconds: time.sleep(seconds) or seconds, isolate=True) as pool:
        next(pool.run([0.1, 600]))
        assert [outcome.value for outcome in run_all(pool, [0, 0])] == [0, 0]


def test_large_work_tasks_and_values_pass(run_all):
    table = np.ones(10**6)
    with open_pool(lambda task: task + table, isolate=True) as pool:
        assert [outcome.value.sum() for outcome in run_all(pool, [table] * 3)] == [2e6] * 3


def test_a_value_that_cannot_be_sent_fails_alone(run_all):
    with open_pool(lambda task: task or threading.Lock(), isolate=True) as pool:
        outcomes = run_all(pool, [1, 1, 0, 1])
    assert [outcome.value for outcome in outcomes] == [1, 1, None, 1]
    assert "pickle" in outcomes[2].failure.message


def test_work_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"), open_pool(lambda _: lock, n_jobs=2):
        pass


@pytest.mark.parametrize(
    "options",
    [{"n_jobs": bad} for bad in (0, -2, 1.5, True, "2")]
    + [{"timeout": bad} for bad in (0, -1, float("nan"), "1")],
)
def test_bad_settings_are_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))), open_pool(abs, **options):
        pass


def test_minus_one_means_every_core(monkeypatch, run_all):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    with open_pool(lambda task: os.getpid(), n_jobs=-1) as pool:
        assert run_all(pool, [0])[0].value != os.getpid()


@pytest.mark.parametrize(
    ("number", "seen"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_an_exit_from_a_signal_handler_stops_the_run_and_keeps_what_is_done(number, seen):
    before = signal.signal(number, lambda *_: sys.exit())  # as importing dask_jobqueue does
    done = []
    try:
        with (
            pytest.raises(seen),
            open_pool(lambda task: task or signal.raise_signal(number)) as pool,
        ):
            for group in pool.run([1, 0, 1]):
                done += group
    finally:
        signal.signal(number, before)
    assert [(index, outcome.value) for index, outcome in done] == [(0, 1)]
