"""The parameters and outputs of the M/M/ω/N queue (Thieu and Melnik 2021)."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size
from simulators.service.kernels import CURVES, Station, diffuse, diffusion_step, serve
from simulators.times import OUTPUT_TIMES, check_output_times, recording_times

MAX_CAPACITY = 1_000_000
MAX_EVENTS = 1e10


class Service(Simulator):
    """A queue with several servers and limited room (M/M/ω/N), or its diffusion limit."""

    name = "service"
    parameters = (
        Parameter("arrival_rate", 2.0, "1/time", "α: arrivals", (0, 1e9), (0.1, 10)),
        Parameter("service_rate", 1.0, "1/time", "μ: services of a server", (1e-9, 1e9), (0.1, 5)),
        Parameter("servers", 3, "", "ω: number of servers", (1, MAX_CAPACITY), (1, 10)),
        Parameter(
            "capacity", 5, "customers", "N: most present, served or not", (1, MAX_CAPACITY), (1, 50)
        ),
        Parameter("initial_length", 0, "customers", "present at time 0", (0, MAX_CAPACITY)),
        Parameter("duration", 1000.0, "time", "length of the run", (1e-9, 1e12)),
        Parameter("burn_in", 0.0, "time", "start of the span that is averaged", (0, 1e12)),
        Parameter("method", "events", "", "exact, or the limit", choices=("events", "diffusion")),
        OUTPUT_TIMES,
    )
    units: ClassVar = {
        **dict.fromkeys(("time", "mean_wait"), "time"),
        **dict.fromkeys((*CURVES, "mean_length", "mean_waiting"), "customers"),
        **dict.fromkeys(("occupancy", "blocking", "lost_capacity"), "share"),
    }

    def check(self, params: Params) -> None:
        duration = params["duration"]
        if params["initial_length"] > params["capacity"]:
            raise ValueError(
                f"initial_length = {params['initial_length']} does not fit into "
                f"capacity = {params['capacity']}: lower it"
            )
        if params["burn_in"] >= duration:
            raise ValueError(
                f"burn_in = {params['burn_in']:.10g} leaves nothing of duration = {duration:.10g} "
                "to average: lower it"
            )
        check_output_times(params)
        if params["method"] == "events":
            what, work = "arrival_rate × duration", params["arrival_rate"] * duration
        else:
            what, work = "the number of steps", duration / diffusion_step(_station(params))
        check_size(what, work, MAX_EVENTS, "shorten duration")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False

    def warm_up(self) -> None:
        for method in ("events", "diffusion"):
            self.simulate({"method": method, "duration": 1})

    def run(self, params: Params, seed: int) -> Output:
        station, time = _station(params), recording_times(params)
        curves, occupancy = np.zeros((len(CURVES), len(time))), np.zeros(station.capacity + 1)
        if params["method"] == "events":
            serve(station, time, curves, occupancy, seed)
            means = _means(station, occupancy)
        else:
            means = diffuse(station, diffusion_step(station), time, curves, occupancy, seed)
        mean_length, mean_waiting, blocking, lost_capacity = means
        throughput = station.arrival_rate * (1 - blocking)
        return {
            "time": time,
            **dict(zip(CURVES, curves, strict=True)),
            "occupancy": occupancy,
            "mean_length": mean_length,
            "mean_waiting": mean_waiting,
            "mean_wait": mean_waiting / throughput if throughput > 0 else 0.0,  # Little's law
            "blocking": blocking,
            "lost_capacity": lost_capacity,
        }


def _station(params: Params) -> Station:
    return Station(*(params[name] for name in Station._fields))


def _means(station: Station, occupancy: np.ndarray) -> tuple[float, float, float, float]:
    """Poisson arrivals see time averages, which are less noisy than counts of the blocked."""
    length = np.arange(len(occupancy))
    waiting = np.maximum(length - station.servers, 0)
    idle = np.maximum(1 - length / station.servers, 0)
    mean_length, mean_waiting, lost_capacity = (
        float(np.sum(occupancy * values)) for values in (length, waiting, idle)
    )
    return mean_length, mean_waiting, float(occupancy[-1]), lost_capacity
