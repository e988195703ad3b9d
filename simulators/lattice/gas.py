"""The state of the lattice gas, laid out for the kernel."""

import numpy as np

from simulators.base import Params
from simulators.lattice import room
from simulators.lattice.kernel import (
    ACTIVE,
    DOWN,
    EMPTY,
    EXIT,
    LEFT,
    PASSIVE,
    RIGHT,
    TALLY,
    UP,
    WALL,
    attempt_hops,
)


class Gas:
    """The particles in the room, and the counts so far."""

    def __init__(self, params: Params, rng: np.random.Generator) -> None:
        self._drift = params["drift"]
        self._any_neighbour = params["conversion"] == "any"
        self.grid = _filled_room(params, rng)
        self.favoured = _favoured_hops(params)
        self.sites = np.flatnonzero(self.grid & (ACTIVE | PASSIVE)).astype(np.uint32)
        steps = {UP: len(self.grid), DOWN: -len(self.grid), RIGHT: 1, LEFT: -1}
        # Unsigned, so that compiled indexing skips its test for negative indices; sums wrap round.
        self.offsets = np.array([steps[direction] for direction in range(4)]).astype(np.uint32)
        self._tallies = np.zeros(1, TALLY)
        self.tally = self._tallies[0]
        self.tally["active"] = self.tally["peak_active"] = room.population(params, "active")
        self.tally["passive"] = room.population(params, "passive")
        self._key = int(rng.integers(2**63))

    @property
    def present(self) -> int:
        """How many particles are in the room."""
        return int(self.tally["active"] + self.tally["passive"])

    def advance(self, slots: int, count: int) -> None:
        """Make `count` attempts, shared among the `slots` particles present some time ago."""
        attempt_hops(
            self.grid.ravel(),
            self.favoured.ravel(),
            self.sites,
            self.offsets,
            self._tallies,
            self._drift,
            self._any_neighbour,
            self._key,
            slots,
            count,
        )

    def occupancy(self) -> np.ndarray:
        """The paper's η at [y − 1, x − 1]: 1 active, −1 passive, 0 empty."""
        inside = self.grid[1:-1, 1:-1]
        return (inside == ACTIVE).astype(np.int8) - (inside == PASSIVE)


def _filled_room(params: Params, rng: np.random.Generator) -> np.ndarray:
    """What each cell [y, x] holds at the start."""
    size = params["size"]
    grid = np.full((size + 2, size + 2), WALL, np.uint8)
    grid[1:-1, 1:-1] = EMPTY
    left, right = room.door_span(params)
    grid[-1, left + 1 : right + 1] = EXIT
    unplaced = []
    for species, kind in zip(room.SPECIES, (ACTIVE, PASSIVE), strict=True):
        sites = params[f"{species}_positions"]
        if sites is None:
            unplaced.append((kind, room.population(params, species)))
        else:
            grid[sites[:, 1], sites[:, 0]] = kind
    for kind, count in unplaced:
        grid.flat[rng.choice(np.flatnonzero(grid == EMPTY), count, replace=False)] = kind
    return grid


def _favoured_hops(params: Params) -> np.ndarray:
    """For each cell [y, x], a bit for each direction in which an active hops at rate 1 + ε."""
    size = params["size"]
    x, middle = np.arange(size + 2), (size + 1) / 2
    row = np.full(size + 2, 1 << UP, np.uint8)
    for direction, step in ((RIGHT, 1), (LEFT, -1)):
        row[abs(x + step - middle) < abs(x - middle)] |= 1 << direction
    favoured = np.zeros((size + 2, size + 2), np.uint8)
    favoured[room.blind_rows(params) + 1 :] = row
    return favoured
