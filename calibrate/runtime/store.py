"""A run's folder: one SQLite file that one process writes and any may read."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from calibrate.core.errors import InputError, RunError

FORMAT = 1
FILE = "store.sqlite"
_PRODUCTS = ("best.json", "summary.json", "report.html")


class Store:
    """JSON notes by key. Fits and sweeps keep their own tables in `database`."""

    def __init__(self, database: sqlite3.Connection, folder: Path | None) -> None:
        self.database, self.folder = database, folder

    def start_writing(self) -> None:
        """Switch to a log that survives a killed process whole, and a power cut but for moments."""
        self.database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")

    def get(self, key: str, default: Any = None) -> Any:
        """The note under `key`."""
        row = self.database.execute("SELECT value FROM notes WHERE key = ?", (key,)).fetchone()
        return default if row is None else json.loads(row[0])

    def put(self, **notes: Any) -> None:
        """Write some notes, and commit them together with all rows before."""
        rows = [(key, json.dumps(value)) for key, value in notes.items()]
        self.database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)
        self.database.commit()


@contextmanager
def open_store(folder: Path | None, study: Mapping[str, Any], tables: str) -> Iterator[Store]:
    """The store of `study` (JSON), made with the SQL `tables` if it is new; in memory for None.

    A folder that is in use or holds another study is refused and left intact. Only a study that
    was marked `abandoned`, because it never got going, gives way.
    """
    try:
        with ExitStack() as stack:
            fresh = True
            if folder is not None:
                stack.enter_context(_locked(folder))
                fresh = _make_way(folder, json.loads(json.dumps(study)))
            database = sqlite3.connect(folder / FILE if folder else ":memory:")
            stack.callback(_close, database)
            store = Store(database, folder)
            if fresh:
                store.start_writing()
                database.executescript(
                    f"BEGIN; PRAGMA user_version = {FORMAT};"
                    f"CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL); {tables}"
                )
                store.put(study=study)
            yield store
    except sqlite3.OperationalError as error:
        raise _cannot_write(folder, error) from error


@contextmanager
def abandoned_if_stillborn(
    store: Store, under_way: Callable[[], bool], any_success: Callable[[], bool]
) -> Iterator[None]:
    """A study that never got going leaves its folder to the corrected one."""
    try:
        yield
    except BaseException as error:
        if not under_way() and (isinstance(error, InputError) or not any_success()):
            store.put(abandoned=True)
        raise


def write_products(folder: Path | None, save: Callable[[Path], None]) -> None:
    """Have a result `save` its files beside the store, if there is a folder."""
    if folder is not None:
        try:
            save(folder)
        except OSError as error:
            raise _cannot_write(folder, error) from error


def _cannot_write(folder: Path | None, error: Exception) -> RunError:
    return RunError(
        f"cannot write to {folder} ({error}): the disk may be full. What was stored is intact: "
        "free some space and run the same command to resume"
    )


@contextmanager
def read_store(folder: Path) -> Iterator[Store]:
    """An existing store, read-only and as of one moment, even while a run is writing it."""
    with _connect(folder) as database:
        if _is_empty(database):
            raise InputError(f"{folder} holds no results yet: run its study first")
        yield Store(database, folder)


@contextmanager
def _connect(folder: Path) -> Iterator[sqlite3.Connection]:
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


def _is_empty(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if not (folder / FILE).exists():
        for name in _PRODUCTS:
            if (folder / name).exists():
                raise InputError(f"{folder} holds a {name} but no store: use another folder")
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another run is using {folder}: wait for it to end, or use another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}): use another") from None
    try:
        yield
    finally:
        lock.release()


def _make_way(folder: Path, study: dict[str, Any]) -> bool:
    """Whether the store must be made anew. Raises if it belongs to another study."""
    path = folder / FILE
    if not path.exists():
        return True
    if path.with_name(f"{FILE}-journal").exists():
        # Killed while changing journal mode: only a writer can roll that back.
        with closing(sqlite3.connect(path)) as database:
            _is_empty(database)
    with _connect(folder) as database:
        if _is_empty(database):
            return True
        store = Store(database, folder)
        stored, abandoned = store.get("study"), store.get("abandoned", False)
    if abandoned:
        for ending in ("-wal", "-shm", ""):
            path.with_name(FILE + ending).unlink(missing_ok=True)
        return True
    if stored != study:
        raise different_study(folder, _difference(stored, study, ""))
    return False


def different_study(folder: Path | None, difference: str) -> InputError:
    """The refusal of a folder that belongs to another study."""
    return InputError(
        f"{folder} holds a different study ({difference}): use another folder, or undo the change"
    )


def _difference(stored: Any, wanted: Any, key: str) -> str:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for name in {**wanted, **stored}:
            if stored.get(name) != wanted.get(name):
                return _difference(stored.get(name), wanted.get(name), f"{key}.{name}".lstrip("."))
    if isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        index = next(i for i, item in enumerate(stored) if item != wanted[i])
        label = stored[index].get("name", index) if isinstance(stored[index], dict) else index
        return _difference(stored[index], wanted[index], f"{key}.{label}")
    if len(f"{stored}{wanted}") > 100:
        return f"its {key} differ"
    return f"its {key} is {stored!r}, not {wanted!r}"


def _close(database: sqlite3.Connection) -> None:
    # Without the write-ahead log the store is one file, which opens on read-only media too.
    with closing(database), suppress(sqlite3.Error):
        database.rollback()
        database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")
