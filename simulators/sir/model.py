"""The parameters and outputs of the well-mixed epidemic (Zohdi 2020, Eqs. 1.5–1.7)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from simulators.base import Output, Parameter, Params, Simulator, check_size, is_number
from simulators.sir import events, ode
from simulators.sir.flows import (
    CURVES,
    INFECTED,
    N_DISEASE_FLOWS,
    N_FLOWS,
    REMOVED,
    STATE_SIZE,
    SUSCEPTIBLE,
    Rates,
)
from simulators.sir.transmission import Transmission
from simulators.times import OUTPUT_TIMES, check_output_times, recording_times

MAX_POPULATION = 1e12
MAX_RATE_TIMES_DURATION = 1e7
MAX_EXACT_EVENTS = 1e9
MAX_CHANGES = 1000
MAX_E_FOLDINGS = math.log(MAX_POPULATION)
_INSTANT = 1e-9
"""Days. A shorter change is a jump, as the series of its curve would overflow."""

_PEOPLE, _RATE, _DAYS = (0, MAX_POPULATION), (0, 1e6), (0, 1e6)
_DEMOGRAPHY = ("birth_rate", "death_rate", "maternal_period")
# These curves are given only if one of their parameters is set.
_OPTIONAL_CURVES = {
    "maternal": ("maternal_period",),
    "born": _DEMOGRAPHY,
    "died_naturally": _DEMOGRAPHY,
    "transmission_rate": ("change_times", "seasonal_amplitude"),
}


def _parse_numbers(value: Any) -> tuple[float, ...]:
    """A list or an array, or one number for a list of one."""
    numbers = value.tolist() if isinstance(value, np.ndarray) else value
    numbers = numbers if isinstance(numbers, list | tuple | range) else [numbers]
    check_size("their number", len(numbers), MAX_CHANGES, "give fewer")
    if not all(is_number(number) and 0 <= number <= _DAYS[1] for number in numbers):
        raise ValueError(f"give a number from 0 to {_DAYS[1]:.10g}, or a list of them")
    return tuple(map(float, numbers))


def _parse_change_times(value: Any) -> tuple[float, ...]:
    times = _parse_numbers(value)
    if list(times) != sorted(times):
        raise ValueError("give them in rising order; to fit several, use calibrate.Ordered")
    return times


class Sir(Simulator):
    """A well-mixed epidemic, as differential equations or as random events."""

    name = "sir"
    parameters = (
        Parameter("beta", 0.5, "1/day", "infectious contacts of one case", _RATE, (0.05, 5)),
        Parameter("gamma", 0.2, "1/day", "rate at which a case is removed", _RATE, (0.02, 2)),
        Parameter("population", 1000.0, "people", "everyone at time 0", (1, MAX_POPULATION)),
        Parameter("initial_infected", 10.0, "people", "cases at time 0", _PEOPLE),
        Parameter("duration", 100.0, "days", "length of the run", _DAYS),
        Parameter("method", "stochastic", "", "events or equations", choices=("stochastic", "ode")),
        Parameter("latent_period", 0.0, "days", "mean time until a case is infectious", _DAYS),
        Parameter(
            "immunity_period", None, "days", "mean length of immunity; unset is for life", (0, 1e9)
        ),
        Parameter("fatal_share", 0.0, "", "share of cases that end in death", (0, 1)),
        Parameter("reporting_rate", 1.0, "", "share of infections that are reported", (0, 1)),
        Parameter(
            "exact_up_to", 100_000, "people", "larger populations use tau-leaping", (0, 10**9)
        ),
        replace(OUTPUT_TIMES, unit="days"),
        Parameter("initial_removed", 0.0, "people", "immune at time 0", _PEOPLE),
        Parameter(
            "change_times",
            None,
            "days",
            "a time, or a rising list, at which transmission changes",
            parse=_parse_change_times,
        ),
        Parameter(
            "change_factors",
            None,
            "",
            "a number or a list: the multiple of beta after each change",
            parse=_parse_numbers,
        ),
        Parameter("change_duration", 0.0, "days", "how long each change takes", _DAYS),
        Parameter("seasonal_amplitude", None, "", "share by which beta swings", (0, 1)),
        Parameter("seasonal_period", 365.25, "days", "length of a cycle of seasons", (1e-3, 1e6)),
        Parameter("seasonal_peak", 0.0, "days", "when the swing is highest", (-1e6, 1e6)),
        Parameter("birth_rate", None, "1/day", "births for each living person", _RATE),
        Parameter("death_rate", None, "1/day", "rate of death from other causes", _RATE),
        Parameter("maternal_period", None, "days", "mean length of a newborn's immunity", _DAYS),
    )
    units: ClassVar = {
        "time": "days",
        **dict.fromkeys((*CURVES, "peak_infected"), "people"),
        "peak_time": "days",
        "transmission_rate": "1/day",
    }

    def check(self, params: Params) -> None:
        _check_start(params)
        _check_changes(params)
        check_output_times(params)
        if params["maternal_period"] is not None and params["birth_rate"] is None:
            raise ValueError("maternal_period has no effect without births: give a birth_rate")
        _check_work(params)

    def is_deterministic(self, fixed: Mapping[str, Any], searched: Iterable[str]) -> bool:
        return fixed.get("method") == "ode" and "method" not in searched

    def warm_up(self) -> None:
        for method in ("stochastic", "ode"):
            self.simulate({"method": method, "duration": 1})

    def warm_up_for(self, fixed: Mapping[str, Any]) -> None:
        if fixed.get("method") == "ode":  # the events take far longer to compile
            self.simulate({"method": "ode", "duration": 1})
        else:
            self.warm_up()

    def run(self, params: Params, seed: int) -> Output:
        time = recording_times(params)
        curves = np.zeros((len(CURVES), len(time)))
        state = np.zeros(STATE_SIZE)
        state[INFECTED], state[REMOVED] = params["initial_infected"], params["initial_removed"]
        state[SUSCEPTIBLE] = params["population"] - _not_susceptible(params)
        changes = np.array([params["change_times"] or (), params["change_factors"] or ()])
        setting = (_rates(params), _transmission(params), changes, state, params["duration"])
        if params["method"] == "ode":
            peak, peak_time = ode.solve(*setting, time, curves)
        else:
            may_leap = _largest_population(params) > params["exact_up_to"]
            peak, peak_time = events.simulate(*setting, time, curves, may_leap, seed)
        output: dict[str, Any] = {"time": time, "peak_infected": peak, "peak_time": peak_time}
        output.update(zip(CURVES, curves, strict=True))
        for curve, names in _OPTIONAL_CURVES.items():
            for name in names:
                if params[name] is not None:
                    break
            else:
                del output[curve]
        return output


def _check_start(params: Params) -> None:
    if _not_susceptible(params) > params["population"]:
        names = "initial_infected" + " + initial_removed" * bool(params["initial_removed"])
        raise ValueError(
            f"{names} = {_not_susceptible(params):.10g} is more than "
            f"population = {params['population']:.10g}: lower it"
        )
    if params["method"] == "stochastic":
        for name in ("population", "initial_infected", "initial_removed"):
            if params[name] % 1:
                raise ValueError(
                    f"{name} = {params[name]!r} is not valid with method = 'stochastic': "
                    "give a whole number, or search it as an integer"
                )


def _check_changes(params: Params) -> None:
    n_times, n_factors = len(params["change_times"] or ()), len(params["change_factors"] or ())
    if n_times != n_factors:
        raise ValueError(
            f"there are {n_times} change_times and {n_factors} change_factors: "
            "give one factor for each time"
        )


def _check_work(params: Params) -> None:
    duration, rates = params["duration"], _rates(params)
    check_size(
        "duration × the sum of all rates (beta + gamma + 1/latent_period + …)",
        duration * rates.total,
        MAX_RATE_TIMES_DURATION,
        "shorten duration, or set a very short period to 0",
    )
    if rates.birth != rates.death:
        cure = "both rates are for one person and one day, such as 1 / (70 × 365)"
        e_foldings = abs(rates.birth - rates.death) * duration
        check_size("|birth_rate − death_rate| × duration", e_foldings, MAX_E_FOLDINGS, cure)
        check_size("the grown population", _largest_population(params), MAX_POPULATION, cure)
    size = _largest_population(params)
    if params["method"] == "stochastic" and size <= params["exact_up_to"]:
        rate = rates.birth + rates.death
        if params["immunity_period"] is not None:
            rate += min(_greatest_beta(params), params["gamma"])
        cure = "shorten duration or lower exact_up_to"
        check_size("the possible number of events", size * duration * rate, MAX_EXACT_EVENTS, cure)


def _not_susceptible(params: Params) -> float:
    return params["initial_infected"] + params["initial_removed"]


def _growth(params: Params) -> float:
    return (params["birth_rate"] or 0.0) - (params["death_rate"] or 0.0)


def _largest_population(params: Params) -> float:
    return params["population"] * math.exp(max(_growth(params), 0) * params["duration"])


def _greatest_beta(params: Params) -> float:
    factor = max(1.0, *params["change_factors"]) if params["change_factors"] else 1.0
    return params["beta"] * factor * (1 + (params["seasonal_amplitude"] or 0))


def _frequency(params: Params) -> float:
    return 2 * math.pi / params["seasonal_period"] if params["seasonal_amplitude"] else 0.0


def _transmission(params: Params) -> Transmission:
    return Transmission(
        params["beta"],
        params["change_duration"] if params["change_duration"] > _INSTANT else 0.0,
        params["seasonal_amplitude"] or 0.0,
        _frequency(params),
        params["seasonal_peak"],
        params["population"],
        _growth(params),
    )


def _rates(params: Params) -> Rates:
    latent, immunity = params["latent_period"], params["immunity_period"]
    onset = 1 / latent if latent else 0.0
    waning = 1 / immunity if immunity else 0.0
    maternal = 1 / params["maternal_period"] if params["maternal_period"] else 0.0
    birth, death = params["birth_rate"] or 0.0, params["death_rate"] or 0.0
    of_disease = _greatest_beta(params) + onset + params["gamma"] + waning
    return Rates(
        onset,
        params["gamma"],
        waning,
        maternal,
        birth,
        death,
        total=of_disease + maternal + birth + death + _frequency(params),
        fatal_share=params["fatal_share"],
        reporting_rate=params["reporting_rate"],
        gives_immunity=immunity != 0,
        n_flows=N_FLOWS if birth or death else N_DISEASE_FLOWS,
    )
