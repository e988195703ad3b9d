"""Private copies of a large array that cost nothing until they are written to."""

from __future__ import annotations

import ctypes
import mmap
import os
import sys
import tempfile
import weakref
from functools import cache
from typing import IO, Any, Literal

import numpy as np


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

    def copy(self) -> np.ndarray:
        """A writable array with the original's values."""
        memory = _map_privately(self._file.fileno(), self._size)
        return np.ndarray(self._shape, self._dtype, memory, order=self._order)


def _nameless_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):  # in memory, as a node's temporary folder may be small
        return os.fdopen(os.memfd_create("calibrate-array"), "w+b")
    return tempfile.TemporaryFile()


def _map_privately(descriptor: int, size: int) -> Any:
    if sys.platform == "win32":
        return mmap.mmap(descriptor, size, access=mmap.ACCESS_COPY)
    # Before Python 3.13 each mmap object holds a file descriptor, and a model that keeps its
    # parameters would run out of them.
    protection = mmap.PROT_READ | mmap.PROT_WRITE
    address = _libc().mmap(None, size, protection, mmap.MAP_PRIVATE, descriptor, 0)
    if address == ctypes.c_void_p(-1).value:
        raise MemoryError(f"no room for a copy of an array of {size:,} bytes")
    memory = (ctypes.c_char * size).from_address(address)
    weakref.finalize(memory, _libc().munmap, address, size).atexit = False
    return memory


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None)
    pointer, size, number = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    libc.mmap.argtypes = [pointer, size, number, number, number, ctypes.c_long]
    libc.mmap.restype = pointer
    libc.munmap.argtypes = [pointer, size]
    return libc
