"""Processes that end together, whatever becomes of the process that started them.

They form a process group led by a watchdog, which sleeps on a pipe from the owner. The pipe closes
when the owner dies, by kill -9 too. The watchdog then runs this file as a script, which therefore
imports nothing from the project.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

WORKER_FOLDER = "CALIBRATE_WORKER_FOLDER"
"""Set in a worker, so that the folders of its programs are removed with its own."""

# A shell starts in a millisecond. Python is paid for only if the owner does die.
_WATCHDOG = ["/bin/sh", "-c", 'trap "" HUP TERM; read line; exec "$@"', "calibrate-watchdog"]


class ProcessTree:
    """A process group to join, `group`, and a scratch `folder`. `end` does away with both."""

    def __init__(self) -> None:
        within = os.environ.get(WORKER_FOLDER)
        self.folder = Path(tempfile.mkdtemp(prefix="calibrate-", dir=within)).absolute()
        try:
            self._watchdog = subprocess.Popen(
                [*_WATCHDOG, sys.executable, "-P", __file__, self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
        except OSError:
            self.folder.rmdir()
            raise
        self.group = self._watchdog.pid

    def end(self) -> None:
        """Kill the members and their descendants, and remove the folder."""
        if self._watchdog.returncode is None:
            _clear(self.group, self.folder)
            self._watchdog.kill()
            self._watchdog.communicate()


def _clear(group: int, folder: Path) -> None:
    spared_or_killed = {group}
    while found := _members(group) - spared_or_killed:  # again, as they may fork meanwhile
        for pid in found:
            for kill in (os.killpg, os.kill):  # it may lead a group of its own, with orphans in it
                with suppress(ProcessLookupError, PermissionError):
                    kill(pid, signal.SIGKILL)
        spared_or_killed |= found
    shutil.rmtree(folder, ignore_errors=True)


def _members(group: int) -> set[int]:
    """The members but for the watchdog, and their descendants, who may have left the group."""
    found = set()
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid not in (0, group) and os.getpgid(pid) == group:
                found.add(pid)
                found.update(child.pid for child in psutil.Process(pid).children(recursive=True))
    return found


if __name__ == "__main__":
    _clear(os.getpid(), Path(sys.argv[1]))
