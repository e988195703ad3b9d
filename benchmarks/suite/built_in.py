"""Three of the built-in models, at sizes that take about 0.1 ms."""

from collections.abc import Callable
from typing import Any

import numpy as np

import simulators
from benchmarks.suite.case import Case


def _case(
    name: str,
    group: str,
    model: str,
    fixed: dict[str, Any],
    searched: dict[str, tuple[float, float]],
    read: Callable[[Any], Any],
    observed: list[float] | None = None,
) -> Case:
    simulator = simulators.get(model)
    defaults = simulator.resolve(fixed)

    def simulate(x: np.ndarray, seed: int) -> Any:
        return read(simulator.run(defaults | dict(zip(searched, x.tolist(), strict=True)), seed))

    data = None if observed is None else np.array(observed, dtype=float)
    return Case(name, group, simulate, list(searched.values()), data)


def school(group: str) -> Case:
    """Influenza in a boarding school (BMJ, 4 March 1978, as read by De Vries et al. 2006)."""
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    fixed = {"population": 763, "initial_infected": 3, "duration": 13, "output_times": [*range(14)]}
    searched = {"beta": (0.1, 5), "gamma": (0.05, 2)}
    return _case("school", group, "sir", fixed, searched, lambda out: out["infected"], in_bed)


def planet(group: str) -> Case:
    """Targets for the peak and the size of an epidemic, scored run by run."""

    def cost(output: Any) -> float:
        return ((output["peak_infected"] - 30) / 10) ** 2 + ((output["removed"][-1] - 45) / 10) ** 2

    fixed = {"n_agents": 100, "susceptible_fraction": 0.9, "initial_infected": 0.08}
    searched = {
        "infection_distance": (0.02, 0.4),
        "infectious_period": (1, 15),
        "mobility_theta": (0, 0.3),
        "mobility_phi": (0, 0.3),
    }
    return _case("planet", group, "planet", fixed | {"dt": 1, "duration": 15}, searched, cost)


def swarm(group: str) -> Case:
    """The mean time to arrive, as a share of the time allowed. It has the swarm's plateau."""
    duration = 130
    fixed = {
        "n_agents": 4,
        "targets": [[120, 120]],
        "obstacles": [[45, 50], [85, 75]],
        "dt": 2,
        "duration": duration,
    }
    searched = {
        each.name: each.search for each in simulators.get("swarm").parameters if each.search
    }

    def lateness(output: Any) -> float:
        return float(np.fmin(output["arrival_times"], duration).sum() / (4 * duration))

    return _case("swarm", group, "swarm", fixed, searched, lateness)
