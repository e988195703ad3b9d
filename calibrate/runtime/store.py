"""A run's store: one SQLite file that one process writes and any may read."""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from calibrate.core.errors import InputError
from calibrate.runtime.journal_mode import Writer, beside, is_local

FORMAT = 1
FILE = "store.sqlite"
LOCK_SECONDS = 5.0
"""How long a reader waits for a commit to end."""


class Store:
    """JSON notes by key. Each kind of study keeps its own tables in `database`."""

    def __init__(self, database: sqlite3.Connection, folder: Path | None) -> None:
        self.database, self.folder = database, folder

    def start_writing(self) -> None:
        """Get ready for many commits. This changes the file."""
        if isinstance(self.database, Writer):
            self.database.start()

    def create(self, study: Mapping[str, Any], tables: str) -> None:
        """Make an empty store that of `study`, with the SQL `tables`."""
        self.database.executescript(
            f"BEGIN; PRAGMA user_version = {FORMAT};"
            f"CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL); {tables}"
        )
        self.put(study=study)
        self.start_writing()  # last, so that the file itself says whose it is

    def get(self, key: str, default: Any = None) -> Any:
        """The note under `key`."""
        row = self.database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return default if row is None else json.loads(row[0])

    def put(self, **notes: Any) -> None:
        """Write some notes, and commit them together with all rows before."""
        rows = [(key, json.dumps(value)) for key, value in notes.items()]
        self.database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)
        self.database.commit()
        self.flush()

    def flush(self) -> None:
        """Let other connections see all commits, which a slow disk may have put off."""
        if isinstance(self.database, Writer):
            self.database.commit_now()


class Handle:
    """Lets a result read its store later. It pickles as the folder's path, or else the contents."""

    def __init__(self, store: Store) -> None:
        store.flush()
        self._place: Path | Store = store.folder.absolute() if store.folder else store

    def open(self) -> AbstractContextManager[Store]:
        """The store, for reading."""
        return (
            read_store(self._place) if isinstance(self._place, Path) else nullcontext(self._place)
        )

    def __getstate__(self) -> Path | bytes:
        return self._place if isinstance(self._place, Path) else self._place.database.serialize()

    def __setstate__(self, state: Path | bytes) -> None:
        if isinstance(state, Path):
            self._place = state
        else:
            self._place = open_scratch()
            self._place.database.deserialize(state)


def open_scratch() -> Store:
    """A store with no folder, which lasts while anything refers to it."""
    # A database without a name spills into a file without one, so memory stays flat.
    store = Store(sqlite3.connect("", check_same_thread=False), None)
    weakref.finalize(store, store.database.close)
    return store


@contextmanager
def open_file(folder: Path) -> Iterator[Store]:
    """The store of a folder that this process has locked."""
    with closing(Writer(folder / FILE)) as database:
        yield Store(database, folder)


@contextmanager
def read_store(folder: Path) -> Iterator[Store]:
    """An existing store, read-only and as of one moment, even while a run is writing it."""
    with connect(folder) as database:
        if is_empty(database):
            raise InputError(f"{folder} holds no results yet: run its study first")
        yield Store(database, folder)


@contextmanager
def connect(folder: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection to the folder's store, in a transaction."""
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: give the folder that holds {FILE}")
    try:
        with ExitStack() as stack:
            database = _read_in_place(path, stack) or _read_a_copy(path, stack)
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{path} has the newer format {version}: upgrade calibrate-sim")
            if is_empty(database) and _has_lost_its_log(path, database):
                raise InputError(
                    f"{path} has its results in a file {FILE}-wal, which is missing: copy that "
                    f"too, or delete {FILE} to start again"
                )
            yield database
    except sqlite3.DatabaseError as error:
        if is_locked(error):
            raise locked(path) from None
        raise InputError(
            f"{path} cannot be read ({error}): restore it from a copy, or use another folder"
        ) from None


def file_uri(path: PurePath) -> str:
    """As SQLite takes it. The server of a network path belongs to the path, and is no host."""
    posix = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{posix}" if posix.startswith("/") else f"file:///{posix}"


def is_locked(error: sqlite3.Error) -> bool:
    """Whether another connection was in the way."""
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))


def locked(path: Path) -> InputError:
    """The error for a store that another program holds."""
    return InputError(
        f"{path} is locked by another program, such as a database browser: close it there, and "
        "run the same command again"
    )


def _read_in_place(path: Path, stack: ExitStack) -> sqlite3.Connection | None:
    """None where that takes what the place lacks: locks, shared memory or the right to write."""
    if beside(path, "-wal").exists() and not is_local(path):
        return None
    try:
        return _begin(f"{file_uri(path.absolute())}?mode=ro", stack)
    except sqlite3.OperationalError as error:
        if is_locked(error):
            raise
        return None


def _read_a_copy(path: Path, stack: ExitStack) -> sqlite3.Connection:
    try:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="calibrate-")))
        for file in (path, beside(path, "-wal"), beside(path, "-journal")):
            if file.exists():
                shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read in place, nor copied ({error.strerror}): check that you may "
            "read it, and that the temporary folder has room"
        ) from None
    return _begin(file_uri(folder / path.name), stack)


def _begin(uri: str, stack: ExitStack) -> sqlite3.Connection:
    database = stack.enter_context(closing(sqlite3.connect(uri, timeout=LOCK_SECONDS, uri=True)))
    database.execute("BEGIN")
    is_empty(database)  # the first read takes the lock
    return database


def _has_lost_its_log(path: Path, database: sqlite3.Connection) -> bool:
    """Version 0.1.0 kept even the tables in the log. Reading makes an empty one if it is gone."""
    log = beside(path, "-wal")
    is_wal = database.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
    return is_wal and not (log.exists() and log.stat().st_size)


def is_empty(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0
