"""The reflected SDEs behind `simulate`: parameters, the start and the outputs."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size
from simulators.lattice import room
from simulators.sde import obstacles
from simulators.sde.fields import empty_fields
from simulators.sde.kernel import LOCAL_TIME, integrate
from simulators.sde.state import ACTIVE, GONE, PASSIVE, Parcels, Setting
from simulators.sde.steps import Steps, longest_step

MAX_STEPS = 1e8
MAX_WORK = 1e11
MAX_SNAPSHOT_PARCELS = 2e7
WORK_PER_CALL = 2**22
"""The kernel returns about this often, which bounds memory and lets an interrupt through."""
STEPS_PER_CALL = 1024


class Sde(Simulator):
    """Reflected SDEs for active and passive crowds: the cheap twin of `lattice`."""

    name = "sde"
    parameters = (
        *room.PARAMETERS,
        Parameter(
            "parcel_mass",
            4.0,
            "particles",
            "the most particles w that one parcel stands for",
            (1, 1e7),
        ),
        Parameter("dt", 4.0, "time", "the longest step Δt", (1e-9, 1e9)),
        Parameter(
            "cell_size", 10.0, "sites", "rough side of the cells that measure density", (1, 1e9)
        ),
        Parameter(
            "repulsion", 0.0, "sites⁴/time", "κ, the drift down the density gradient", (0, 1e3)
        ),
        Parameter("jump_rate", 0.0, "1/time", "λ, the rate of a parcel's jumps", (0, 1e3)),
        Parameter(
            "jump_size", 1.0, "sites", "s, a jump's standard deviation on each axis", (0, 1e4)
        ),
        Parameter(
            "obstacles",
            None,
            "sites",
            "[left, bottom, right, top] of each rectangle",
            parse=obstacles.parse_obstacles,
        ),
    )
    units = room.UNITS | {
        "local_time": "sites",
        "snapshot_position": "sites",
        "snapshot_state": "1 active, −1 passive, 0 gone",
    }

    def check(self, params: Params) -> None:
        room.check_room(params)
        obstacles.check_obstacles(params)
        cure = "lower duration, raise dt, or thicken the thinnest obstacle"
        steps = params["duration"] / max(longest_step(params), 1e-300)
        check_size("the number of steps", steps, MAX_STEPS, cure)
        work = (steps + len(params["output_times"] or ())) * _work_per_step(params)
        check_size(
            "steps × (parcels + cells)", work, MAX_WORK, "lower duration or raise parcel_mass"
        )
        kept = params["snapshots"] * sum(_parcel_count(params, kind) for kind in room.SPECIES)
        check_size("snapshots × parcels", kept, MAX_SNAPSHOT_PARCELS, "lower snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False

    def warm_up(self) -> None:
        self.simulate({"duration": 1})

    def run(self, params: Params, seed: int) -> Output:
        rng = np.random.default_rng(seed)
        key = int(rng.integers(2**63))
        setting, boxes, steps = _setting(params), obstacles.sealed(params), Steps(params)
        parcels = _place(params, boxes, rng)
        fields = empty_fields(setting.cells, len(parcels.state))
        times, frame_steps = room.output_times(params), steps.nearest(room.snapshot_times(params))
        per_call = min(STEPS_PER_CALL, math.ceil(WORK_PER_CALL / _work_per_step(params)))

        records, peak, taken = np.empty((LOCAL_TIME + 1, len(times))), 0.0, 0
        frames = []
        for index, goal in enumerate([*frame_steps.tolist(), steps.count]):
            while taken < goal:
                clock = steps.time(np.arange(taken, min(goal, taken + per_call) + 1))
                totals = np.empty((len(clock), LOCAL_TIME + 1))
                integrate(setting, boxes, parcels, fields, key, taken, np.diff(clock), totals)
                due = slice(times.searchsorted(clock[0]), times.searchsorted(clock[-1], "right"))
                for record, total in zip(records, totals.T, strict=True):
                    record[due] = np.interp(times[due], clock, total)
                peak, taken = max(peak, float(totals[:, ACTIVE].max())), taken + len(clock) - 1
            if index < len(frame_steps):
                frames.append(_frame(parcels))

        output = room.curves(times, records[ACTIVE], records[PASSIVE], records[GONE])
        output["peak_active"] = peak
        output["local_time"] = records[LOCAL_TIME] / max(1, room.total_population(params))
        if frames:
            output["snapshot_time"] = steps.time(frame_steps)
            output["snapshot_position"], output["snapshot_state"] = map(
                np.array, zip(*frames, strict=True)
            )
        return output


def _cells(params: Params) -> int:
    return max(1, round(params["size"] / params["cell_size"]))


def _parcel_count(params: Params, species: str) -> int:
    """Those placed by the user are a parcel each."""
    mass = params["parcel_mass"] if params[f"{species}_positions"] is None else 1
    return math.ceil(room.population(params, species) / mass)


def _work_per_step(params: Params) -> float:
    """In moves of a parcel: a jump, an obstacle and a cell each count as one more."""
    parcels = sum(_parcel_count(params, species) for species in room.SPECIES)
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
    n = sum(_parcel_count(params, species) for species in room.SPECIES)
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


def _frame(parcels: Parcels) -> tuple[np.ndarray, np.ndarray]:
    """Positions, NaN for those who have left, and states in the lattice's code."""
    state = parcels.state
    positions = np.where(state == GONE, np.nan, parcels.position).T
    return positions, (state == ACTIVE).astype(np.int8) - (state == PASSIVE)
