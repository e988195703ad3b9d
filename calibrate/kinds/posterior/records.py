"""The store's table of draws, which each round replaces."""

from __future__ import annotations

import numpy as np

from calibrate.core.blobs import pack, unpack
from calibrate.runtime.store import Store

TABLE = "CREATE TABLE draws (name TEXT PRIMARY KEY, width INTEGER NOT NULL, data BLOB NOT NULL);"
"""`posterior` and `prior` have the parameters' values, then the noise's scales. `predicted` has
what runs from the posterior would have shown at the data's points."""


def write_draws(store: Store, **arrays: np.ndarray) -> None:
    """Replace the arrays of these names."""
    rows = [(name, array.shape[1], pack(array)) for name, array in arrays.items()]
    store.database.executemany("INSERT OR REPLACE INTO draws VALUES (?, ?, ?)", rows)
    store.database.commit()


def read_draws(store: Store) -> dict[str, np.ndarray]:
    """All arrays by name."""
    rows = store.database.execute("SELECT name, width, data FROM draws")
    return {name: unpack(data, -1, width) for name, width, data in rows}
