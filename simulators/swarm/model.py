"""The swarm's parameters and outputs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size, is_number
from simulators.swarm.flight import Flight, count_agents, count_pairs, draw_scene
from simulators.times import OUTPUT_TIMES, check_output_times, recording_times

MAX_POINTS = 10_000
MAX_TARGETS = 1000
MAX_COORDINATE = 1e9
MAX_STEPS = 1e8
MAX_PULLS = 1e12
MAX_SNAPSHOT_POINTS = 1e7
TRAIL_POINTS = 401

Points = tuple[tuple[float, ...], ...]


def _parse_points(value: Any) -> Points:
    cure = "give a list of points, all [x, y] or all [x, y, z], such as [[400, 400]]"
    points = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(points, list | tuple):
        raise ValueError(cure)
    check_size("their number", len(points), MAX_POINTS, "give fewer")
    for point in points:
        if not isinstance(point, list | tuple | np.ndarray) or not all(map(is_number, point)):
            raise ValueError(cure)
        if len(point) not in (2, 3) or len(point) != len(points[0]):
            raise ValueError(cure)
        check_size("a coordinate", max(map(abs, point)), MAX_COORDINATE, "move the point nearer")
    return tuple(tuple(map(float, point)) for point in points)


def _design(name: str, default: float, unit: str, meaning: str, high: float = 1) -> Parameter:
    return Parameter(name, default, unit, meaning, valid=(0, high), search=(0, high))


class Swarm(Simulator):
    """Agents steer to targets, pulled and pushed by obstacles and each other."""

    name = "swarm"
    parameters = (
        _design("W_target", 10.0, "", "overall weight of targets", high=10),
        _design("W_obstacle", 5.0, "", "overall weight of obstacles", high=10),
        _design("W_agent", 7.5, "", "overall weight of other agents", high=10),
        _design("wt1", 0.25, "", "attraction to a target"),
        _design("wt2", 0.5, "", "repulsion from a target"),
        _design("wo1", 0.6, "", "attraction to an obstacle"),
        _design("wo2", 0.8, "", "repulsion from an obstacle"),
        _design("wa1", 0.3, "", "attraction to another agent"),
        _design("wa2", 0.85, "", "repulsion from another agent"),
        _design("a1", 0.15, "1/m", "decay of a target's attraction"),
        _design("a2", 0.5, "1/m", "decay of a target's repulsion"),
        _design("b1", 1.0, "1/m", "decay of an obstacle's attraction"),
        _design("b2", 0.75, "1/m", "decay of an obstacle's repulsion"),
        _design("c1", 0.9, "1/m", "decay of an agent's attraction"),
        _design("c2", 0.6, "1/m", "decay of an agent's repulsion"),
        Parameter("n_agents", 100, "agents", "agents drawn in [0, 10]²", (0, MAX_POINTS)),
        Parameter("n_obstacles", 10, "", "obstacles drawn in [50, 350]²", (0, MAX_POINTS)),
        Parameter("mass", 75.0, "kg", "mass of an agent", (1e-6, 1e9)),
        Parameter("thrust", 1e7, "N", "force with which an agent steers", (0, 1e15)),
        Parameter("max_speed", 2.0, "m/s", "speed limit", (0, 1e6)),
        Parameter("duration", 2000.0, "s", "time allowed", (0, 1e9)),
        Parameter("dt", 0.25, "s", "time step; the paper's is 0.001", (1e-9, 1e6)),
        Parameter("tolerance", 5.0, "m", "distance at which a target is reached", (0, 1e9)),
        Parameter("targets", ((400.0, 400.0),), "m", "list of points", parse=_parse_points),
        Parameter("obstacles", None, "m", "list of points, if not drawn", parse=_parse_points),
        Parameter("starts", None, "m", "list of agents' points, if not drawn", parse=_parse_points),
        Parameter("arrived_interact", False, "", "whether arrived agents still act on the rest"),
        replace(OUTPUT_TIMES, unit="s"),
        Parameter("snapshots", 0, "", "evenly spaced states to record", (0, 100_000)),
    )
    units: ClassVar[Mapping[str, str]] = {
        "time": "s",
        "arrived": "agents",
        "n_arrived": "agents",
        "arrival_times": "s",
        "unreached": "share of agents",
        "snapshot_time": "s",
        "snapshot_position": "m",
        "snapshot_obstacles": "m",
        "trail_time": "s",
        "trail_position": "m",
    }

    def check(self, params: Params) -> None:
        check_output_times(params)
        if not 1 <= len(params["targets"]) <= MAX_TARGETS:
            raise ValueError(f"targets: give 1 to {MAX_TARGETS} points, such as [[400, 400]]")
        for points, count in (("starts", "n_agents"), ("obstacles", "n_obstacles")):
            given = params[points]
            if given is not None and params[count] not in (
                len(given),
                self.parameter(count).default,
            ):
                raise ValueError(
                    f"{count} = {params[count]}, but {points} lists {len(given)}: leave {count} out"
                )
        steps = params["duration"] / params["dt"]
        check_size("duration / dt", steps, MAX_STEPS, "raise dt or lower duration")
        pulls = steps * count_pairs(params)
        check_size("steps × pairs", pulls, MAX_PULLS, "raise dt, or lower duration or n_agents")
        recorded = params["snapshots"] * count_agents(params)
        check_size("snapshots × agents", recorded, MAX_SNAPSHOT_POINTS, "lower snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        searched = set(searched)
        return all(
            fixed.get(points) is not None or (fixed.get(count) == 0 and count not in searched)
            for points, count in (("starts", "n_agents"), ("obstacles", "n_obstacles"))
        )

    def warm_up(self) -> None:
        self.simulate({"starts": [[0, 0]], "targets": [[6, 0]], "duration": 1})

    def run(self, params: Params, seed: int) -> Output:
        starts, obstacles = draw_scene(params, seed)
        flight = Flight(params, starts, obstacles)
        snapshots = _take_snapshots(flight, params["snapshots"]) if params["snapshots"] else {}
        arrival_times = flight.finish()
        in_order = np.sort(arrival_times[~np.isnan(arrival_times)])
        time = recording_times(params)
        # 3 × 0.1 is a little over 0.3, yet an arrival at that step counts at that time.
        arrived = np.searchsorted(in_order, time * (1 + 1e-12), side="right")
        return {
            "time": time,
            "arrived": arrived.astype(float),
            "n_arrived": float(len(in_order)),
            "arrival_times": arrival_times,
            "unreached": (len(starts) - len(in_order)) / max(len(starts), 1),
            **snapshots,
        }


def _take_snapshots(flight: Flight, count: int) -> dict[str, np.ndarray]:
    """`count` states from start to end (a single one shows the end), and the trails between."""
    frames, trail = (
        np.linspace(flight.n_steps, 0, n)[::-1].round().astype(np.int64)
        for n in (count, TRAIL_POINTS)
    )
    steps = np.union1d(frames, trail)
    positions = np.array([flight.fly_to(step) for step in steps.tolist()])
    return {
        "snapshot_time": flight.time_at(frames),
        "snapshot_position": positions[steps.searchsorted(frames)],
        "snapshot_obstacles": flight.rules.obstacles.T[:, : flight.dimensions],
        "trail_time": flight.time_at(trail),
        "trail_position": positions[steps.searchsorted(trail)],
    }
