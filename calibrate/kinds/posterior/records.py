"""The store's table of draws, which each round replaces."""

from __future__ import annotations

import numpy as np

from calibrate.core.blobs import pack, unpack
from calibrate.runtime.store import Store

# Each of a folder's budgets has its own `leg`. The arrays `posterior` and `prior` have the values
# of the parameters and then of the noise's scales; `predicted` has what runs from the posterior
# would have shown at the data's points.
TABLE = """
CREATE TABLE draws (
    leg INTEGER NOT NULL, name TEXT NOT NULL, width INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (leg, name)
);
"""


def write_draws(store: Store, leg: int, **arrays: np.ndarray) -> None:
    """Replace the arrays of these names."""
    rows = [(leg, name, array.shape[1], pack(array)) for name, array in arrays.items()]
    store.database.execute("DELETE FROM draws WHERE leg >= ?", (leg,))
    store.database.executemany("INSERT INTO draws VALUES (?, ?, ?, ?)", rows)
    store.database.commit()


def read_draws(store: Store) -> dict[str, np.ndarray]:
    """The arrays of the latest budget that has any, by name."""
    query = "SELECT name, width, data FROM draws WHERE leg < ? ORDER BY leg"
    rows = store.database.execute(query, (len(store.get("budgets", ())),))
    return {name: unpack(data, -1, width) for name, width, data in rows}
