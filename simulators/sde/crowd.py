"""One run of the reflected SDEs: its start, its progress and its records."""

import math

import numpy as np

from simulators.base import Params
from simulators.lattice import room
from simulators.sde import obstacles
from simulators.sde.fields import empty_fields
from simulators.sde.kernel import LOCAL_TIME, integrate
from simulators.sde.state import ACTIVE, GONE, PASSIVE, Parcels, Setting
from simulators.sde.steps import Steps, longest_step

# The kernel returns this often, which bounds memory and lets an interrupt through.
STEPS_PER_CALL, WORK_PER_CALL = 1024, 2**22


class Crowd:
    """The parcels, and the kernel's totals at each of `times` that has been reached."""

    def __init__(self, params: Params, rng: np.random.Generator) -> None:
        self._key = int(rng.integers(2**63))
        self._setting, self._boxes = _setting(params), obstacles.sealed(params)
        self._parcels = _place(params, self._boxes, rng)
        self._fields = empty_fields(self._setting.cells, len(self._parcels.state))
        self._per_call = min(STEPS_PER_CALL, math.ceil(WORK_PER_CALL / work_per_step(params)))
        self._taken = 0
        self.steps, self.times = Steps(params), room.output_times(params)
        self.records = np.empty((LOCAL_TIME + 1, len(self.times)))
        self.peak_active = 0.0

    def advance(self, goal: int) -> None:
        """Go on until `goal` steps have been taken."""
        while self._taken < goal:
            first, self._taken = self._taken, min(goal, self._taken + self._per_call)
            clock = self.steps.time(np.arange(first, self._taken + 1))
            totals = np.empty((len(clock), len(self.records)))
            state = self._setting, self._boxes, self._parcels, self._fields
            integrate(*state, self._key, first, np.diff(clock), totals)
            self._record(clock, totals)

    def frame(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions, NaN for those who have left, and states in the lattice's code."""
        state = self._parcels.state
        positions = np.where(state == GONE, np.nan, self._parcels.position).T
        return positions, (state == ACTIVE).astype(np.int8) - (state == PASSIVE)

    def _record(self, clock: np.ndarray, totals: np.ndarray) -> None:
        due = slice(self.times.searchsorted(clock[0]), self.times.searchsorted(clock[-1], "right"))
        for record, total in zip(self.records, totals.T, strict=True):
            record[due] = np.interp(self.times[due], clock, total)
        self.peak_active = max(self.peak_active, float(totals[:, ACTIVE].max()))


def _cells(params: Params) -> int:
    return max(1, round(params["size"] / params["cell_size"]))


def _parcel_count(params: Params, species: str) -> int:
    """Those placed by the user are a parcel each."""
    mass = params["parcel_mass"] if params[f"{species}_positions"] is None else 1
    return math.ceil(room.population(params, species) / mass)


def count_parcels(params: Params) -> int:
    """The parcels of both species."""
    return sum(_parcel_count(params, species) for species in room.SPECIES)


def work_per_step(params: Params) -> float:
    """In moves of a parcel: a jump, an obstacle and a cell each count as one more."""
    parcels = count_parcels(params)
    moves = 1 + params["jump_rate"] * min(longest_step(params), params["duration"])
    return parcels * moves * (1 + len(obstacles.sealed(params))) + _cells(params) ** 2


def _setting(params: Params) -> Setting:
    left, right = room.door_span(params)
    return Setting(
        size=float(params["size"]),
        door_left=float(left),
        door_right=float(right),
        blind_below=float(room.blind_rows(params)),
        drift=params["drift"],
        repulsion=params["repulsion"],
        jump_rate=params["jump_rate"],
        jump_size=params["jump_size"],
        cells=_cells(params),
        any_neighbour=params["conversion"] == "any",
    )


def _place(params: Params, boxes: np.ndarray, rng: np.random.Generator) -> Parcels:
    """The parcels at the start, actives first."""
    n = count_parcels(params)
    parcels = Parcels(np.empty((2, n)), np.empty(n, np.uint8), np.empty(n), np.zeros(n))
    first = 0
    for species, state in zip(room.SPECIES, (ACTIVE, PASSIVE), strict=True):
        count, sites = _parcel_count(params, species), params[f"{species}_positions"]
        own = slice(first, first + count)
        if sites is None:
            parcels.position[:, own] = obstacles.scatter(count, params["size"], boxes, rng).T
        else:
            parcels.position[:, own] = sites.T - 0.5
        parcels.state[own] = state
        parcels.mass[own] = room.population(params, species) / max(1, count)
        first += count
    return parcels
