"""The store on local and shared disks, and in the hands of other programs."""

import errno
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

from calibrate.core.errors import InputError, RunError
from calibrate.runtime import journal_mode
from calibrate.runtime.folder import open_store
from calibrate.runtime.store import FILE, file_uri, read_store

STUDY = {"kind": "fit"}


def opened(folder):
    return open_store(folder, STUDY, "CREATE TABLE rows (n);", lambda stored: STUDY)


def add(store, count=1):
    for _ in range(count):
        store.database.execute("INSERT INTO rows VALUES (1)")
        store.database.commit()


def n_rows(folder):
    with read_store(folder) as store:
        return store.database.execute("SELECT count(*) FROM rows").fetchone()[0]


def copied(folder, to, pattern=FILE):
    to.mkdir(exist_ok=True)
    for file in folder.glob(pattern):
        if not file.name.endswith("-shm"):
            shutil.copyfile(file, to / file.name)
    return to


def names(folder):
    return sorted(file.name for file in folder.glob("store*"))


@pytest.fixture
def mount(monkeypatch):
    """Says what kind of file system holds the tests' folders."""

    def mount(kind, options="rw"):
        mounts = [SimpleNamespace(mountpoint="/", fstype=kind, opts=options)]
        monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)

    mount("ext4")
    return mount


@pytest.fixture
def folder(tmp_path, mount):
    return tmp_path / "why? 100% #1"


def test_the_file_alone_catches_up_while_nothing_is_written(
    folder, tmp_path, monkeypatch, wait_until
):
    monkeypatch.setattr(journal_mode, "CHECKPOINT_SECONDS", 0.02)
    with opened(folder) as store, closing(sqlite3.connect(folder / FILE)) as reader:
        reader.execute("SELECT * FROM rows").fetchall()
        add(store, 468)
        assert f"{FILE}-wal" in names(folder)

        def has_caught_up():
            with store.database._committing:
                return n_rows(copied(folder, tmp_path / "copy")) == 468

        wait_until(has_caught_up)


@pytest.mark.parametrize("statement", ["SELECT 1", "BEGIN"])
def test_the_file_alone_is_whole_at_the_end_though_a_reader_stays(
    statement, folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(journal_mode, "LAST_CHECKPOINT_SECONDS", 0.01)
    with opened(folder) as store:
        reader = sqlite3.connect(folder / FILE)
        reader.execute(statement)
        reader.execute("SELECT * FROM rows").fetchall()
        add(store, 5)
    assert n_rows(copied(folder, tmp_path / "copy")) == 5
    with opened(folder) as store:
        store.start_writing()
        add(store)
        reader.close()
        add(store)
    assert (n_rows(folder), names(folder)) == (7, [FILE])


def test_a_file_whose_tables_were_in_a_lost_log_is_not_taken_for_a_new_one(tmp_path, mount):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE rows (n)")
        copy = copied(tmp_path, tmp_path / "copy")
    for _ in range(2):
        with pytest.raises(InputError, match="-wal, which is missing"), opened(copy):
            pass


@pytest.mark.parametrize(
    ("kind", "options"), [("nfs4", "rw"), ("lustre", "rw"), ("fuse.new", ""), ("NTFS", "rw,remote")]
)
def test_a_shared_disk_gets_no_log_and_no_shared_memory(kind, options, folder, mount):
    mount(kind, options)
    with opened(folder) as store:
        add(store, 3)
        assert (n_rows(folder), names(folder)) == (3, [FILE])
        assert store.database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


@pytest.mark.parametrize("trouble", ["nfs", "no shared memory"])
def test_a_killed_run_reads_and_resumes_where_its_log_cannot_work(trouble, folder, tmp_path, mount):
    with opened(folder) as store:
        add(store, 3)
        moved = copied(folder, tmp_path / "moved", "store*")
    if trouble == "nfs":
        mount("nfs")
    else:
        (moved / f"{FILE}-shm").symlink_to(tmp_path / "absent" / "file")
    before = names(moved)
    assert (n_rows(moved), names(moved)) == (3, before)
    with opened(moved) as store:
        store.start_writing()
        add(store)
    assert (n_rows(moved), names(moved)) == (4, [FILE])


def test_a_new_store_works_without_shared_memory(folder):
    (folder / f"{FILE}-shm").mkdir(parents=True)
    with opened(folder) as store:
        add(store, 2)
        assert n_rows(folder) == 2


def test_commits_that_outpace_a_slow_disk_are_put_off_and_not_lost(folder, mount, monkeypatch):
    mount("nfs")
    clock = SimpleNamespace(now=time.monotonic(), step=0.1)

    def monotonic():
        clock.now += clock.step
        return clock.now

    monkeypatch.setattr(journal_mode, "time", SimpleNamespace(monotonic=monotonic))
    with opened(folder) as store:
        add(store, 12)
        clock.step = 0
        add(store, 8)
        assert 5 <= n_rows(folder) < 20
        store.database.execute("INSERT INTO rows VALUES (0)")
        store.database.rollback()
        clock.now += 3600
        add(store)
        assert n_rows(folder) == 21
        clock.now -= 3600
        add(store)
        assert n_rows(folder) == 21
    assert n_rows(folder) == 22


@pytest.mark.parametrize("statement", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE"])
def test_a_store_that_another_program_holds_is_called_locked(statement, folder, monkeypatch):
    with opened(folder):
        pass
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **{**k, "timeout": 0}))
    with closing(connect(folder / FILE)) as other:
        other.execute(statement)
        with pytest.raises(InputError, match="locked by another program"), opened(folder) as store:
            store.start_writing()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(number, folder, monkeypatch):
    def flock(*arguments):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(InputError, match="cannot lock files"), opened(folder):
        pass


@pytest.mark.parametrize(
    ("pragma", "error", "words"),
    [("query_only = 1", InputError, "read-only"), ("max_page_count = 1", RunError, "may be full")],
)
def test_read_only_is_told_from_full(pragma, error, words, folder):
    with pytest.raises(error, match=words), opened(folder) as store:
        store.database.execute(f"PRAGMA {pragma}")
        store.put(note="x" * 100_000)


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\my run\s"), "file:////server/share/my%20run/s"),
        (PureWindowsPath(r"C:\why?\s"), "file:///C:/why%3F/s"),
        (PurePosixPath("/é#/s"), "file:///%C3%A9%23/s"),
    ],
)
def test_a_path_becomes_a_uri_without_a_host(path, uri):
    assert file_uri(path) == uri


def test_sqlite_opens_a_path_that_starts_like_a_network_one(folder):
    with opened(folder) as store:
        add(store)
    uri = file_uri(PureWindowsPath(f"/{folder / FILE}"))
    with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
        assert database.execute("SELECT * FROM rows").fetchall() == [(1,)]
