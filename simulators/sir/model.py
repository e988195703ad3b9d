"""The parameters and outputs of the well-mixed epidemic (Zohdi 2020, Eqs. 1.5–1.7)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size
from simulators.sir import events, ode
from simulators.sir.flows import CURVES, Rates
from simulators.times import OUTPUT_TIMES, check_output_times, recording_times

MAX_POPULATION = 1e12
MAX_RATE_TIMES_DURATION = 1e7
MAX_EXACT_INFECTIONS = 1e9


class Sir(Simulator):
    """A well-mixed epidemic, as differential equations or as random events."""

    name = "sir"
    parameters = (
        Parameter("beta", 0.5, "1/day", "infectious contacts of one case", (0, 1e6), (0.05, 5)),
        Parameter("gamma", 0.2, "1/day", "rate at which a case is removed", (0, 1e6), (0.02, 2)),
        Parameter("population", 1000.0, "people", "everyone", (1, MAX_POPULATION)),
        Parameter("initial_infected", 10.0, "people", "cases at time 0", (0, MAX_POPULATION)),
        Parameter("duration", 100.0, "days", "length of the run", (0, 1e6)),
        Parameter("method", "stochastic", "", "events or equations", choices=("stochastic", "ode")),
        Parameter("latent_period", 0.0, "days", "mean time until a case is infectious", (0, 1e6)),
        Parameter(
            "immunity_period", None, "days", "mean length of immunity; unset is for life", (0, 1e9)
        ),
        Parameter("fatal_share", 0.0, "", "share of cases that end in death", (0, 1)),
        Parameter("reporting_rate", 1.0, "", "share of infections that are reported", (0, 1)),
        Parameter(
            "exact_up_to", 100_000, "people", "larger populations use tau-leaping", (0, 10**9)
        ),
        replace(OUTPUT_TIMES, unit="days"),
    )
    units: ClassVar = {
        "time": "days",
        **dict.fromkeys((*CURVES, "peak_infected"), "people"),
        "peak_time": "days",
    }

    def check(self, params: Params) -> None:
        population, duration = params["population"], params["duration"]
        if params["initial_infected"] > population:
            raise ValueError(
                f"initial_infected = {params['initial_infected']:.10g} is more than "
                f"population = {population:.10g}: lower it"
            )
        check_output_times(params)
        check_size(
            "duration × (beta + gamma + 1/latent_period + 1/immunity_period)",
            duration * _rates(params).total,
            MAX_RATE_TIMES_DURATION,
            "shorten duration, or set a very short period to 0",
        )
        if params["method"] == "ode":
            return
        for name in ("population", "initial_infected"):
            if params[name] % 1:
                raise ValueError(
                    f"{name} = {params[name]!r} is not valid with method = 'stochastic': "
                    "give a whole number, or search it as an integer"
                )
        if params["immunity_period"] is not None and population <= params["exact_up_to"]:
            check_size(
                "the possible number of infections",
                population * duration * min(params["beta"], params["gamma"]),
                MAX_EXACT_INFECTIONS,
                "shorten duration or lower exact_up_to",
            )

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return fixed.get("method") == "ode" and "method" not in searched

    def warm_up(self) -> None:
        for method in ("stochastic", "ode"):
            self.simulate({"method": method, "duration": 1})

    def run(self, params: Params, seed: int) -> Output:
        time = recording_times(params)
        curves = np.zeros((len(CURVES), len(time)))
        population = params["population"]
        setting = (_rates(params), population, params["initial_infected"], params["duration"])
        if params["method"] == "ode":
            peak, peak_time = ode.solve(*setting, time, curves)
        else:
            may_leap = population > params["exact_up_to"]
            peak, peak_time = events.simulate(*setting, time, curves, may_leap, seed)
        output: dict[str, Any] = {"time": time, "peak_infected": peak, "peak_time": peak_time}
        output.update(zip(CURVES, curves, strict=True))
        return output


def _rates(params: Params) -> Rates:
    latent, immunity = params["latent_period"], params["immunity_period"]
    onset = 1 / latent if latent else 0.0
    waning = 1 / immunity if immunity else 0.0
    return Rates(
        params["beta"],
        onset,
        params["gamma"],
        waning,
        total=params["beta"] + onset + params["gamma"] + waning,
        fatal_share=params["fatal_share"],
        reporting_rate=params["reporting_rate"],
        gives_immunity=immunity != 0,
    )
