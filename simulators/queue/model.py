"""The queue's parameters and outputs."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_seed, check_size
from simulators.queue.infection import Encounters, case_distribution
from simulators.queue.kernel import DT, Floor, path_length, walk

INCHES_PER_FOOT = 12
GROUP_SIZES = (1, 2, 1, 3, 2, 1, 4, 2)
HALF_SHOULDERS = 0.75  # ft
GOLDEN_FRACTION = 0.6180339887498949
MAX_MOVES = 1e11
MAX_SNAPSHOT_POINTS = 1e7


class Queue(Simulator):
    """People walk through a winding queue, and one of them is infectious."""

    name = "queue"
    # Up to 10 ft/s, the repulsion stops a walker before one step can close the gap ahead.
    parameters = (
        Parameter("walking_speed", 4.0, "ft/s", "speed with nobody ahead", (0.5, 10), (3.2, 5.4)),
        Parameter("group_spacing", 20.0, "in", "gap kept within a group", (6, 240), (15, 25)),
        Parameter("stranger_spacing", 36.0, "in", "gap kept between groups", (6, 240), (25, 40)),
        Parameter("infection_radius", 72.0, "in", "distance of a contact", (0, 1200), (36, 84)),
        Parameter(
            "infection_probability", 0.1, "", "infectivity of a contact", (0, 1), (0.025, 0.225)
        ),
        Parameter("n_people", 300, "people", "size of the crowd", (1, 5000)),
        Parameter("n_lanes", 6, "", "parallel lanes", (1, 200)),
        Parameter("lane_length", 76.0, "ft", "straight length of a lane", (1, 10_000)),
        Parameter("lane_width", 5.5, "ft", "width of a lane", (2 * HALF_SHOULDERS, 100)),
        Parameter("service_time", 0.0, "s", "time each person stands at the desk", (0, 3600)),
        Parameter(
            "separator", "rope", "", "what parts the lanes; a wall blocks contact",
            choices=("rope", "wall"),
        ),
        Parameter(
            "crowd", "random", "", "whether the seed draws group sizes and places across the lane",
            choices=("random", "regular"),
        ),
        Parameter("snapshots", 0, "", "evenly spaced states to record", (0, 10_000)),
    )  # fmt: skip
    units: ClassVar[Mapping[str, str]] = {
        "expected_infections": "people",
        "new_infections": "people",
        "mean_contacts": "people",
        "clearing_time": "s",
        "contacts": "people",
        "distribution": "probability",
        "snapshot_time": "s",
        "snapshot_position": "ft",
    }
    cheap_parameters = ("infection_radius", "infection_probability")

    def check(self, params: Params) -> None:
        n = params["n_people"]
        gap = max(params["group_spacing"], params["stranger_spacing"]) / INCHES_PER_FOOT
        seconds = n * (params["service_time"] + gap / params["walking_speed"] + 1)
        check_size("people × steps", n * seconds / DT, MAX_MOVES, "lower n_people or service_time")
        recorded = n * params["snapshots"]
        check_size("snapshots × n_people", recorded, MAX_SNAPSHOT_POINTS, "lower snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False  # `new_infections` is a draw, even in the regular crowd

    def warm_up(self) -> None:
        self.simulate({"n_people": 2})

    def run(self, params: Params, seed: int) -> Output:
        radius = params["infection_radius"] / INCHES_PER_FOOT
        probability = params["infection_probability"]
        rng = np.random.default_rng(seed)
        crowd = draw_crowd(params, rng)
        encounters, steps, _ = _walk(params, crowd, radius)
        outcomes = encounters.outcomes(np.array([radius]), np.array([probability]), rng)
        contacts = encounters.contacts(radius)
        output: dict[str, Any] = {name: float(column[0]) for name, column in outcomes.items()}
        output["clearing_time"] = steps * DT
        output["contacts"] = contacts.astype(float)
        output["distribution"] = case_distribution(contacts, probability)
        if params["snapshots"]:
            # Only now is it known how long the walk lasts, so it is walked again.
            at = np.linspace(0, steps, params["snapshots"], endpoint=False).astype(np.int64)
            output["snapshot_time"] = at * DT
            output["snapshot_position"] = _walk(params, crowd, 0.0, at)[2]
        return output

    def simulate_many(
        self, params: Mapping[str, Any], variations: Mapping[str, np.ndarray], seed: int
    ) -> Mapping[str, np.ndarray]:
        columns = {name: self._check_column(name, values) for name, values in variations.items()}
        if len({len(column) for column in columns.values()}) != 1:
            raise ValueError("variations: give one or more columns, all of the same length")
        resolved = self.resolve(params)
        varied = resolved | columns
        radius, probability = np.broadcast_arrays(
            varied["infection_radius"] / INCHES_PER_FOOT, varied["infection_probability"]
        )
        rng = np.random.default_rng(check_seed(seed))
        encounters, steps, _ = _walk(resolved, draw_crowd(resolved, rng), radius.max())
        outcomes = encounters.outcomes(radius, probability, rng)
        return {**outcomes, "clearing_time": np.full(len(radius), steps * DT)}

    def _check_column(self, name: str, values: np.ndarray) -> np.ndarray:
        if name not in self.cheap_parameters:
            cheap = " and ".join(self.cheap_parameters)
            raise ValueError(f"{name} cannot vary within one walk: only {cheap} can")
        column = np.asarray(values)
        if column.ndim != 1 or not column.size or column.dtype.kind not in "iuf":
            raise ValueError(f"variations of {name}: give a flat array of one or more numbers")
        for extreme in (column.min(), column.max()):
            self.parameter(name).check(extreme.item())
        return column.astype(float)


def floor_of(params: Mapping[str, Any]) -> Floor:
    """The lanes that these parameters describe."""
    walled = params["separator"] == "wall"
    return Floor(params["n_lanes"], params["lane_length"], params["lane_width"], walled)


def draw_crowd(params: Params, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The gap that each person keeps ahead, and their offset to the left, in feet."""
    n: int = params["n_people"]
    if params["crowd"] == "regular":
        sizes = np.resize(GROUP_SIZES, n)
        across = (0.5 + GOLDEN_FRACTION * np.arange(n)) % 1
    else:
        sizes, across = rng.choice(GROUP_SIZES, n), rng.random(n)
    leads_group = np.isin(np.arange(n), sizes.cumsum() - sizes)
    spacing = np.full(n, params["group_spacing"])
    spacing[leads_group] = params["stranger_spacing"]
    return spacing / INCHES_PER_FOOT, (params["lane_width"] / 2 - HALF_SHOULDERS) * (2 * across - 1)


def _walk(
    params: Params,
    crowd: tuple[np.ndarray, np.ndarray],
    reach: float,
    snapshot_steps: np.ndarray | None = None,
) -> tuple[Encounters, int, np.ndarray]:
    """The pairs who came within `reach` feet, the steps until all had left, and the snapshots."""
    spacing, offset = crowd
    n, floor = len(spacing), floor_of(params)
    at = np.empty(0, np.int64) if snapshot_steps is None else snapshot_steps
    along = path_length(floor) - (spacing.cumsum() - spacing[:1])
    closest = np.full((n, n), np.inf)
    snapshots = np.full((len(at), n, 2), np.nan)
    speed, service_steps = params["walking_speed"], round(params["service_time"] / DT)
    steps = walk(floor, along, spacing, offset, speed, service_steps, reach, closest, at, snapshots)
    near = np.flatnonzero(closest < reach * reach)
    return Encounters(n, np.array(np.divmod(near, n)), closest.ravel()[near]), steps, snapshots
