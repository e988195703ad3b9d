"""The parameters and limits of the epidemic on a globe (Zohdi 2020, Sections 2 and 3)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from simulators.base import Output, Parameter, Params, Simulator, check_size
from simulators.planet.clock import steps_within
from simulators.planet.state import MAX_AGENTS, TALLIES
from simulators.planet.world import World, lifespan
from simulators.planet.zones import parse_zones
from simulators.times import OUTPUT_TIMES, check_output_times

MAX_STEPS = 1e8
MAX_AGENT_STEPS = 1e12
MAX_SNAPSHOT_AGENTS = 3e7

_SHARE, _TIME, _ANGLE = (0, 1), (0, 1e9), (0, math.pi)


class Planet(Simulator):
    """An epidemic among agents who wander on a globe."""

    name = "planet"
    parameters = (
        Parameter("n_agents", 20_000, "agents", "the population at the start", (0, MAX_AGENTS)),
        Parameter("infection_distance", 0.01, "radii", "reach of a case", (0, 2), (0.005, 0.03)),
        Parameter("initial_infected", 0.01, "", "share who start infected", _SHARE),
        Parameter("susceptible_fraction", 0.25, "", "further share who can catch it", _SHARE),
        Parameter("infectious_period", 5.0, "days", "time until removal", _TIME, (1, 30)),
        Parameter("mobility_theta", 0.004, "rad", "longest move in θ in a step", _ANGLE, (0, 0.02)),
        Parameter("mobility_phi", 0.004, "rad", "longest move in φ in a step", _ANGLE, (0, 0.02)),
        Parameter("dt", 0.1, "days", "length of a step", (1e-9, 1e9)),
        Parameter("duration", 30.0, "days", "length of the run", _TIME),
        Parameter("latent_period", 0.0, "days", "time until a case is infectious", _TIME),
        Parameter("immunity_period", None, "days", "length of immunity; unset is for life", _TIME),
        Parameter("fatal_share", 0.0, "", "share of cases that end in death", _SHARE),
        Parameter("vaccination_rate", 0.0, "1/day", "rate for each susceptible", (0, 1e6)),
        Parameter("vaccination_start", 0.0, "days", "when vaccination begins", _TIME),
        Parameter("lockdown_start", 0.0, "days", "when the lockdown begins", _TIME),
        Parameter("lockdown_end", None, "days", "when it is lifted; unset is never", _TIME),
        Parameter("lockdown_factor", 1.0, "", "share of mobility left in the lockdown", _SHARE),
        Parameter(
            "forbidden_zones", (), "rad", "a list of [theta, phi, radius]", parse=parse_zones
        ),
        Parameter("maturity", None, "days", "age of birth and death; unset is no births", _TIME),
        Parameter("max_offspring", 2, "agents", "largest number of offspring", (0, 100)),
        Parameter("offspring_radius", 0.01, "radii", "their distance from the parent", (0, 2)),
        Parameter("snapshots", 0, "", "number of states added to the output", (0, 10_000)),
        replace(OUTPUT_TIMES, unit="days"),
    )
    units: ClassVar = {
        "time": "days",
        **dict.fromkeys((*TALLIES, "new_infections", "peak_infected"), "agents"),
        **dict.fromkeys(("peak_time", "mobility_lost", "snapshot_time"), "days"),
        "snapshot_position": "radii",
        "snapshot_state": "",
    }

    def check(self, params: Params) -> None:
        shares = params["initial_infected"] + params["susceptible_fraction"]
        if shares > 1 + 1e-12:
            raise ValueError(
                f"initial_infected + susceptible_fraction = {shares:.10g} is more than everyone: "
                "both are shares of n_agents, so keep their sum within 1"
            )
        start, end = params["lockdown_start"], params["lockdown_end"]
        if end is not None and end < start:
            raise ValueError(
                f"lockdown_end = {end:.10g} is before lockdown_start = {start:.10g}: raise it, or "
                "search with the constraint 'lockdown_start <= lockdown_end'"
            )
        check_output_times(params)
        steps = steps_within(params["duration"], params["dt"])
        check_size("duration / dt", steps, MAX_STEPS, "raise dt or shorten duration")
        size = params["n_agents"]
        if params["maturity"] is not None:
            generations = math.ceil(steps / lifespan(params))
            growth = generations * math.log(max(1, params["max_offspring"] / 2))
            size *= math.exp(min(growth, 600))
            check_size("the grown population", size, MAX_AGENTS, "lower max_offspring or duration")
        work = size * steps * (1 + len(params["forbidden_zones"]) / 10)
        check_size("n_agents × steps", work, MAX_AGENT_STEPS, "lower n_agents or duration")
        stored = size * params["snapshots"]
        check_size("n_agents × snapshots", stored, MAX_SNAPSHOT_AGENTS, "ask for fewer snapshots")

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return False

    def warm_up(self) -> None:
        self.simulate({"n_agents": 10, "duration": 0.1, "maturity": 1})

    def run(self, params: Params, seed: int) -> Output:
        return World(params, seed).run()
