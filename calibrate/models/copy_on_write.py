"""Private copies of a large array that cost nothing until they are written to."""

from __future__ import annotations

import ctypes
import mmap
import os
import sys
import tempfile
import weakref
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

# The top bits of a page's entry in Linux's /proc/self/pagemap.
_PRESENT, _SWAPPED, _OF_FILE = 0b100, 0b010, 0b001


class CopyOnWrite:
    """Keeps an array in a nameless file. Each `copy` is a private mapping of that file.

    The system shares a page of memory among the copies until one of them changes it. Unlike a
    read-only view, a copy works in compiled code that writes to it, or asks whether it may.
    """

    def __init__(self, array: np.ndarray) -> None:
        self._order: Literal["C", "F"] = "F" if np.isfortran(array) else "C"
        self._shape, self._dtype, self._size = array.shape, array.dtype, array.nbytes
        self._file = _nameless_file()
        weakref.finalize(self, self._file.close)
        self._file.write(array.ravel(self._order).view(np.uint8).data)
        self._file.flush()
        self._spare: list[_Mapping] = []

    def copy(self) -> np.ndarray:
        """A writable array with the original's values."""
        memory: Any
        if sys.platform == "win32":
            memory = mmap.mmap(self._file.fileno(), self._size, access=mmap.ACCESS_COPY)
        else:
            # To fill a new mapping with pages takes nearly as long as to copy them.
            mapping = self._spare.pop() if self._spare else None
            self._spare.clear()
            if not mapping or not _can_see_writes() or mapping.was_written():
                mapping = _Mapping(self._file, self._size)
            memory = (ctypes.c_char * self._size).from_address(mapping.address)
            weakref.finalize(memory, self._spare.append, mapping)
        return np.ndarray(self._shape, self._dtype, memory, order=self._order)


class _Mapping:
    """A private mapping of a file.

    Before Python 3.13 an `mmap.mmap` holds a file descriptor, and a model that keeps its parameters
    would run out of them.
    """

    def __init__(self, file: IO[bytes], size: int) -> None:
        protection = mmap.PROT_READ | mmap.PROT_WRITE
        self.address = _libc().mmap(None, size, protection, mmap.MAP_PRIVATE, file.fileno(), 0)
        if self.address == ctypes.c_void_p(-1).value:
            raise MemoryError(f"no room for a copy of an array of {size:,} bytes")
        self._n_pages = -(-size // mmap.PAGESIZE)
        weakref.finalize(self, _libc().munmap, self.address, size).atexit = False

    def was_written(self) -> bool:
        """Whether any page has become its own."""
        with Path("/proc/self/pagemap").open("rb") as pagemap:
            pagemap.seek(self.address // mmap.PAGESIZE * 8)
            flags = np.frombuffer(pagemap.read(self._n_pages * 8), np.uint64) >> 61
        return bool(((flags & (_PRESENT | _SWAPPED) > 0) & (flags != _PRESENT | _OF_FILE)).any())


@cache
def _can_see_writes() -> bool:
    """Only Linux tells, and not in every sandbox."""
    with suppress(OSError), _nameless_file() as file:
        file.truncate(mmap.PAGESIZE)
        mapping = _Mapping(file, mmap.PAGESIZE)
        ctypes.memset(mapping.address, 1, 1)
        return mapping.was_written()
    return False


def _nameless_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):  # in memory, as a node's temporary folder may be small
        return os.fdopen(os.memfd_create("calibrate-array"), "w+b")
    return tempfile.TemporaryFile()


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None)
    pointer, size, number = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    libc.mmap.argtypes = [pointer, size, number, number, number, ctypes.c_long]
    libc.mmap.restype = pointer
    libc.munmap.argtypes = [pointer, size]
    return libc
