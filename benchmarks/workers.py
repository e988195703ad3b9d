"""What the toolkit costs around a simulation, and how many workers one parent can feed.

python -m benchmarks.workers [overhead] [arrays] [speedup] [ceiling] [dask] [help]

Times are by the clock unless marked CPU, so use an idle machine. The ceilings are lower bounds: the
CPU time behind them includes starting up and, on Dask, its heartbeats.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import psutil

import calibrate
from calibrate.models.model import Model

RANGES = dict.fromkeys("abcd", (-1.0, 1.0))


def instant(params: dict[str, float], seed: int) -> float:
    """A noisy bowl that costs about a microsecond."""
    return sum(value * value for value in params.values()) + seed / 2**32


def rugged(params: dict[str, float], seed: int) -> float:
    """No noise, and enough valleys to use up any budget."""
    return sum(value * value + abs(value * 6 % 1 - 0.5) for value in params.values())


def busy(params: dict[str, float], seed: int) -> float:
    """20 ms of computing."""
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return instant(params, seed)


def asleep(seconds: float, params: dict[str, float], seed: int) -> float:
    """As slow as an expensive simulation, but leaves the cores to the parent."""
    time.sleep(seconds)
    return instant(params, seed)


class Cost(NamedTuple):
    """Seconds for each simulation."""

    clock: float
    cpu: float
    """Of the parent."""


def timed(run: Callable[[], int]) -> Cost:
    """`run` returns how many simulations it made."""
    clock, cpu = time.perf_counter(), time.process_time()
    count = run()
    return Cost((time.perf_counter() - clock) / count, (time.process_time() - cpu) / count)


def fit(model: Any, budget: int, **options: Any) -> int:
    """A fit with the store on. Its report, which is drawn once, is left out and timed apart."""
    with tempfile.TemporaryDirectory() as out, mock.patch.object(calibrate.Result, "save"):
        return calibrate.fit(model, RANGES, budget=budget, out=out, **options).n_simulations


def fit_and_report(budget: int) -> int:
    with tempfile.TemporaryDirectory() as out:
        return calibrate.fit(instant, RANGES, budget=budget, out=out).n_simulations


def with_optuna(budget: int, *, on_disk: bool) -> int:
    """Random sampling, so that only Optuna's bookkeeping is timed. Its SQLite syncs each commit."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        params = {name: trial.suggest_float(name, *span) for name, span in RANGES.items()}
        return instant(params, trial.number)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as out:
        storage = f"sqlite:///{out}/study.db" if on_disk else None
        sampler = optuna.samplers.RandomSampler(0)
        study = optuna.create_study(storage=storage, sampler=sampler)
        study.optimize(objective, n_trials=budget)
    return budget


def overhead() -> None:
    runs = {
        "Optuna in memory, 1,000": partial(with_optuna, 1000, on_disk=False),
        "Optuna in SQLite, 100": partial(with_optuna, 100, on_disk=True),
    }
    for budget in (20_000, 200_000):
        runs[f"in the parent, {budget:,}"] = partial(fit, instant, budget)
        runs[f"  with the report, {budget:,}"] = partial(fit_and_report, budget)
        runs[f"  deterministic, {budget:,}"] = partial(fit, rugged, budget)
        runs[f"  on two workers, {budget:,}"] = partial(fit, instant, budget, n_jobs=2)
    with_optuna(1, on_disk=True)  # imports
    fit_and_report(500)
    print("µs a simulation with the store on: clock, parent's CPU")
    for label, run in runs.items():
        cost = timed(run)
        print(f"  {label:32}{cost.clock * 1e6:9.1f}{cost.cpu * 1e6:9.1f}")


def arrays() -> None:
    """What it costs to give each run its own version of a fixed array, beside a plain copy."""

    def cpu_of(model: Callable[[Any, int], Any]) -> float:
        model({}, 0)
        return timed(lambda: len([model({}, seed) for seed in range(50)])).cpu * 1e6

    print("CPU µs a run with a fixed array: shared (unsafe), ours, copied")
    for size in (2**18, 10**7):
        array = np.ones(size)
        for label, use in [("reads one value", lambda a: a[0]), ("reads all", np.sum)]:
            shared = cpu_of(lambda *_, a=array, use=use: use(a))
            ours = cpu_of(Model(lambda params, _, use=use: use(params["a"]), {"a": array}))
            copied = cpu_of(lambda *_, a=array, use=use: use(a.copy()))
            print(f"  {size * 8e-6:5.1f} MB, {label:16}{shared:9.0f}{ours:9.0f}{copied:9.0f}")


def speedup() -> None:
    one, two = (timed(partial(fit, busy, 1000, n_jobs=n_jobs)).clock for n_jobs in (1, 2))
    print(f"20 ms simulations, budget 1,000: {one * 1e3:.2f} ms each on one job, ", end="")
    print(f"{two * 1e3:.2f} on two, start included: {one / two:.2f} times as fast")


def ceiling() -> None:
    print("Simulations for each CPU second of the parent, on local workers")
    for label, model, budget in [
        ("in chunks", instant, 50_000),
        ("one a message", partial(asleep, 0.02), 1000),
    ]:
        cost = timed(partial(fit, model, budget, n_jobs=4, batch=budget // 10))
        print(f"  {label:16}{1 / cost.cpu:9,.0f}")


def dask() -> None:
    import distributed  # noqa: F401  (not to be timed)

    print("Simulations for each CPU second on Dask: of the parent, of the scheduler")
    context = multiprocessing.get_context("spawn")
    addresses = context.SimpleQueue()
    finished = context.Event()
    host = context.Process(target=host_cluster, args=(addresses, finished))
    host.start()
    try:
        address, scheduler = addresses.get(), psutil.Process(host.pid)
        for label, model, budget in [
            ("in chunks", instant, 50_000),
            ("one a message", partial(asleep, 0.11), 600),
        ]:
            before, cpu = sum(scheduler.cpu_times()[:2]), time.process_time()
            count = fit(model, budget, scheduler=address, batch=budget // 10)
            spent = time.process_time() - cpu, sum(scheduler.cpu_times()[:2]) - before
            print(f"  {label:16}{count / spent[0]:9,.0f}{count / spent[1]:9,.0f}")
    finally:
        finished.set()
        host.join()


def host_cluster(addresses: Any, finished: Any) -> None:
    """A scheduler in a process apart from the parent, so that their CPU times can be told apart."""
    import distributed

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=4,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        addresses.put(cluster.scheduler_address)
        finished.wait()


def help_time() -> None:
    def ask() -> int:
        command = [sys.executable, "-m", "calibrate", "--help"]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return 1

    print(f"calibrate --help: {min(timed(ask).clock for _ in range(5)):.2f} s, the best of five")


PARTS = {
    "overhead": overhead,
    "arrays": arrays,
    "speedup": speedup,
    "ceiling": ceiling,
    "dask": dask,
    "help": help_time,
}

if __name__ == "__main__":
    print(f"Load average {psutil.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    fit(instant, 500)  # imports
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
