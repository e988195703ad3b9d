"""A run's store: one SQLite file that one process writes and any may read."""

from __future__ import annotations

import json
import sqlite3
import weakref
from collections.abc import Iterator, Mapping
from contextlib import (
    AbstractContextManager,
    closing,
    contextmanager,
    nullcontext,
    suppress,
)
from pathlib import Path
from typing import Any

from calibrate.core.errors import InputError

FORMAT = 1
FILE = "store.sqlite"


class Store:
    """JSON notes by key. Each kind of study keeps its own tables in `database`."""

    def __init__(self, database: sqlite3.Connection, folder: Path | None) -> None:
        self.database, self.folder = database, folder

    def start_writing(self) -> None:
        """Switch to a log that survives a killed process whole, and a power cut but for moments."""
        self.database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")

    def create(self, study: Mapping[str, Any], tables: str) -> None:
        """Make an empty store that of `study`, with the SQL `tables`."""
        self.start_writing()
        self.database.executescript(
            f"BEGIN; PRAGMA user_version = {FORMAT};"
            f"CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL); {tables}"
        )
        self.put(study=study)

    def get(self, key: str, default: Any = None) -> Any:
        """The note under `key`."""
        row = self.database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return default if row is None else json.loads(row[0])

    def put(self, **notes: Any) -> None:
        """Write some notes, and commit them together with all rows before."""
        rows = [(key, json.dumps(value)) for key, value in notes.items()]
        self.database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)
        self.database.commit()


class Handle:
    """Lets a result read its store later. It pickles as the folder's path, or else the contents."""

    def __init__(self, store: Store) -> None:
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
    with closing(sqlite3.connect(folder / FILE)) as database:
        try:
            yield Store(database, folder)
        finally:
            # Without the write-ahead log the store is one file, which opens on read-only media too.
            with suppress(sqlite3.Error):
                database.rollback()
                database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")


@contextmanager
def read_store(folder: Path) -> Iterator[Store]:
    """An existing store, read-only and as of one moment, even while a run is writing it."""
    with connect(folder) as database:
        if is_empty(database):
            raise InputError(f"{folder} holds no results yet: run its study first")
        yield Store(database, folder)


@contextmanager
def connect(folder: Path) -> Iterator[sqlite3.Connection]:
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: give the folder that holds {FILE}")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("BEGIN")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{path} has the newer format {version}: upgrade calibrate-sim")
            yield database
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} cannot be read ({error}): restore it from a copy, or use another folder"
        ) from None


def is_empty(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0
