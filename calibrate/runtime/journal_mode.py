"""How commits reach the store's file safely, on a local disk and on a shared one.

SQLite's write-ahead log (WAL) is quick, and readers never hold up the writer. But it needs memory
that all its users share, which two machines cannot have. So it is used on local disks only, and
elsewhere, as on NFS or Lustre, the rollback journal.
"""

from __future__ import annotations

import sqlite3
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

LOCAL_FILE_SYSTEMS = frozenset(
    "apfs bcachefs btrfs ext2 ext3 ext4 f2fs hfs ntfs overlay refs tmpfs ufs xfs zfs".split()  # noqa: SIM905
)
CHECKPOINT_SECONDS = 2.0
"""The file alone, without its log, lacks no results older than this."""
LAST_CHECKPOINT_SECONDS = 2.0
"""How long a run that has ended waits for readers to finish."""
READER_SECONDS = 120
"""How long a commit to a rollback journal waits for readers, such as a report, to finish."""
COMMIT_SHARE = 0.1
"""The share of a run's time that commits to a rollback journal may take."""
COMMIT_BURST_SECONDS = 0.5
"""How far they may overrun that share, as when many slow simulations end together."""


def is_local(path: Path) -> bool:
    """Whether `path` is on a file system that is known to be this machine's own."""
    path = path.resolve()
    with suppress(OSError, psutil.Error, IndexError):
        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
        mount = sorted(mounts, key=lambda m: len(m.mountpoint))[-1]  # the last hides the others
        return mount.fstype.lower() in LOCAL_FILE_SYSTEMS and "remote" not in mount.opts.split(",")
    return False


def beside(path: Path, ending: str) -> Path:
    """One of SQLite's other files: "-wal", "-shm" or "-journal"."""
    return path.with_name(path.name + ending)


class Writer(sqlite3.Connection):
    """The one connection that writes a file. After `start`, it chooses how to commit."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not _can_use(path):
            _leave_wal(path)
        super().__init__(path)
        self._path = path
        self._committing = threading.Lock()
        self._closing = threading.Event()
        self._checkpointer: threading.Thread | None = None
        self._is_rationed = self._has_savepoint = False
        self._paid_until = 0.0

    def start(self) -> None:
        """Get ready for many commits. This changes the file's header."""
        if self._checkpointer or self._is_rationed:
            return
        if is_local(self._path) and _enter_wal(self._path):
            # It survives a killed process whole, and a power cut but for moments.
            self.execute("PRAGMA synchronous = NORMAL")
            self._checkpointer = threading.Thread(target=self._keep_checkpointing, daemon=True)
            self._checkpointer.start()
        else:
            self.executescript(
                f"BEGIN IMMEDIATE; COMMIT; PRAGMA busy_timeout = {READER_SECONDS}000"
            )
            self._is_rationed = True

    def commit(self) -> None:
        """Keep what was written. It is put off only while commits outpace a slow disk."""
        if self.in_transaction and self._paid_until > time.monotonic():
            self._release()
            self.execute("SAVEPOINT kept")
            self._has_savepoint = True
        else:
            self.commit_now()

    def commit_now(self) -> None:
        """Keep what was written, in the file."""
        start = time.monotonic()
        with self._committing:
            super().commit()
        self._has_savepoint = False
        if self._is_rationed:
            earliest = start - COMMIT_BURST_SECONDS / COMMIT_SHARE
            taken = time.monotonic() - start
            self._paid_until = max(self._paid_until, earliest) + taken / COMMIT_SHARE

    def rollback(self) -> None:
        """Drop what was written since `commit`."""
        if self._has_savepoint and self.in_transaction:
            self.execute("ROLLBACK TO kept")
        else:
            super().rollback()

    def close(self) -> None:
        """Leave all results in the one file, which then opens on read-only media too."""
        self._closing.set()
        is_whole = True
        try:
            if self._checkpointer:
                self._checkpointer.join()
            self.rollback()
            self.commit_now()
            with suppress(sqlite3.Error):  # the log is then kept, and nothing is lost
                self.execute(f"PRAGMA busy_timeout = {LAST_CHECKPOINT_SECONDS * 1000:.0f}")
                _, n_logged, n_copied = self.execute("PRAGMA wal_checkpoint(FULL)").fetchone()
                is_whole = n_copied == n_logged
                self.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
        finally:
            super().close()
        if not is_whole:
            _replace_with_whole_copy(self._path)

    def _release(self) -> None:
        if self._has_savepoint:
            with suppress(sqlite3.OperationalError):  # an error has ended its transaction
                self.execute("RELEASE kept")

    def _keep_checkpointing(self) -> None:
        """In a thread, as the next commit may be hours away."""
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as database:
            while not self._closing.wait(CHECKPOINT_SECONDS):
                with self._committing, suppress(sqlite3.OperationalError):
                    database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def lacks_shared_memory(error: Any) -> bool:
    """Whether SQLite failed for want of its "-shm" file."""
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(("SQLITE_IOERR_SHM", "SQLITE_CANTOPEN", "SQLITE_READONLY_CANT"))


def _can_use(path: Path) -> bool:
    """False if the file was left with a log, in a place where that does not work."""
    if beside(path, "-wal").exists() and not is_local(path):
        return False
    try:
        with closing(sqlite3.connect(path)) as database:
            is_wal = database.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
    except sqlite3.OperationalError as error:
        if lacks_shared_memory(error):
            return False
        raise
    return not is_wal or is_local(path)


def _enter_wal(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA synchronous = NORMAL")
            mode = database.execute("PRAGMA journal_mode = WAL").fetchone()[0]
            database.executescript("BEGIN IMMEDIATE; COMMIT")
    except sqlite3.OperationalError as error:
        if not lacks_shared_memory(error) and error.sqlite_errorname != "SQLITE_READONLY":
            raise
        _leave_wal(path)
        return False
    return mode == "wal"


def _leave_wal(path: Path) -> None:
    """A connection that keeps all others out needs no shared memory."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE")
    with suppress(OSError):
        beside(path, "-shm").unlink(missing_ok=True)


def _replace_with_whole_copy(path: Path) -> None:
    """A reader that stays in a transaction holds checkpoints back. It keeps the old file."""
    draft = beside(path, ".part")
    with suppress(OSError, sqlite3.Error):  # Windows does not replace an open file
        with closing(sqlite3.connect(path)) as old, closing(sqlite3.connect(draft)) as new:
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
        draft.replace(path)
        for ending in ("-wal", "-shm"):
            beside(path, ending).unlink(missing_ok=True)
    with suppress(OSError):
        draft.unlink(missing_ok=True)
