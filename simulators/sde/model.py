"""The reflected SDEs behind `simulate`: their parameters, limits and outputs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size
from simulators.lattice import room
from simulators.sde import obstacles
from simulators.sde.crowd import Crowd, count_parcels, work_per_step
from simulators.sde.kernel import LOCAL_TIME
from simulators.sde.state import ACTIVE, GONE, PASSIVE
from simulators.sde.steps import longest_step

MAX_STEPS = 1e8
MAX_WORK = 1e11
MAX_SNAPSHOT_PARCELS = 2e7


class Sde(Simulator):
    """Reflected SDEs for active and passive crowds: a low-fidelity `lattice`."""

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
        work = (steps + len(params["output_times"] or ())) * work_per_step(params)
        check_size("the number of moves", work, MAX_WORK, "lower duration or raise parcel_mass")
        kept = params["snapshots"] * count_parcels(params)
        check_size("snapshots × parcels", kept, MAX_SNAPSHOT_PARCELS, "lower snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False

    def warm_up(self) -> None:
        self.simulate({"duration": 1})

    def run(self, params: Params, seed: int) -> Output:
        crowd = Crowd(params, np.random.default_rng(seed))
        frame_steps, frames = crowd.steps.nearest(room.snapshot_times(params)), []
        for step in frame_steps.tolist():
            crowd.advance(step)
            frames.append(crowd.frame())
        crowd.advance(crowd.steps.count)

        records = crowd.records
        output = room.curves(crowd.times, records[ACTIVE], records[PASSIVE], records[GONE])
        output["peak_active"] = crowd.peak_active
        output["local_time"] = records[LOCAL_TIME] / max(1, room.total_population(params))
        if frames:
            positions, states = map(np.array, zip(*frames, strict=True))
            output["snapshot_time"] = crowd.steps.time(frame_steps)
            output |= {"snapshot_position": positions, "snapshot_state": states}
        return output
