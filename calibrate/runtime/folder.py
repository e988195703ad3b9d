"""A run's folder: who may write it, and whether it holds the study that is asked for."""

from __future__ import annotations

import errno
import json
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from calibrate.core.errors import InputError, RunError
from calibrate.runtime.journal_mode import beside
from calibrate.runtime.registry import KINDS
from calibrate.runtime.store import (
    FILE,
    Store,
    connect,
    is_empty,
    is_locked,
    locked,
    open_file,
    open_scratch,
)

Study = dict[str, Any]

_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def open_store(
    folder: Path | None, study: Study, tables: str, compared: Callable[[Study], Study]
) -> Iterator[Store]:
    """The store of `study`, made with the SQL `tables` if it is new; a temporary one for None.

    A folder that is in use, or whose study differs from `compared(it)`, is refused and left intact.
    Only a study that was marked `abandoned`, because it never got going, gives way.
    """
    try:
        with ExitStack() as stack:
            if folder is None:
                fresh, store = True, open_scratch()
            else:
                stack.enter_context(_locked(folder))
                fresh = _make_way(folder, compared)
                store = stack.enter_context(open_file(folder))
            if fresh:
                store.create(study, tables)
            yield store
    except sqlite3.OperationalError as error:
        raise _cannot_write(folder, error) from error


def write_products(folder: Path | None, save: Callable[[Path], None]) -> None:
    """Have a result `save` its files beside the store, if there is a folder."""
    if folder is not None:
        try:
            save(folder)
        except OSError as error:
            raise _cannot_write(folder, error) from error


def _cannot_write(folder: Path | None, error: OSError | sqlite3.Error) -> Exception:
    if folder is None:
        return RunError(
            f"cannot keep the results in the temporary folder ({error}): free some space there, "
            "or give `out`"
        )
    name, number = getattr(error, "sqlite_errorname", ""), getattr(error, "errno", None)
    if isinstance(error, sqlite3.Error) and is_locked(error):
        return locked(folder / FILE)
    if name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
        return _unlockable(folder, error)
    if name.startswith(("SQLITE_READONLY", "SQLITE_PERM")) or number in _READ_ONLY:
        return _read_only(folder, error)
    # SQLite reports a quota that is used up as an error of input and output.
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or number in _FULL:
        return RunError(
            f"cannot write to {folder} ({error}): the disk may be full. What was stored is intact: "
            "free some space and run the same command to resume"
        )
    return RunError(
        f"cannot write to {folder} ({error}). What was stored is intact: remove the cause and run "
        "the same command to resume"
    )


def _read_only(folder: Path, cause: object) -> InputError:
    return InputError(
        f"cannot write to {folder}, which is read-only or holds a file that is ({cause}): make it "
        "writable, or use another folder. `calibrate.load` reads it as it is"
    )


def _unlockable(folder: Path, cause: object) -> InputError:
    return InputError(
        f"the file system of {folder} cannot lock files ({cause}): use a folder on another disk, "
        "or have it mounted with locks (on Lustre, the option flock)"
    )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if not (folder / FILE).exists():
        for name in (*(kind.product for kind in KINDS.values()), "report.html"):
            if (folder / name).exists():
                raise InputError(f"{folder} holds a {name} but no store: use another folder")
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _check_locks_work(folder)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another run is using {folder}: wait for it to end, or use another folder"
        ) from None
    except OSError as error:
        if error.errno in _READ_ONLY:
            raise _read_only(folder, error.strerror) from None
        raise InputError(f"cannot write to {folder} ({error.strerror}): use another") from None
    try:
        yield
    finally:
        lock.release()


def _check_locks_work(folder: Path) -> None:
    """Some versions of filelock take such a failure for another run, or for a stale lock file."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                raise _unlockable(folder, error.strerror) from None


def _make_way(folder: Path, compared: Callable[[Study], Study]) -> bool:
    """Whether the store must be made anew. Raises if it belongs to another study."""
    path = folder / FILE
    if not path.exists():
        return True
    if beside(path, "-journal").exists():
        # Killed in a commit: only a writer can roll that back.
        with closing(sqlite3.connect(path)) as database:
            is_empty(database)
    with connect(folder) as database:
        if is_empty(database):
            return True
        store = Store(database, folder)
        stored, abandoned = store.get("study"), store.get("abandoned", False)
    if abandoned:
        for ending in ("-wal", "-shm", ""):
            beside(path, ending).unlink(missing_ok=True)
        return True
    if stored != (study := json.loads(json.dumps(compared(stored)))):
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
