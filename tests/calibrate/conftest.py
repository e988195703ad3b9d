import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

PATIENCE = 60  # only a failing test waits this long


def _wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def _has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="session")
def wait_until():
    return _wait_until


@pytest.fixture
def wait_for_end():
    def wait(pids):
        assert pids
        _wait_until(lambda: all(map(_has_ended, pids)))

    return wait


@pytest.fixture
def run_all():
    """The outcomes of a batch, in the order of its tasks."""

    def run(pool, tasks):
        done = sorted(pair for group in pool.run(tasks) for pair in group)
        assert [index for index, _ in done] == list(range(len(tasks)))
        return [outcome for _, outcome in done]

    return run


WITHOUT_POSIX = """
import faulthandler, os, signal
del os.setpgid, os.getpgid, os.killpg, os.memfd_create, faulthandler.register
del signal.SIGUSR1, signal.SIGTTOU, signal.pthread_sigmask
"""


@pytest.fixture
def portable(tmp_path_factory, monkeypatch):
    """Takes from this process and those that it starts what Windows lacks.

    `pytest tests/calibrate/workers -o usefixtures=portable` runs every test of faults that way.
    """
    folder = tmp_path_factory.mktemp("portable")
    (folder / "sitecustomize.py").write_text(WITHOUT_POSIX)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    for name in ("setpgid", "getpgid"):
        monkeypatch.delattr(os, name)


@pytest.fixture
def system(request):
    """Takes "posix" or "portable", as an indirect parameter."""
    if request.param == "portable":
        request.getfixturevalue("portable")


class Log:
    """A file to which any process adds whole numbers, such as its pid."""

    def __init__(self, path):
        self.path = path

    def add(self, number):
        with self.path.open("a") as file:
            file.write(f"{number}\n")

    def read(self):
        return [int(word) for word in self.path.read_text().split()] if self.path.exists() else []


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path / "log")


@pytest.fixture
def hanging_program(log):
    """A hanging program that logs 4 pids: its own, a child's, an orphan's and a runaway's."""
    runaway = (
        f"import os, time; os.setsid(); print(os.getpid(), flush=True); time.sleep({PATIENCE * 2})"
    )
    script = f"""
        exec >> '{log.path}'
        echo $$
        sleep {PATIENCE * 2} & echo $!
        (sleep {PATIENCE * 2} & echo $!)
        '{sys.executable}' -S -c '{runaway}' &
        wait
    """
    return ["sh", "-c", script]


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """The temporary folder of this process and those that it starts."""
    folder = tmp_path_factory.mktemp("t")  # short, as a socket's path has at most 107 bytes
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", None)
    return folder


@pytest.fixture
def start(tmp_path, scratch):
    """Starts Python in a session of its own, as a terminal would."""
    started = []

    def start(*arguments, **options):
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()
